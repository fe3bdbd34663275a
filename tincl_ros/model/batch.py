"""The monitor's results for many traces at once."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tincl_ros.model.predictor import Predictor, vote
from tincl_ros.stl.robustness import Floats, robustness

# Signals are derived for this many samples of a channel at a time, which bounds the memory.
SAMPLES_AT_ONCE = 1_000_000

Signs = NDArray[np.int8]


class Outcomes(NamedTuple):
    """Traces x steps, up to the horizon. A sign is +1 for the positive label, -1, or 0 for `unknown`.

    `decided_at` and `decisions` have a step and a sign a trace: the last step and 0 if it got no decision.
    """

    scores: Floats
    signs: Signs
    confidence: Floats
    decided_at: NDArray[np.intp]
    decisions: Signs


def outcomes(predictor: Predictor, traces: Sequence[Floats]) -> Outcomes:
    """Run the predictor over traces (channels x steps). One that ends early keeps its last result."""
    at_once = max(1, SAMPLES_AT_ONCE // (predictor.horizon + 1))
    by_stage = np.concatenate(
        [_stage_scores(predictor, traces[i : i + at_once]) for i in range(0, len(traces), at_once)]
    )
    last_steps = np.array([trace.shape[1] - 1 for trace in traces])
    begun = predictor.stages_begun(np.minimum(np.arange(predictor.horizon + 1), last_steps[:, None]))
    scores = np.take_along_axis(by_stage, begun, axis=1)
    speaks = np.array([False, *(stage.speaks for stage in predictor.stages)])[begun]
    signs = np.where(scores >= 0, np.int8(1), np.int8(-1)) * speaks
    log_odds = np.array([0.0, *(stage.slope for stage in predictor.stages)])[begun] * np.abs(scores)

    commitment = predictor.commitment
    sure = speaks & (log_odds >= (np.inf if commitment.log_odds is None else commitment.log_odds))
    if commitment.at_horizon:
        sure[:, -1] |= speaks[:, -1] & (last_steps >= predictor.horizon)
    decided = sure.any(axis=1)
    decided_at = np.where(decided, sure.argmax(axis=1), predictor.horizon)
    decisions = signs[np.arange(len(traces)), decided_at] * decided
    return Outcomes(scores, signs, 1 / (1 + np.exp(-log_odds)), decided_at, decisions)


def harmonic_mean(accuracy: Any, earliness: Any) -> Any:
    """How good decisions are: of their accuracy and of 1 - earliness, the share of the samples seen."""
    return 2 * accuracy * (1 - earliness) / np.maximum(accuracy + 1 - earliness, 1e-12)


def _stage_scores(predictor: Predictor, traces: Sequence[Floats]) -> Floats:
    """Traces x stages, after a column of zeros for the time before the first stage."""
    # A short trace is padded with zeros; no stage that it reaches reads them.
    samples = np.zeros((len(predictor.channels), predictor.horizon + 1, len(traces)))
    for column, trace in enumerate(traces):
        samples[:, : trace.shape[1], column] = trace[:, : predictor.horizon + 1]
    signals, weights = predictor.signal_values(samples), predictor.stage_weights
    scores = np.zeros((len(weights), len(traces)))
    for rule, column_weights in zip(predictor.rules, weights.T, strict=True):
        weighted = np.flatnonzero(column_weights)
        scores[weighted] += np.outer(
            column_weights[weighted], vote(robustness(rule.formula, signals), rule.scale)
        )
    return scores.T
