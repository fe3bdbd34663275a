"""The monitors' results for whole traces at once."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tincl_ros.model.decision import NONE, Predictions, decisions_along, judge, weigh
from tincl_ros.model.familiarity import Familiarity
from tincl_ros.model.model import Model, vote
from tincl_ros.model.signals import rolling_signals
from tincl_ros.model.votes import HUGE, rolling_vote
from tincl_ros.stl.past import Batch, past_robustness
from tincl_ros.stl.robustness import Floats, Indices, robustness

# Traces are taken this many samples at a time, which bounds the memory.
SAMPLES_AT_ONCE = 1_000_000
# And a rolling model's steps this many, which keeps its signals in the processor's cache.
STEPS_AT_ONCE = 20_000

Signs = NDArray[np.int8]


class Outcomes(NamedTuple):
    """Traces x steps, up to the horizon. A sign is +1 for the positive label, -1, or 0 for `unknown`.

    `decided_at` and `decisions` have a step and a sign a trace: the last step and 0 if it got no decision.
    """

    scores: Floats
    signs: Signs
    confidence: Floats
    decided_at: Indices
    decisions: Signs


def predict_traces(model: Model, traces: Sequence[Floats]) -> list[Predictions]:
    """What a monitor says at every step of each trace (channels x steps)."""
    return list(_each_trace(model, traces))


def outcomes(model: Model, traces: Sequence[Floats]) -> Outcomes:
    """Run a model with a step 0 up to its horizon. A trace that ends early keeps its last result."""
    shape, signs_of = (len(traces), model.horizon + 1), np.array([-1, 1, 0], np.int8)
    scores, signs, confidence = np.empty(shape), np.empty(shape, np.int8), np.empty(shape)
    decided_at, decisions = np.full(len(traces), model.horizon), np.zeros(len(traces), np.int8)
    for row, found in enumerate(_each_trace(model, [trace[:, : shape[1]] for trace in traces])):
        for table, values in (
            (scores, found.scores),
            (signs, signs_of[found.labels]),
            (confidence, found.confidence),
        ):
            table[row, : len(values)], table[row, len(values) :] = values, values[-1]
        if found.decisions[-1] != NONE:
            decided_at[row], decisions[row] = (
                (found.decisions != NONE).argmax(),
                signs_of[found.decisions[-1]],
            )
    return Outcomes(scores, signs, confidence, decided_at, decisions)


def votes(model: Model, trace: Floats) -> Floats:
    """Steps x formulas, for one trace. A formula's vote is 0 until it is complete."""
    steps = np.arange(trace.shape[1])
    if model.is_rolling:
        return _rolling_votes(model, trace, steps)
    complete = steps[:, None] >= np.array([rule.horizon for rule in model.rules])
    return np.array(list(_fixed_votes(model, [trace]))).reshape(-1) * complete


def harmonic_mean(accuracy: Any, earliness: Any) -> Any:
    """How good decisions are: of their accuracy and of 1 - earliness, the share of the samples seen."""
    return 2 * accuracy * (1 - earliness) / np.maximum(accuracy + 1 - earliness, 1e-12)


def _each_trace(model: Model, traces: Sequence[Floats]) -> Iterator[Predictions]:
    familiarity = Familiarity(model)
    sizes = [max(trace.shape[1], 0 if model.is_rolling else model.horizon + 1) for trace in traces]
    firsts = np.flatnonzero(np.diff(np.cumsum(sizes) // SAMPLES_AT_ONCE, prepend=-1)).tolist()
    for first, end in zip(firsts, [*firsts[1:], len(traces)], strict=False):
        found, start = _end_to_end(model, familiarity, traces[first:end]), 0
        for trace in traces[first:end]:
            own = slice(start, start := start + trace.shape[1])
            yield Predictions._make([field[own] for field in found])


def _end_to_end(model: Model, familiarity: Familiarity, traces: Sequence[Floats]) -> Predictions:
    lengths = np.array([trace.shape[1] for trace in traces])
    owners = np.repeat(np.arange(len(traces)), lengths)
    starts = (np.cumsum(lengths) - lengths)[owners]
    steps = np.arange(len(owners)) - starts
    samples, stages = np.concatenate(traces, axis=1).clip(-HUGE, HUGE), model.stages_begun(steps)
    unfamiliar = familiarity.outside(steps, samples.T).any(axis=1)
    if model.is_rolling:
        scores = np.concatenate(list(_rolling_scores(model, samples, steps, stages)))
        if unfamiliar.any():
            unfamiliar = Batch(steps).window(np.maximum, unfamiliar, model.horizon)
    else:
        scores = _stage_scores(model, traces)[stages, owners]
        unfamiliar = unfamiliar[starts + np.minimum(steps, model.horizon)]
    verdict = judge(model, stages, scores)
    if familiarity.latches:
        unfamiliar = np.maximum.accumulate(np.where(unfamiliar, owners, -1)) == owners
        verdict = verdict._replace(log_odds=np.where(unfamiliar, -np.inf, verdict.log_odds))
    decisions, expired = (
        decisions_along(model, steps, verdict),
        (steps > model.horizon) & (not model.is_rolling),
    )
    labels, scores, confidence, log_odds, chances = verdict
    return Predictions(steps, labels, scores, confidence, decisions, expired, chances, log_odds, unfamiliar)


def _rolling_scores(model: Model, samples: Floats, steps: Indices, stages: Indices) -> Iterator[Floats]:
    at_once = max(
        min(STEPS_AT_ONCE, 10 * SAMPLES_AT_ONCE // (model.stage_weights[0].size + 1)), model.horizon
    )
    for first in range(0, len(steps), at_once):
        # Nothing reads further back than the horizon.
        start, end = max(first - model.horizon, 0), min(first + at_once, len(steps))
        found = _rolling_votes(
            model, samples[:, start:end], np.minimum(steps[start:end], np.arange(end - start))
        )
        yield weigh(model, stages[first:end], found[first - start :])


def _rolling_votes(model: Model, samples: Floats, steps: Indices) -> Floats:
    past = Batch(steps)
    with np.errstate(all="ignore"):
        signals = rolling_signals(
            model.signals, dict(zip(model.channels, samples, strict=True)), model.period, past
        )
        found = [past_robustness(rule.formula, signals, past) for rule in model.rules]
    return rolling_vote(np.array(found).reshape(len(found), len(steps)).T, model.scales)


def _stage_scores(model: Model, traces: Sequence[Floats]) -> Floats:
    """Stages x traces, after a row of zeros for the time before the first stage."""
    scores = np.zeros((len(model.stage_weights), len(traces)))
    for found, weights in zip(_fixed_votes(model, traces), model.stage_weights.T, strict=True):
        weighted = np.flatnonzero(weights)
        scores[weighted] += np.outer(weights[weighted], found)
    return scores


def _fixed_votes(model: Model, traces: Sequence[Floats]) -> Iterator[Floats]:
    """For each formula, a vote a trace."""
    # A short trace is padded with zeros; no stage that it reaches reads them.
    samples = np.zeros((len(model.channels), model.horizon + 1, len(traces)))
    for column, trace in enumerate(traces):
        samples[:, : trace.shape[1], column] = trace[:, : model.horizon + 1]
    signals = model.signal_values(samples.clip(-HUGE, HUGE, out=samples))
    return (vote(robustness(rule.formula, signals), rule.scale) for rule in model.rules)
