"""`tincl predict`."""

import csv
import sys

from tincl_ros.cli.options import Data, Model
from tincl_ros.cli.progress import progress_bar
from tincl_ros.cli.reading import Reading
from tincl_ros.data.cells import escape_cell
from tincl_ros.errors import log
from tincl_ros.model.predictor import UNKNOWN, Predictor


def predict(model: Model, data: Data, reading: Reading) -> None:
    """Print the label, score, confidence and decision at every step of every run, as CSV."""
    predictor = Predictor.load(model)
    dataset = reading.load_for(predictor, data, labelled=False)
    cells = {label: escape_cell(label) for label in (predictor.positive, predictor.negative, UNKNOWN, "")}
    rows = csv.writer(sys.stdout, lineterminator="\n")
    rows.writerow(["trace", "step", "time", "label", "score", "confidence", "decision"])
    monitor = predictor.monitor()
    unfamiliar: dict[str, str] = {}
    # On a terminal the rows are their own progress, and a bar would tear them.
    with progress_bar(hidden=sys.stdout.isatty()) as progress:
        for done, (name, trace) in enumerate(zip(dataset.names, dataset.traces, strict=True), 1):
            monitor.reset()
            trace_cell = escape_cell(name)
            for sample in trace.T.tolist():
                step, label, score, confidence, decision, _ = monitor.update(sample)
                time = f"{step * predictor.period:.12g}"
                rows.writerow([trace_cell, step, time, cells[label], score, confidence, cells[decision]])
                if why := monitor.unfamiliar():
                    unfamiliar.setdefault(name, why)
            progress("Runs", done, len(dataset))
    if unfamiliar:
        name, why = next(iter(unfamiliar.items()))
        log.warning(f"{len(unfamiliar)} traces are unlike the model's training data; in {name!r}, {why}")
