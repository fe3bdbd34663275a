"""Fills the page's template and writes it."""

import os
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined

from tincl_ros.atomic import atomic_text
from tincl_ros.evaluation.result import Evaluation
from tincl_ros.model.sentences import seconds
from tincl_ros.report import drawing, plots
from tincl_ros.report.formulas import Formulas
from tincl_ros.report.replay import replays

MOST_LISTED = 1000


def write_report(path: str | os.PathLike[str], evaluation: Evaluation) -> None:
    """Write one HTML file that needs no other, and no network."""
    environment = Environment(
        loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined
    )
    environment.filters["percent"] = _percent
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    with drawing.style():
        page = environment.get_template("page.html").render(_contents(evaluation))
    with atomic_text(path) as stream:
        # A file's name can hold bytes that are no text.
        stream.write(page.encode(errors="replace").decode())


def _contents(evaluation: Evaluation) -> dict[str, Any]:
    predictor = evaluation.folds[0].predictor
    blue_label, orange_label = predictor.calm_and_alarming
    calm = 1 if blue_label == predictor.positive else -1
    colours = {calm: drawing.BLUE, -calm: drawing.ORANGE}
    formulas, runs = Formulas(evaluation), replays(evaluation)
    names = {entry.index: entry.name for entry in formulas.entries}
    steps, decisions = evaluation.decisions
    decided_at = np.sort(steps[decisions != 0])
    return {
        "dataset": evaluation.dataset,
        "predictor": predictor,
        "summary": evaluation.summary(),
        "seconds": lambda step: seconds(predictor, step),
        "median_decision": int(decided_at[len(decided_at) // 2]) if len(decided_at) else None,
        "palette": {
            name.lower(): getattr(drawing, name) for name in ("BLUE", "ORANGE", "GREY", "INK", "MUTED")
        },
        "blue_label": blue_label,
        "orange_label": orange_label,
        "formulas": formulas.entries[:MOST_LISTED],
        "runs": runs,
        "run_data": [vars(run) for run in runs],
        "error_curve": plots.error_curve(evaluation, colours),
        "distance_curve": plots.distance_curve(evaluation),
        "weight_map": plots.weight_map(predictor, names) if names else None,
        "leading": formulas.leading(colours),
        "calibration_curve": plots.calibration_curve(evaluation),
        "decision_histogram": plots.decision_histogram(evaluation, colours),
    }


def _percent(share: float | None) -> str:
    if share is None:
        return "none"
    # One wrong run in 2000 must not read as none.
    return f"{share:.2%}" if 0 < min(share, 1 - share) < 0.01 else f"{share:.1%}"
