"""`tincl predict`."""

import csv
import sys
from collections.abc import Iterator, Sequence
from typing import Annotated, Any, NamedTuple

import numpy as np
from typer import Option

from tincl_ros.cli.options import Data, Model
from tincl_ros.cli.progress import progress_bar
from tincl_ros.cli.reading import Reading
from tincl_ros.data.cells import escape_cell
from tincl_ros.errors import listing, log
from tincl_ros.model.batch import predict_traces
from tincl_ros.model.decision import Predictions
from tincl_ros.model.predictor import UNKNOWN, Predictor
from tincl_ros.model.quantities import seconds
from tincl_ros.stl.robustness import Floats

COLUMNS = ["trace", "step", "time", "label", "score", "confidence", "decision"]
SUMMARY_COLUMNS = ["first_decision", "decision_step", "decision_time", "unfamiliar_steps"]
DETAIL_COLUMNS = ["expired", "unfamiliar", "reason", "sentence"]
# Traces are taken together until they hold this many steps, which bounds the memory.
STEPS_AT_ONCE = 200_000


class Words(NamedTuple):
    unfamiliar: str
    reason: str
    sentence: str


def predict(
    model: Model,
    data: Data,
    reading: Reading,
    details: Annotated[
        bool, Option("--details", help="Add expired, unfamiliar, the reason, and each label's probability.")
    ] = False,
    summary: Annotated[
        bool, Option("--summary", help="Print a row a run: its last step, and its first decision.")
    ] = False,
) -> None:
    """Print the label, score, confidence and decision at every step of every run, as CSV."""
    predictor = Predictor.load(model)
    dataset = reading.load_for(predictor, data, labelled=False)
    detail_columns = [*DETAIL_COLUMNS, *(f"p_{label}" for label in predictor.labels)]
    rows = csv.writer(sys.stdout, lineterminator="\n")
    rows.writerow(COLUMNS + SUMMARY_COLUMNS * summary + detail_columns * details)
    first_unfamiliar: dict[int, int] = {}
    # On a terminal the rows are their own progress, and a bar would tear them.
    with progress_bar(hidden=sys.stdout.isatty()) as progress:
        for batch in _batches(dataset.traces):
            traces = [dataset.traces[index] for index in batch]
            firsts = [trace.shape[1] - 1 if summary else 0 for trace in traces]
            words = _words(predictor, traces, firsts) if details else []
            for place, found in enumerate(predict_traces(predictor, traces)):
                shown = slice(firsts[place], None)
                columns = _columns(predictor, dataset.names[batch[place]], found, shown)
                if summary:
                    columns += [[cell] for cell in _summary_cells(predictor, found)]
                if details:
                    columns += _detail_columns(found, shown, words[place])
                rows.writerows(zip(*columns, strict=True))
                if found.unfamiliar.any():
                    first_unfamiliar[batch[place]] = int(found.unfamiliar.argmax())
            progress("Runs", batch.stop, len(dataset))
    if first_unfamiliar:
        index, step = next(iter(first_unfamiliar.items()))
        [[first]] = _words(predictor, [dataset.traces[index][:, : step + 1]], [step])
        # An envelope's cause gives its own time.
        moment = "" if predictor.envelope else f" at {seconds(predictor, step)}"
        log.warning(
            f"{len(first_unfamiliar)} traces are unlike the model's training data, so their labels may be "
            f"wrong; in {dataset.names[index]!r}{moment}, {first.unfamiliar}"
        )
    lengths = zip(dataset.names, (trace.shape[1] for trace in dataset.traces), strict=True)
    expired = [name for name, length in lengths if length > predictor.horizon + 1]
    if expired and not predictor.is_rolling:
        log.warning(
            f"{len(expired)} traces run past the model's horizon, {seconds(predictor, predictor.horizon)}; "
            f"after it they are expired, and their last label is only repeated: {listing(expired, 3)}"
        )


def _batches(traces: Sequence[Floats]) -> Iterator[range]:
    start, steps = 0, 0
    for stop, trace in enumerate(traces, 1):
        steps += trace.shape[1]
        if steps >= STEPS_AT_ONCE or stop == len(traces):
            yield range(start, stop)
            start, steps = stop, 0


def _columns(predictor: Predictor, name: str, found: Predictions, shown: slice) -> list[list[Any]]:
    cells = list(map(escape_cell, predictor.labels))
    steps = found.steps[shown].tolist()
    return [
        [escape_cell(name)] * len(steps),
        steps,
        [_time(predictor, step) for step in steps],
        [cells[label] if label >= 0 else UNKNOWN for label in found.labels[shown].tolist()],
        found.scores[shown].tolist(),
        found.confidence[shown].tolist(),
        [cells[label] if label >= 0 else "" for label in found.decisions[shown].tolist()],
    ]


def _summary_cells(predictor: Predictor, found: Predictions) -> list[Any]:
    step = int(np.argmax(found.decisions >= 0))
    label = found.decisions[step]
    first = [escape_cell(predictor.labels[label]), step, _time(predictor, step)] if label >= 0 else [""] * 3
    return [*first, int(found.unfamiliar.sum())]


def _detail_columns(found: Predictions, shown: slice, words: list[Words]) -> list[list[Any]]:
    return [
        ["true" if expired else "false" for expired in found.expired[shown].tolist()],
        *(list(map(escape_cell, texts)) for texts in zip(*words, strict=True)),
        *found.probabilities[shown].T.tolist(),
    ]


def _time(predictor: Predictor, step: int) -> str:
    return f"{step * predictor.period:.12g}"


def _words(predictor: Predictor, traces: Sequence[Floats], firsts: Sequence[int]) -> list[list[Words]]:
    """For each trace, what a monitor says at every step from its first on. All are stepped side by side."""
    monitors = predictor.monitors()
    words: list[list[Words]] = [[] for _ in traces]
    cars = list(range(len(traces)))
    for step in range(max(trace.shape[1] for trace in traces)):
        cars = [car for car in cars if step < traces[car].shape[1]]
        monitors.update(cars, np.array([traces[car][:, step] for car in cars]))
        if asked := [car for car in cars if step >= firsts[car]]:
            for car, why, reason in zip(
                asked, monitors.unfamiliar(asked), monitors.reasons(asked), strict=True
            ):
                words[car].append(Words(why, reason.stl, reason.sentence))
    return words
