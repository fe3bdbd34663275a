"""The slope that calibrates scores, and the thresholds for a decision, from held-out scores."""

import numpy as np

from tincl_ros.data.dataset import Dataset
from tincl_ros.learning.rolling.rows import TrainingRows
from tincl_ros.model.batch import predict_traces
from tincl_ros.model.decision import Predictions, first_decisions
from tincl_ros.model.model import Commitment, Model
from tincl_ros.stl.robustness import Floats

SLOPES = np.geomspace(0.05, 4, 45)
# A slope from a few groups is mostly their luck. It is drawn towards 1 as if this many more had shown that.
PRIOR_GROUPS = 8
# Log-odds from a confidence of 0.9 to 0.99. Labels that change have no first decision to judge one by.
THRESHOLDS, USUAL_THRESHOLD = np.arange(22, 47) / 10, 2.2
# Against 1 for a right decision at first sight: a wrong one, and a wait as long as the memory.
COST_OF_ERROR, COST_OF_WAITING = 9.0, 0.5
# A decision is withdrawn at this share of its threshold, which is before the label turns.
RELEASE_SHARE = 0.25
TOLERANCE = 0.02
STEPS_A_LABEL, LEAST_TRACES = 10_000, 50


def calibrating_slope(scores: Floats, rows: TrainingRows) -> float:
    """The factor of least log loss. `scores` is labels x rows."""
    scores = scores - scores.max(axis=0)
    # Platt's soft labels: being right on n cases shows no more than (n + 1) / (n + 2).
    smoothing = 2 / (rows.effective_cases + 2)
    own = (1 - smoothing) * scores[rows.label, np.arange(len(rows))] + smoothing * scores.mean(axis=0)
    losses = [(np.log(np.exp(slope * scores).sum(axis=0)) - slope * own) @ rows.weight for slope in SLOPES]
    groups = len(np.unique(rows.group))
    return float(f"{SLOPES[np.argmin(losses)] ** (groups / (groups + PRIOR_GROUPS)):.3g}")


def choose_threshold(model: Model, dataset: Dataset) -> float:
    """The middle of the log-odds whose first decisions are worth nearly the most, each label counting the same."""
    if dataset.label_changes or not model.rules:
        return USUAL_THRESHOLD
    names, worth = np.array(dataset.labels), []
    steps = 2 * model.horizon
    for number, label in enumerate(model.labels):
        own = [dataset.traces[index][:, :steps] for index in np.flatnonzero(names == label)]
        stride = 1 + sum(trace.shape[1] for trace in own) // max(STEPS_A_LABEL, LEAST_TRACES * steps // 2)
        worth.append(np.mean([_worth(one, number, model) for one in predict_traces(model, own[::stride])], 0))
    merit = np.mean(worth, axis=0)
    if merit.max() <= TOLERANCE:
        return USUAL_THRESHOLD
    near_best = THRESHOLDS[merit >= merit.max() - TOLERANCE]
    return float(near_best[len(near_best) // 3])


def _worth(predictions: Predictions, truth: int, model: Model) -> Floats:
    """Of one trace's first decision, at each threshold."""
    reward = 1 - COST_OF_WAITING * np.minimum(predictions.steps / model.horizon, 1)
    worth = np.append(np.where(predictions.labels == truth, reward, -COST_OF_ERROR), 0.0)
    return worth[first_decisions(predictions.log_odds[None], THRESHOLDS)[0]]


def commitment_at(threshold: float) -> Commitment:
    return Commitment(threshold, at_horizon=False, release=round(RELEASE_SHARE * threshold, 2))
