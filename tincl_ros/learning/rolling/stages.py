"""Weights that change with time in view."""

import numpy as np

from tincl_ros.learning.rolling.rows import Rows
from tincl_ros.learning.rolling.softmax import Examples, fit_softmax, one_hot
from tincl_ros.stl.robustness import Floats, Indices

# Stages begin at these shares of the memory. A later one could tell the time in a scripted run.
STAGE_SHARES = (0, 1 / 27, 1 / 9, 1 / 3)
# Penalties, against a loss in which each case counts once: on size, and on change from stage to stage.
L2_WEIGHT, L2_BIAS = 2.0, 0.1
L2_WEIGHT_CHANGE, L2_BIAS_CHANGE = 10.0, 2.0


def stage_steps(memory: int) -> Indices:
    return np.unique(np.round(memory * np.array(STAGE_SHARES))).astype(np.intp)


def l2_weight(labels: int) -> float:
    """With a score for each label, a difference between two is paid for at half the rate."""
    return L2_WEIGHT if labels == 2 else L2_WEIGHT / 2


def fit_stages(votes: Floats, rows: Rows, stage: Indices, stages: int, labels: int) -> Floats:
    """Stages x scores x (the bias, then a weight a formula). Neighbouring stages are drawn together."""
    inputs, targets = np.vstack([np.ones(len(rows)), votes]), one_hot(rows.label, labels)
    parts = [Examples(inputs[:, own], targets[:, own], rows.weight[own]) for own in stage == np.c_[:stages]]

    def each(bias: float, weight: float) -> Floats:
        return np.diag(np.tile([bias] + [weight] * len(votes), len(targets)))

    change = np.diff(np.eye(stages), axis=0)
    penalty = np.kron(np.eye(stages) / stages, each(L2_BIAS, l2_weight(labels)))
    penalty += np.kron(change.T @ change, each(L2_BIAS_CHANGE, L2_WEIGHT_CHANGE))
    return fit_softmax(parts, np.zeros((stages, len(targets), len(inputs))), penalty, 12)
