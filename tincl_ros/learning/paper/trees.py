"""Classifier learning: a decision tree for each decision time."""

from functools import partial

import numpy as np

from tincl_ros.cluster import map_items
from tincl_ros.learning.ensemble import Candidates
from tincl_ros.learning.options import Options, Progress
from tincl_ros.learning.paper.swarm import best_primitive
from tincl_ros.learning.training_set import TrainingSet
from tincl_ros.learning.tree import Split, Tree, path_formula, split
from tincl_ros.model.predictor import Rule
from tincl_ros.model.signals import Signal
from tincl_ros.stl.robustness import Floats, robustness


def grow_trees(
    training: TrainingSet, signals: list[Signal], times: list[int], options: Options, progress: Progress
) -> Candidates:
    values = training.values_of(signals)
    prefixes = [(time, {name: samples[: time + 1] for name, samples in values.items()}) for time in times]
    grow = partial(
        _tree_at, positive=(training.signs > 0).astype(float), depth=options.depth, seed=options.seed
    )
    formulas = []
    for done, tree in enumerate(map_items(grow, prefixes, jobs=options.jobs, scheduler=options.scheduler), 1):
        # A lone leaf has infinite robustness, which no weight could tame.
        if isinstance(tree, Split):
            formulas.append(path_formula(tree))
        progress("Trees", done, len(times))
    rules = [Rule(formula) for formula in dict.fromkeys(formulas)]
    votes = np.array([robustness(rule.formula, values) for rule in rules]).reshape(-1, len(training))
    return Candidates(rules, votes, np.zeros(votes.shape, dtype=bool))


def _tree_at(prefix: tuple[int, dict[str, Floats]], positive: Floats, depth: int, seed: int) -> Tree:
    time, signals = prefix
    return _grow(
        signals, np.full(len(positive), np.inf), positive, depth, np.random.default_rng([seed, time])
    )


def _grow(
    signals: dict[str, Floats], path: Floats, positive: Floats, depth: int, random: np.random.Generator
) -> Tree:
    """The paper's first algorithm. `path` is each trace's robustness on the way to this node."""
    mixed = 0 < positive.sum() < len(positive)
    primitive = best_primitive(signals, path, positive, random) if depth and mixed else None
    margins = np.zeros(0) if primitive is None else robustness(primitive, signals)
    satisfied = margins >= 0
    if primitive is None or satisfied.all() or not satisfied.any():
        weight = path if 0 < path.sum() < np.inf else np.ones(len(path))
        return bool(weight @ positive >= weight @ (1 - positive))

    def branch(rows: np.ndarray) -> Tree:
        part = {name: samples[:, rows] for name, samples in signals.items()}
        return _grow(part, np.minimum(path, np.abs(margins))[rows], positive[rows], depth - 1, random)

    return split(primitive, branch(satisfied), branch(~satisfied))
