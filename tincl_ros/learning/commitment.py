"""When to commit to a label, chosen on held-out traces."""

import math

import numpy as np
from numba import njit

from tincl_ros.errors import InputError, log
from tincl_ros.model.batch import harmonic_mean
from tincl_ros.model.predictor import Commitment
from tincl_ros.stl.robustness import Floats

# The log-odds tried as thresholds, in rising order. They start at a confidence of 0.75: where nothing
# shows for half the horizon, a coin tossed at step 0 has as good a harmonic mean as waiting to be sure.
THRESHOLDS = np.arange(11, 201) / 10
# The chance, over the draw of the data, that a promised risk is not kept.
DOUBT = 0.1


def check_enough_traces(traces: int, risk: float, source: str) -> None:
    if traces < (needed := _decisions_needed(risk)):
        raise InputError(
            f"{source}: showing a risk of {risk:g} with {1 - DOUBT:.0%} confidence takes at least "
            f"{needed} training traces, and there are {traces}"
        )


def choose_commitment(
    log_odds: Floats, steps: list[int], signs: Floats, horizon: int, risk: float | None
) -> Commitment:
    """`log_odds` are the positive label's, traces x `steps`, from models that did not see the trace."""
    traces = len(signs)
    margins = np.ascontiguousarray(log_odds * signs[:, None])
    decided, right, seen, right_at_end = _outcomes(margins, np.array(steps, dtype=np.int64) + 1, THRESHOLDS)
    earliness = (seen / (horizon + 1) + traces - decided) / traces
    if risk is None:
        merit = harmonic_mean((right + right_at_end) / traces, earliness)
        # The middle of a tie is the furthest from both ways of getting worse.
        best = np.flatnonzero(merit == merit.max())
        return Commitment(float(THRESHOLDS[best[len(best) // 2]]))
    proven = _proven(decided, decided - right, risk)
    if not proven:
        log.warning(
            f"no confidence keeps the held-out decisions within a risk of {risk:g}, "
            f"so this model never decides; it takes {_decisions_needed(risk)} confident traces "
            "without an error, and more with errors"
        )
        return Commitment(None, at_horizon=False, risk=risk)
    merit = harmonic_mean(right / traces, earliness)
    return Commitment(float(THRESHOLDS[max(proven, key=lambda i: (merit[i], right[i]))]), False, risk)


def _decisions_needed(risk: float) -> int:
    return math.ceil(math.log(DOUBT) / math.log1p(-risk))


def _proven(decided: Floats, wrong: Floats, risk: float) -> list[int]:
    """Learn then Test: from the strictest threshold down, until one cannot show its error below `risk`."""
    from scipy.special import bdtr

    # The sequence starts where there are decisions enough to survive an error or two.
    enough = max(_decisions_needed(risk), min(3 * _decisions_needed(risk), decided.max() // 2))
    proven = []
    for index in np.flatnonzero(decided >= enough)[::-1].tolist():
        if bdtr(int(wrong[index]), int(decided[index]), risk) > DOUBT:
            break
        proven.append(index)
    return proven


@njit(cache=True, nogil=True)
def _outcomes(margins: Floats, samples_seen: np.ndarray, thresholds: Floats) -> Floats:
    """By threshold: traces decided, those right, the samples they took, the rest right at the end."""
    totals = np.zeros((4, len(thresholds)))
    for trace in range(len(margins)):
        level, margin = 0, 0.0
        for stage in range(margins.shape[1]):
            margin = margins[trace, stage]
            while level < len(thresholds) and abs(margin) >= thresholds[level]:
                totals[0, level] += 1
                totals[1, level] += margin > 0
                totals[2, level] += samples_seen[stage]
                level += 1
        for rest in range(level, len(thresholds)):
            totals[3, rest] += margin > 0
    return totals
