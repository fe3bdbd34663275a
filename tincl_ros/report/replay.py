"""The held-out runs that the slider steps through, as the monitor saw them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from tincl_ros.evaluation.contributions import greatest_rows, is_large, parts_by_signal, score_parts
from tincl_ros.evaluation.result import Evaluation
from tincl_ros.evaluation.windows import windows
from tincl_ros.model.batch import predict_traces
from tincl_ros.model.explain import Share
from tincl_ros.model.predictor import UNKNOWN, Predictor
from tincl_ros.model.reasons import base_rate_text
from tincl_ros.model.sentences import quantity, sentence, subject
from tincl_ros.report.cars import cars_from_above
from tincl_ros.report.samples import evenly_picked, traces_with
from tincl_ros.stl.formula import negated
from tincl_ros.stl.robustness import Floats, Indices
from tincl_ros.stl.text import parse

MOST_MISTAKES = 8
# Shared among the labels, though each gets one.
TYPICAL_RUNS = 6
MOST_POINTS = 500
MOST_SIGNAL_PARTS = 10


@dataclass(frozen=True)
class ShownRun:
    """The steps from `first` to `last` of one run, and the one worth opening it at. The script reads these.

    `moments` has the monitor's output, and `truths` the true label, at each step where it changes.
    `signals`, `parts`, `compared` and `cars` have a value at every `stride`th step.
    """

    name: str
    is_mistake: bool
    first: int
    last: int
    opening_step: int
    truths: list[dict[str, Any]]
    moments: list[dict[str, Any]]
    stride: int
    signals: dict[str, dict[str, Any]]
    parts: list[dict[str, Any]]
    compared: list[list[int]]
    cars: list[dict[str, Any]] | None

    def at(self, step: int) -> dict[str, Any]:
        """The moment at `step`, with its `truth`."""
        moment, truth = (
            next(one for one in reversed(changes) if one["step"] <= step)
            for changes in (self.moments, self.truths)
        )
        return {**moment, "truth": truth["label"]}


def shown_runs(evaluation: Evaluation) -> list[ShownRun]:
    """Typical runs of each label at their decision, the alarming one first; then the worst mistakes."""
    outcomes, predictor = evaluation.outcomes, evaluation.predictor
    wrong = (outcomes.labels >= 0) & (outcomes.labels != outcomes.truth)
    conviction = outcomes.confidence * wrong
    decided_wrongly = (outcomes.first_decisions >= 0) & ~outcomes.decided_rightly
    # A wrong decision or last label is worst; then being wrong for long, and sure of it.
    totals = np.add.reduceat(conviction, outcomes.starts)
    badness = np.lexsort((-totals, ~wrong[outcomes.last_rows], ~decided_wrongly))
    mistakes = [index for index in badness.tolist() if totals[index]][:MOST_MISTAKES]
    steps: dict[int, int] = {}
    for name in sorted(predictor.labels, key=lambda name: name != predictor.alarming_label):
        steps |= _typical(evaluation, predictor.labels.index(name), {*mistakes, *steps})
    steps |= {index: int(conviction[outcomes.rows(index)].argmax()) for index in mistakes}
    return [_shown_run(evaluation, index, step, index in mistakes) for index, step in steps.items()]


def _typical(evaluation: Evaluation, label: int, taken: set[int]) -> dict[int, int]:
    """Traces that show `label` being found, from the median delay up, each with a step to open it at."""
    outcomes = evaluation.outcomes
    own = traces_with(outcomes, label, sorted(set(range(len(outcomes.lengths))) - taken))
    is_true = outcomes.truth == label
    # Decided rightly; failing that, labelled rightly; failing that, any.
    for found in is_true & (outcomes.decisions == label), is_true & (outcomes.labels == label), is_true:
        steps = {index: np.flatnonzero(found[outcomes.rows(index)]) for index in own}
        if ranked := sorted((index for index in own if len(steps[index])), key=lambda index: steps[index][0]):
            break
    picked = evenly_picked(ranked[len(ranked) // 2 :], max(1, TYPICAL_RUNS // len(outcomes.names)))
    # A rolling model may decide at first sight, when there is nothing yet to show.
    return {i: int(steps[i][len(steps[i]) // 2 * evaluation.predictor.is_rolling]) for i in picked}


def _shown_run(evaluation: Evaluation, index: int, opening_step: int, is_mistake: bool) -> ShownRun:
    predictor = next(fold.predictor for fold in evaluation.folds if index in fold.held_out)
    trace, first = evaluation.dataset.traces[index], 0
    if predictor.is_rolling:
        first = max(0, min(opening_step - MOST_POINTS // 2, trace.shape[1] - MOST_POINTS))
    trace = trace[:, : first + MOST_POINTS if predictor.is_rolling else predictor.horizon + 1]
    last = trace.shape[1] - 1
    stride = -(-(last + 1 - first) // MOST_POINTS)
    points = np.arange(first, last + 1, stride)
    truth = evaluation.outcomes.truth[evaluation.outcomes.rows(index)][: last + 1]
    changes = [first, *(first + 1 + np.flatnonzero(np.diff(truth[first:]))).tolist()]
    moments = _moments(predictor, trace, first)
    names = [moment["reason"]["window"]["signal"] for moment in moments if moment["reason"]]
    values = predictor.signal_values(trace)
    parts, compared = _parts(predictor, trace, points)
    return ShownRun(
        name=evaluation.dataset.names[index],
        is_mistake=is_mistake,
        first=first,
        last=last,
        opening_step=min(opening_step, last),
        truths=[{"step": step, "label": predictor.labels[truth[step]]} for step in changes],
        moments=moments,
        stride=stride,
        signals={
            name: _line(predictor, name, values[name][points])
            for name in dict.fromkeys(names or [*values][:1])
        },
        parts=parts,
        compared=compared.tolist(),
        cars=cars_from_above(predictor.channels, trace[:, points]),
    )


def _moments(predictor: Predictor, trace: Floats, first: int) -> list[dict[str, Any]]:
    [found] = predict_traces(predictor, [trace])
    # A reason reads no further back than the horizon, so the monitor that words it can start there.
    start, monitor = max(0, first - predictor.horizon), predictor.monitor()
    moments: list[dict[str, Any]] = []
    for step in range(start, trace.shape[1]):
        monitor.update(trace[:, step])
        is_new = (
            predictor.is_rolling
            or step in predictor.stage_at
            or found.decisions[step] != found.decisions[step - 1]
        )
        if step == first or (step > first and is_new):
            moments.append(
                {
                    "step": step,
                    "label": (*predictor.labels, UNKNOWN)[found.labels[step]],
                    "score": _short(found.scores[step]),
                    "confidence": _short(found.confidence[step]),
                    "decision": (*predictor.labels, "")[found.decisions[step]],
                    "reason": next(
                        (_reason(predictor, share, step, start) for share in monitor.shares(1)), None
                    ),
                }
            )
    return moments


def _reason(predictor: Predictor, share: Share, now: int, start: int) -> dict[str, Any]:
    """The clause as it turned out, and the sample that settled it. The share's steps count from `start`."""
    clause, step, at = parse(share.clause), start + share.step, now * predictor.is_rolling
    boxes = windows(clause if share.margin >= 0 else negated(clause), at, at)
    box = next(box for box in boxes if box.signal == share.signal and box.start <= step <= box.end)
    window = {**box._asdict(), "step": step, "value": float(f"{share.value:.9g}")}
    return {"sentence": share.words, "stl": share.reason, "window": window}


