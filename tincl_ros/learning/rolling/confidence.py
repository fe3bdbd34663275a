"""The slope that calibrates scores, and the thresholds for a decision, from held-out scores."""

import numpy as np

from tincl_ros.learning.rolling.rows import Rows
from tincl_ros.model.decision import first_decisions
from tincl_ros.model.model import Commitment
from tincl_ros.stl.robustness import Floats

SLOPES = np.geomspace(0.05, 4, 45)
# Log-odds from a confidence of 0.85 to 0.99. Labels that change have no first decision to judge one by.
THRESHOLDS, USUAL_THRESHOLD = np.arange(17, 47) / 10, 2.2
# Against 1 for a right decision at first sight: a wrong one, and a wait as long as the memory.
COST_OF_ERROR, COST_OF_WAITING = 9.0, 0.5
# A decision is withdrawn at this share of its threshold, which is before the label turns.
RELEASE_SHARE = 0.25


def calibrating_slope(scores: Floats, rows: Rows) -> float:
    """The factor of least log loss. `scores` is labels x rows."""
    scores = scores - scores.max(axis=0)
    # Platt's soft labels: being right on n cases shows no more than (n + 1) / (n + 2).
    smoothing = 2 / (_effective_cases(rows) + 2)
    own = (1 - smoothing) * scores[rows.label, np.arange(len(rows))] + smoothing * scores.mean(axis=0)
    losses = [(np.log(np.exp(slope * scores).sum(axis=0)) - slope * own) @ rows.weight for slope in SLOPES]
    return float(f"{SLOPES[np.argmin(losses)]:.3g}")


def choose_threshold(logits: Floats, rows: Rows, memory: int) -> float:
    """The log-odds whose first decisions are worth most, with each label counting the same."""
    _, view = rows.views()
    order = np.lexsort((rows.step, view))
    rows, view, logits = rows.subset(order).weighted(balanced=True), view[order], logits[:, order]
    counts = np.bincount(view)
    column = np.arange(len(view)) - (np.cumsum(counts) - counts)[view]
    log_odds, worth = np.full((len(counts), counts.max()), -np.inf), np.zeros((len(counts), counts.max() + 1))
    log_odds[view, column] = -np.log(np.exp(logits - logits.max(axis=0)).sum(axis=0) - 1 + 1e-12)
    reward = 1 - COST_OF_WAITING * np.minimum(rows.time_in_view / memory, 1)
    worth[view, column] = np.where(logits.argmax(axis=0) == rows.label, reward, -COST_OF_ERROR)
    first = first_decisions(log_odds, THRESHOLDS)
    merit = np.bincount(view, rows.weight) @ np.take_along_axis(worth, first, axis=1)
    best = np.flatnonzero(merit == merit.max())
    return float(THRESHOLDS[best[0]])


def commitment_at(threshold: float) -> Commitment:
    return Commitment(threshold, at_horizon=False, release=round(RELEASE_SHARE * threshold, 2))


def _effective_cases(rows: Rows) -> float:
    """Kish's effective sample size."""
    weights = np.add.reduceat(rows.weight, rows.case_starts)
    return float(weights.sum() ** 2 / (weights @ weights))
