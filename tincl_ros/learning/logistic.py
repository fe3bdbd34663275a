"""Logistic regression with non-negative weights. Compiled, since a fit runs hundreds of small ones."""

import math

import numpy as np
from numba import njit

from tincl_ros.stl.robustness import Floats

ITERATIONS = 50
# Nats. A step that promises less than this is not taken.
TOLERANCE = 1e-3


@njit(cache=True, nogil=True)
def fit_logistic(
    margins: Floats, start: Floats, prior: Floats, stiffness: Floats, doubt: float
) -> tuple[Floats, float]:
    """The weights of least loss, and that loss summed over the traces, in nats.

    `margins` is columns x traces: each vote times its trace's true sign. A weight is pulled towards
    `prior` by `stiffness`, which must be positive. `doubt` is the chance that a label is wrong.
    """
    weights = start.copy()
    loss, gradient, curvature = _loss_and_derivatives(margins, weights, doubt)
    for _ in range(ITERATIONS):
        step, promise = _newton_step(weights, gradient + stiffness * (weights - prior), curvature, stiffness)
        objective = loss + _penalty(weights, prior, stiffness)
        while promise > TOLERANCE:
            trial = weights + step
            found = _loss_and_derivatives(margins, trial, doubt)
            if found[0] + _penalty(trial, prior, stiffness) < objective:
                weights = trial
                loss, gradient, curvature = found
                break
            step /= 4
            promise /= 4
        if not promise > TOLERANCE:
            break
    return weights, loss


@njit(cache=True, nogil=True)
def _penalty(weights: Floats, prior: Floats, stiffness: Floats) -> float:
    total = 0.0
    for column in range(len(weights)):
        total += stiffness[column] * (weights[column] - prior[column]) ** 2 / 2
    return total


@njit(cache=True, nogil=True)
def _loss_and_derivatives(margins: Floats, weights: Floats, doubt: float) -> tuple[float, Floats, Floats]:
    columns, traces = margins.shape
    loss, product = 0.0, 1.0
    gradient, curvature = np.zeros(columns), np.zeros((columns, columns))
    for trace in range(traces):
        margin = 0.0
        for column in range(columns):
            margin += weights[column] * margins[column, trace]
        odds = math.exp(-abs(margin))
        wrong = (odds if margin >= 0 else 1.0) / (1 + odds)
        loss += max(-margin, 0.0) + doubt * margin
        # One logarithm of a product for many traces costs far less than one for each.
        product *= 1 + odds
        if product > 1e200:
            loss, product = loss + math.log(product), 1.0
        for column in range(columns):
            gradient[column] -= (wrong - doubt) * margins[column, trace]
            bend = wrong * (1 - wrong) * margins[column, trace]
            for other in range(column + 1):
                curvature[column, other] += bend * margins[other, trace]
    return loss + math.log(product), gradient, curvature


@njit(cache=True, nogil=True)
def _newton_step(
    weights: Floats, gradient: Floats, curvature: Floats, stiffness: Floats
) -> tuple[Floats, float]:
    """The step to the quadratic model's least point among non-negative weights, and what it promises."""
    step, slope = np.zeros(len(weights)), gradient.copy()
    for _ in range(100):
        moved = 0.0
        for column in range(len(weights)):
            bend = curvature[column, column] + stiffness[column]
            change = max(-slope[column] / bend, -weights[column] - step[column])
            step[column] += change
            moved += bend * change * change
            slope[column] += stiffness[column] * change
            for other in range(len(weights)):
                slope[other] += curvature[max(column, other), min(column, other)] * change
        if moved < TOLERANCE / 1000:
            break
    promise = 0.0
    for column in range(len(weights)):
        step[column] = max(step[column], -weights[column])
        promise -= (gradient[column] + slope[column]) * step[column] / 2
    return step, promise