def _parts(predictor: Predictor, trace: Floats, points: Indices) -> tuple[list[dict[str, Any]], Indices]:
    """A row a formula, or for a large model a row a signal; and the two labels that the score compares."""

    def row(title: str, values: Floats, **more: Any) -> dict[str, Any]:
        return {"title": title, "values": values.round(3).tolist(), **more}

    found = score_parts(predictor, trace, points)
    if is_large(predictor):
        by_signal = parts_by_signal(predictor, found.formulas)
        rows = [row(*pair) for pair in greatest_rows(predictor, by_signal, MOST_SIGNAL_PARTS)]
    else:
        rows = []
        for index in np.argsort(-np.abs(found.formulas).sum(axis=0), kind="stable"):
            rule, votes = predictor.rules[index], np.sign(found.votes[:, index]).astype(int).tolist()
            title = base_rate_text(predictor, rule) or sentence(predictor, rule.formula)
            rows.append(row(title, found.formulas[:, index], votes=votes))
    if found.bias.any():
        rows.append(row("the constant term", found.bias, is_constant=True))
    return rows, found.compared


def _line(predictor: Predictor, name: str, values: Floats) -> dict[str, Any]:
    unit = quantity(predictor, name, "").strip()
    # Enough decimals to place a value within a pixel, however far from zero the line lies.
    decimals = 3 - int(np.floor(np.log10(np.ptp(values) or 1e-3)))
    title = subject(predictor, name) + (f" ({unit})" if unit else "")
    return {"title": title, "values": [round(value, decimals) for value in values.tolist()]}


def _short(value: float) -> float:
    return float(f"{value:.4g}")
