"""When to commit to a label, chosen on held-out traces."""

import numpy as np

from tincl_ros.model.batch import harmonic_mean
from tincl_ros.model.decision import first_decisions, judge
from tincl_ros.model.model import Commitment
from tincl_ros.model.predictor import Predictor
from tincl_ros.stl.robustness import Floats

# The log-odds tried as thresholds, in rising order. They start at a confidence of 0.75: where nothing
# shows for half the horizon, a coin tossed at step 0 has as good a harmonic mean as waiting to be sure.
THRESHOLDS = np.arange(11, 201) / 10
# A rare label's few traces may all be right by luck, so they cannot vouch for less than 0.92.
FEW_TRACES, LEAST_FOR_FEW = 100, 2.5
# More traces of a label than this no longer move the best threshold.
MOST_TRACES = 4000


def choose_commitment(predictor: Predictor, scores: Floats, signs: Floats, least: float = 0.0) -> Commitment:
    """`scores` are traces x stages, from models that did not see the trace. `least` bounds the log-odds."""
    if not predictor.stages:
        return Commitment()
    by_label = [np.flatnonzero(signs == sign) for sign in (-1, 1)]
    rows = np.concatenate([rows[:: 1 + len(rows) // MOST_TRACES] for rows in by_label])
    stages = np.tile(np.arange(1, len(predictor.stages) + 1), len(rows))
    verdict = judge(predictor, stages, scores[rows].ravel())
    labels, log_odds = (one.reshape(len(rows), -1) for one in (verdict.labels, verdict.log_odds))
    first = first_decisions(log_odds, THRESHOLDS)
    would_be_right = (labels == (signs[rows, None] > 0)) & (log_odds > -np.inf)
    # A run with no early decision gets the last stage's label at the horizon.
    right = np.take_along_axis(would_be_right, np.minimum(first, len(predictor.stages) - 1), axis=1)
    steps = np.array([*(stage.step for stage in predictor.stages), predictor.horizon])
    merit = balanced_merit(right, (steps[first] + 1) / (predictor.horizon + 1), signs[rows])
    if predictor.balanced and min(map(len, by_label)) < FEW_TRACES:
        least = max(least, LEAST_FOR_FEW)
    merit[np.less(THRESHOLDS, least)] = -1
    # The middle of a tie is the furthest from both ways of getting worse.
    best = np.flatnonzero(merit == merit.max())
    return Commitment(float(THRESHOLDS[best[len(best) // 2]]))


def balanced_merit(right: np.ndarray, earliness: Floats, labels: np.ndarray) -> Floats:
    """Each threshold's harmonic mean, with every label counting the same. Inputs are runs x thresholds."""
    means = [
        [figure[labels == label].mean(axis=0) for figure in (right, earliness)] for label in np.unique(labels)
    ]
    return np.asarray(harmonic_mean(*np.mean(means, axis=0)))
