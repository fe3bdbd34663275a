"""When to commit to a label, chosen on held-out traces."""

import numpy as np
from numpy.typing import NDArray

from tincl_ros.model.batch import harmonic_mean
from tincl_ros.model.predictor import Commitment, Predictor
from tincl_ros.stl.robustness import Floats

# The log-odds tried as thresholds, in rising order. They start at a confidence of 0.75: where nothing
# shows for half the horizon, a coin tossed at step 0 has as good a harmonic mean as waiting to be sure.
THRESHOLDS = np.arange(11, 201) / 10
# More traces of a label than this no longer move the best threshold.
MOST_TRACES = 4000


def choose_commitment(predictor: Predictor, scores: Floats, signs: Floats) -> Commitment:
    """`scores` are traces x stages, from models that did not see the trace."""
    if not predictor.stages:
        return Commitment()
    by_label = [np.flatnonzero(signs == sign) for sign in (-1, 1)]
    rows = np.concatenate([rows[:: 1 + len(rows) // MOST_TRACES] for rows in by_label])
    margins = scores[rows] * signs[rows, None]
    log_odds = np.abs(margins) * [stage.slope for stage in predictor.stages]
    first = first_decisions(log_odds, THRESHOLDS)
    # A run with no early decision gets the last stage's label at the horizon.
    right = np.take_along_axis(margins, np.minimum(first, margins.shape[1] - 1), axis=1) > 0
    steps = np.array([*(stage.step for stage in predictor.stages), predictor.horizon])
    merit = balanced_merit(right, (steps[first] + 1) / (predictor.horizon + 1), signs[rows])
    # The middle of a tie is the furthest from both ways of getting worse.
    best = np.flatnonzero(merit == merit.max())
    return Commitment(float(THRESHOLDS[best[len(best) // 2]]))


def first_decisions(log_odds: Floats, thresholds: Floats) -> NDArray[np.intp]:
    """Traces x thresholds: the first column that reaches each, or one past the last."""
    return np.array([np.searchsorted(row, thresholds) for row in np.maximum.accumulate(log_odds, axis=1)])


def balanced_merit(right: NDArray[np.bool_], earliness: Floats, labels: np.ndarray) -> Floats:
    """Each threshold's harmonic mean, with every label counting the same. Inputs are runs x thresholds."""
    means = [
        [figure[labels == label].mean(axis=0) for figure in (right, earliness)] for label in np.unique(labels)
    ]
    return np.asarray(harmonic_mean(*np.mean(means, axis=0)))
