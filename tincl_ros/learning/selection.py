"""Few formulas: keep the rules that lower the IMCR most, one at a time."""

from dataclasses import dataclass

import numpy as np

from tincl_ros.learning.ensemble import Candidates, Ensemble, activation
from tincl_ros.learning.logistic import fit_logistic
from tincl_ros.learning.options import Progress
from tincl_ros.stl.robustness import Floats

SHORTLIST = 12
RIDGE = 0.5
# Breaks ties between equal error rates in favour of the lower logistic loss.
LOSS_SHARE = 0.02
# More traces than this no longer change which few rules are best.
MOST_TRACES = 5000


@dataclass(frozen=True, eq=False)
class _Stage:
    """The weights from `step` on, and each trace's score times its true sign."""

    step: int
    weights: Floats
    margins: Floats


def keep_best(candidates: Candidates, signs: Floats, horizon: int, most: int, progress: Progress) -> Ensemble:
    """A rule is judged half on the traces that it never saw and half on the rest."""
    traces = np.sort(np.random.default_rng(0).permutation(len(signs))[:MOST_TRACES])
    spread = np.sqrt(np.mean(np.square(candidates.votes[:, traces], dtype=float), axis=1)) + 1e-300
    margins = candidates.votes[:, traces] * signs[traces] / spread[:, None]
    unseen = candidates.unseen[:, traces]
    emphasis = 1 / len(traces) + unseen / np.maximum(unseen.sum(axis=1, keepdims=True), 1)
    emphasis /= emphasis.sum(axis=1, keepdims=True)
    horizons = np.array([rule.horizon for rule in candidates.rules])

    chosen: list[int] = []
    stages = [_Stage(0, np.zeros(0), np.zeros(len(traces)))]
    while len(chosen) < min(most, len(horizons)):
        promise = _promise(margins, emphasis, horizons, stages, horizon)
        promise[chosen] = -1
        trials = {
            int(rule): _refit(margins, horizons, [*chosen, rule], stages)
            for rule in np.argsort(-promise, kind="stable")[: min(SHORTLIST, len(horizons) - len(chosen))]
        }
        cost = _cost(stages, horizon)
        savings = {
            rule: float(emphasis[rule] @ (cost - _cost(trial, horizon))) for rule, trial in trials.items()
        }
        best = max(savings, key=savings.__getitem__)
        if savings[best] <= 0 and chosen:
            break
        chosen.append(best)
        stages = trials[best]
        progress("Choosing formulas", len(chosen), most)

    rules = [candidates.rules[rule] for rule in chosen]
    steps, _ = activation(rules)
    weights = np.array([stage.weights for stage in stages if stage.step in steps]).reshape(
        len(steps), len(rules)
    )
    return Ensemble(rules, steps, weights / spread[chosen])


def _promise(
    margins: Floats, emphasis: Floats, horizons: np.ndarray, stages: list[_Stage], horizon: int
) -> Floats:
    """The loss that one Newton step on each rule would save, summed over the steps where it counts."""
    promise = np.zeros(len(horizons))
    weighted = margins * emphasis
    for stage, end in zip(stages, _ends(stages, horizon), strict=True):
        wrong = np.exp(-np.logaddexp(0, stage.margins))
        pull = np.maximum(np.einsum("rt,t->r", weighted, wrong), 0)
        bend = np.einsum("rt,rt,t->r", weighted, margins, wrong * (1 - wrong)) + RIDGE / margins.shape[1]
        promise += pull**2 / bend * np.maximum(end - np.maximum(horizons, stage.step), 0)
    return promise


def _refit(margins: Floats, horizons: np.ndarray, chosen: list[int], stages: list[_Stage]) -> list[_Stage]:
    """The stages once the last of `chosen` has joined."""
    joins = int(horizons[chosen[-1]])
    refitted = []
    for step in sorted({joins, *(stage.step for stage in stages)}):
        before = next(stage for stage in reversed(stages) if stage.step <= step)
        weights, scores = np.append(before.weights, 0.0), before.margins
        if step >= joins:
            complete = horizons[chosen] <= step
            columns, start = margins[np.array(chosen)[complete]], weights[complete]
            weights[complete], _ = fit_logistic(columns, start, 0 * start, np.full(len(start), RIDGE), 0.0)
            scores = np.einsum("r,rt->t", weights[complete], columns)
        refitted.append(_Stage(step, weights, scores))
    return refitted


def _cost(stages: list[_Stage], horizon: int) -> Floats:
    """Each trace's errors over all steps, with `unknown` as half of one."""
    total = np.zeros(len(stages[0].margins))
    for stage, end in zip(stages, _ends(stages, horizon), strict=True):
        total += (end - stage.step) * (
            (1 - np.sign(stage.margins)) / 2 + LOSS_SHARE * np.logaddexp(0, -stage.margins)
        )
    return total


def _ends(stages: list[_Stage], horizon: int) -> list[int]:
    return [*(stage.step for stage in stages[1:]), horizon + 1]
