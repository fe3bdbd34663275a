"""Fills the page's template and writes it."""

import os
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from tincl_ros.atomic import atomic_text
from tincl_ros.evaluation.contributions import is_large, weight_by_signal
from tincl_ros.evaluation.result import Evaluation
from tincl_ros.evaluation.wording import duration, label_table, percent
from tincl_ros.model.quantities import seconds
from tincl_ros.report import drawing, plots
from tincl_ros.report.formulas import RollingFormulas, StepZeroFormulas
from tincl_ros.report.replay import shown_runs

MOST_LISTED = 1000


def write_report(path: str | os.PathLike[str], evaluation: Evaluation) -> None:
    """Write one HTML file that needs no other, and no network."""
    environment = Environment(
        loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined
    )
    environment.filters.update(percent=percent, duration=duration)
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    with drawing.style():
        page = environment.get_template("page.html").render(_contents(evaluation))
    with atomic_text(path) as stream:
        # A file's name can hold bytes that are no text.
        stream.write(page.encode(errors="replace").decode())


def _contents(evaluation: Evaluation) -> dict[str, Any]:
    predictor, summary = evaluation.predictor, evaluation.summary()
    colours = drawing.label_colours(predictor)
    formulas = (RollingFormulas if predictor.is_rolling else StepZeroFormulas)(evaluation, colours)
    runs, names = shown_runs(evaluation), {entry.index: entry.name for entry in formulas.entries}
    return {
        "dataset": evaluation.dataset,
        "predictor": predictor,
        "summary": summary,
        "seconds": lambda step: seconds(predictor, step),
        "palette": {name.lower(): getattr(drawing, name) for name in ("GREY", "INK", "MUTED")},
        "colours": [(colour, drawing.text_colour(colour)) for colour in colours],
        # The calm label first, and the alarming one last.
        "labels": sorted(
            predictor.labels,
            key=lambda label: (label != predictor.calm_label, label == predictor.alarming_label),
        ),
        "label_table": label_table(summary),
        "labels_change": evaluation.outcomes.labels_change,
        "formulas": formulas.entries[:MOST_LISTED],
        "by_signal": weight_by_signal(predictor) if is_large(predictor) else None,
        "runs": runs,
        "run_data": [vars(run) for run in runs],
        "error_curve": plots.error_curve(evaluation, colours),
        "distance_curve": None if predictor.is_rolling else plots.distance_curve(evaluation),
        "weight_map": plots.weight_map(predictor, names) if names else None,
        "leading": formulas.leading(),
        "calibration_curve": plots.calibration_curve(evaluation),
        "decision_histogram": plots.decision_histogram(evaluation, colours),
    }
