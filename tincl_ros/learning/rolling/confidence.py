"""The slope that calibrates a rolling model's scores, and its thresholds for a decision."""

import numpy as np

from tincl_ros.data.dataset import Dataset
from tincl_ros.learning.rolling.rows import TrainingRows
from tincl_ros.model.batch import predict_traces
from tincl_ros.model.decision import first_decisions
from tincl_ros.model.model import Commitment, Model
from tincl_ros.stl.robustness import Floats

SLOPES = np.geomspace(0.05, 4, 45)
# A slope from a few groups is mostly their luck. It is drawn towards 1 as if this many more had shown that.
PRIOR_GROUPS = 8
# Log-odds from a confidence of 0.9 to 0.99.
THRESHOLDS = np.arange(22, 47) / 10
# Against 1 for a right decision at first sight: a wrong one, and a wait as long as the memory.
COST_OF_ERROR, COST_OF_WAITING = 9.0, 0.5
# Thresholds whose worth is this near the best are as good.
TOLERANCE = 0.02
# A decision is withdrawn at this share of its threshold, which is before the label turns.
RELEASE_SHARE = 0.25
TRACES_A_LABEL = 80


def calibrating_slope(scores: Floats, rows: TrainingRows) -> float:
    """The factor of least log loss. `scores` is labels x rows, from models that did not see those rows."""
    scores = scores - scores.max(axis=0)
    # Platt's soft labels: being right on n cases shows no more than (n + 1) / (n + 2).
    smoothing = 2 / (rows.effective_cases + 2)
    own = (1 - smoothing) * scores[rows.label, np.arange(len(rows))] + smoothing * scores.mean(axis=0)
    losses = [(np.log(np.exp(slope * scores).sum(axis=0)) - slope * own) @ rows.weight for slope in SLOPES]
    groups = len(np.unique(rows.group))
    return float(f"{SLOPES[np.argmin(losses)] ** (groups / (groups + PRIOR_GROUPS)):.3g}")


def choose_commitment(model: Model, dataset: Dataset) -> Commitment:
    """The threshold whose first decisions are worth most, with each label counting the same."""
    threshold = THRESHOLDS[0]
    # Where labels change, a trace's first decision says nothing of its later ones.
    if model.rules and not dataset.label_changes:
        worth = np.mean([_worth(model, dataset, label) for label in range(len(model.labels))], axis=0)
        # The lowest good one lies just above training's mistakes, and the highest just under its scores.
        good = THRESHOLDS[worth >= worth.max() - TOLERANCE]
        threshold = good[len(good) // 3]
    return Commitment(float(threshold), at_horizon=False, release=round(float(RELEASE_SHARE * threshold), 2))


def _worth(model: Model, dataset: Dataset, label: int) -> Floats:
    """The mean for one label's traces, at each threshold."""
    own = [
        trace
        for trace, name in zip(dataset.traces, dataset.labels or (), strict=True)
        if name == model.labels[label]
    ]
    some = np.linspace(0, len(own) - 1, min(len(own), TRACES_A_LABEL)).astype(int)
    traces = [own[index][:, : 2 * model.horizon] for index in some]
    steps = max(trace.shape[1] for trace in traces)
    reward = 1 - COST_OF_WAITING * np.minimum(np.arange(steps) / model.horizon, 1)
    log_odds, worth = np.full((len(traces), steps), -np.inf), np.zeros((len(traces), steps + 1))
    for row, found in enumerate(predict_traces(model, traces)):
        length = len(found.steps)
        log_odds[row, :length] = found.log_odds
        worth[row, :length] = np.where(found.labels == label, reward[:length], -COST_OF_ERROR)
    return np.take_along_axis(worth, first_decisions(log_odds, THRESHOLDS), axis=1).mean(axis=0)
