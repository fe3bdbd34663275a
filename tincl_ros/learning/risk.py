"""`--risk`: a bound on each true label's share of wrong decisions, for any learner.

The model is learned without some groups and frozen. Thresholds are then tested on those, as in Learn then
Test (Angelopoulos et al., 2021): in an order fixed beforehand, until one fails.
"""

import math
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tincl_ros.data.dataset import Dataset
from tincl_ros.errors import log
from tincl_ros.learning.commitment import THRESHOLDS, balanced_merit, first_decisions
from tincl_ros.learning.folds import Indices, group_folds
from tincl_ros.learning.learner import Learner
from tincl_ros.learning.options import Progress
from tincl_ros.model.batch import outcomes
from tincl_ros.model.predictor import Commitment, Predictor
from tincl_ros.stl.robustness import Floats

# The chance, over the draw of the data, that the bound does not hold.
SIGNIFICANCE = 0.1
# The groups are dealt into this many parts, and the test gets from a quarter to four fifths of them.
PARTS, FEWEST_TESTED, MOST_TESTED = 20, 5, 16
# As multiples of the decisions that the test needs with no error. It gets the first whatever that costs
# the model, and the second if TESTED_SHARE of the groups are enough for it.
SCANT, AMPLE, TESTED_SHARE = 1.25, 5, 0.6
# New runs reach about the log-odds that training runs do, divided by this.
OVERFIT = 1.3


class _Decisions(NamedTuple):
    """The first decision on each run. All but `labels` are runs x thresholds."""

    labels: Indices
    made: NDArray[np.bool_]
    right: NDArray[np.bool_]
    confidence: Floats
    earliness: Floats


def fit_within_risk(
    learner: Learner, dataset: Dataset, risk: float, seed: int, progress: Progress
) -> Predictor:
    random = np.random.default_rng([seed, 2])
    names, groups = dataset.label_names, dataset.group_numbers
    labels = np.array([names.index(label) for label in dataset.labels or ()])
    counts = [len(np.unique(groups[labels == label])) for label in range(len(names))]
    needed, scarcest = decisions_needed(risk), int(np.argmin(counts))
    least = math.ceil(needed * PARTS / MOST_TESTED)
    advice = (
        f"It needs at least {least} {'groups' if dataset.groups else 'runs'} of each label, and about "
        f"{4 * needed} to allow for a few errors; {names[scarcest]!r} has {counts[scarcest]}"
    )
    never = Commitment(None, at_horizon=False, risk=risk)
    if counts[scarcest] < least:
        log.warning(
            f"there is too little data to show a risk of {risk:g}, so this model never decides. {advice}"
        )
        return replace(learner.fit(dataset, progress), commitment=never)

    wanted = np.clip(TESTED_SHARE * counts[scarcest], SCANT * needed, AMPLE * needed) / counts[scarcest]
    parts = np.clip(math.ceil(wanted * PARTS), FEWEST_TESTED, MOST_TESTED)
    tested = group_folds(labels, groups, PARTS, random) < parts
    predictor = learner.fit(dataset.subset(np.flatnonzero(~tested).tolist()), progress)
    seen, unseen = (
        _decide(predictor, dataset, labels, _independent(np.flatnonzero(side), labels, groups, random))
        for side in (~tested, tested)
    )
    passed = _passed(unseen, _likeliest_to_pass(seen, np.bincount(unseen.labels), risk), risk)
    if not passed:
        log.warning(
            f"no confidence keeps each label's wrong decisions within a risk of {risk:g} on held-out runs, "
            f"so this model never decides. {advice}"
        )
        return replace(predictor, commitment=never)
    merit = balanced_merit(unseen.right, unseen.earliness, unseen.labels)
    threshold = float(THRESHOLDS[max(passed, key=merit.__getitem__)])
    return replace(predictor, commitment=replace(never, log_odds=threshold))


def decisions_needed(risk: float) -> int:
    """How many decisions on one label, all of them right, show `risk`."""
    return math.ceil(math.log(SIGNIFICANCE) / math.log1p(-risk))


def _independent(runs: Indices, labels: Indices, groups: Indices, random: np.random.Generator) -> Indices:
    """One run of each label from each group, at random. The others are no independent evidence."""
    runs = random.permutation(runs)
    return runs[np.unique(groups[runs] * (labels.max() + 1) + labels[runs], return_index=True)[1]]


def _decide(predictor: Predictor, dataset: Dataset, labels: Indices, runs: Indices) -> _Decisions:
    found = outcomes(predictor, [dataset.traces[run] for run in runs])
    slopes = np.array([0.0, *(stage.slope for stage in predictor.stages)])
    log_odds = np.abs(found.scores) * slopes[predictor.stages_begun(range(predictor.horizon + 1))]
    first = first_decisions(log_odds, THRESHOLDS)
    made, steps = first <= predictor.horizon, np.minimum(first, predictor.horizon)
    right = made & ((np.take_along_axis(found.signs, steps, axis=1) > 0) == labels[runs, None])
    confidence = np.take_along_axis(found.confidence, steps, axis=1)
    return _Decisions(labels[runs], made, right, confidence, (steps + 1) / (predictor.horizon + 1))


def _likeliest_to_pass(seen: _Decisions, to_test: Indices, risk: float) -> int:
    """The threshold to test first, judged on the training runs so that the test's own have no say in it.

    Stricter ones make fewer errors, but in the end decide too few runs to show it.
    """
    from scipy.stats import binom

    chance = np.ones(len(THRESHOLDS))
    for label, count in enumerate(to_test):
        made, right, confidence = (
            one[seen.labels == label] for one in (seen.made, seen.right, seen.confidence)
        )
        # The model errs too seldom on runs that it has seen, but its confidence was calibrated on others.
        wrong = np.maximum((made & ~right).sum(axis=0), (made * (1 - confidence)).sum(axis=0))
        decisions = np.floor(count * np.interp(OVERFIT * THRESHOLDS, THRESHOLDS, made.mean(axis=0)))
        allowed = binom.ppf(SIGNIFICANCE, decisions, risk) - 1
        chance *= binom.cdf(allowed, decisions, wrong / np.maximum(made.sum(axis=0), 1))
    return int(np.argmax(chance >= 0.97 * chance.max()))


def _passed(unseen: _Decisions, first: int, risk: float) -> list[int]:
    """From `first` down, the thresholds at which an exact binomial test shows `risk` for every label."""
    from scipy.stats import binom

    # All labels must pass, which makes this an intersection-union test: it needs no Bonferroni correction.
    shown = np.ones(len(THRESHOLDS), dtype=bool)
    for label in np.unique(unseen.labels):
        made, right = (one[unseen.labels == label].sum(axis=0) for one in (unseen.made, unseen.right))
        shown &= binom.cdf(made - right, made, risk) <= SIGNIFICANCE
    return list(takewhile(shown.__getitem__, range(first, -1, -1)))
