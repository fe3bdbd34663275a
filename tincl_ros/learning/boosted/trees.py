"""Growing one tree for each chain, level by level, and turning them into rules."""

from dataclasses import dataclass
from functools import reduce

import numpy as np
from numpy.typing import NDArray

from tincl_ros.learning.boosted.histograms import Singles
from tincl_ros.learning.boosted.search import Search
from tincl_ros.learning.boosted.windows import Windows
from tincl_ros.learning.tree import Split, Tree, concise_formula, split, threshold_between
from tincl_ros.model.predictor import Rule, vote
from tincl_ros.model.signals import Signal
from tincl_ros.stl.formula import Always, Eventually, Formula, Junction, Predicate, negated, seeks_minimum

# A node tries this many of its decision time's new windows, or this many a signal if that is more,
# and this many of any age.
NEW_CANDIDATES = 24
NEW_CANDIDATES_A_SIGNAL = 2
OLD_CANDIDATES = 16
# A vote is half its full strength at this share of the formula's median robustness.
SCALE = 0.2


@dataclass(frozen=True, eq=False)
class Grower:
    search: Search
    signals: list[Signal]
    centres: list[float]
    windows: Windows
    depth: int
    random: np.random.Generator

    def grow(self, draws: NDArray[np.int32], time_index: int) -> list[tuple[Rule, Singles] | None]:
        """For each row of `draws`, a rule and its vote on every trace; None if the tree is one leaf."""
        margins: dict[Formula, Singles] = {}
        trees = self._level(draws, draws.sum(axis=1).tolist(), time_index, self.depth, margins)
        return [_rule(tree, margins) if isinstance(tree, Split) else None for tree in trees]

    def _level(
        self,
        draws: NDArray[np.int32],
        leans: list[float],
        time_index: int,
        depth: int,
        margins: dict[Formula, Singles],
    ) -> list[Tree]:
        """The subtree of each node of one level. A lean is a node's positive draws less its negative ones."""
        candidates = self._candidates(len(draws), time_index)
        found, values = self.search(draws, candidates)
        nodes, primitives, child_leans = [], [], []
        for node, (gain, candidate, below, above, lean_below, lean_above) in enumerate(found.tolist()):
            if gain > 0:
                primitive, threshold = self._primitive(candidates[node, int(candidate)], below, above)
                margins[primitive] = values[node] - np.float32(threshold)
                nodes.append(node)
                primitives.append(primitive)
                child_leans += [lean_above, lean_below]
        children: list[Tree] = [lean >= 0 for lean in child_leans]
        if depth > 1 and nodes:
            child_draws = np.repeat(draws[nodes], 2, axis=0)
            child_draws[::2] *= np.array([margins[primitive] >= 0 for primitive in primitives])
            child_draws[1::2] -= child_draws[::2]
            children = self._level(child_draws, child_leans, time_index, depth - 1, margins)
        trees: list[Tree] = [lean >= 0 for lean in leans]
        for i, (node, primitive) in enumerate(zip(nodes, primitives, strict=True)):
            trees[node] = split(primitive, children[2 * i], children[2 * i + 1])
        return trees

    def _candidates(self, nodes: int, time_index: int) -> NDArray[np.int64]:
        first, end = self.windows.bounds[time_index : time_index + 2]
        new = max(NEW_CANDIDATES, NEW_CANDIDATES_A_SIGNAL * len(self.signals))
        starts = np.array([first] * new + [0] * OLD_CANDIDATES)
        return starts + (self.random.random((nodes, len(starts))) * (end - starts)).astype(np.int64)

    def _primitive(self, window: int, below: float, above: float) -> tuple[Formula, float]:
        """The primitive that holds above the cut, and its threshold in the table's centred values."""
        number, start, end, greatest = self.windows.rows[window].tolist()
        centre = self.centres[number]
        threshold = threshold_between(centre + below, centre + above)
        predicate = Predicate(self.signals[number].name, True, threshold)
        return (Eventually if greatest else Always)(start, end, predicate), threshold - centre


def _rule(tree: Split, margins: dict[Formula, Singles]) -> tuple[Rule, Singles]:
    formula = concise_formula(tree)
    robustness = _robustness(formula, margins)
    sizes = np.sort(np.abs(robustness[:: 1 + 2 * (len(robustness) // 256)]))
    rule = Rule(formula, float(f"{SCALE * (sizes[len(sizes) // 2] or sizes[-1] or 1):.2g}"))
    return rule, vote(robustness, rule.scale)


def _robustness(formula: Formula, margins: dict[Formula, Singles]) -> Singles:
    if isinstance(formula, Junction):
        parts = (_robustness(part, margins) for part in formula.operands)
        return reduce(np.minimum if seeks_minimum(formula) else np.maximum, parts)
    return margins[formula] if formula in margins else -margins[negated(formula)]
