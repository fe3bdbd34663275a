"""`tincl evaluate`."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from tincl_ros.cli.options import AsJson, Data, refuse_to_overwrite_input
from tincl_ros.cli.progress import progress_bar
from tincl_ros.cli.reading import Reading
from tincl_ros.cli.tables import aligned, counted
from tincl_ros.cli.training import Training
from tincl_ros.errors import InputError, log, require
from tincl_ros.evaluation.held_out import evaluate_model
from tincl_ros.evaluation.result import Evaluation
from tincl_ros.evaluation.wording import duration, label_table, percent
from tincl_ros.model.predictor import Predictor

FOLDS = 3
CURVE_POINTS = 7


def evaluate(
    data: Data,
    reading: Reading,
    training: Training,
    folds: Annotated[
        int | None, Option(help=f"The folds of the cross-validation; {FOLDS} by default.")
    ] = None,
    model: Annotated[Path | None, Option(help="Test this saved model, and train nothing.")] = None,
    as_json: AsJson = False,
    report: Annotated[Path | None, Option(help="Also write this HTML page.")] = None,
) -> None:
    """Measure how early and how well the label is found on runs that the model never saw."""
    if report is not None:
        require("train", "matplotlib", "jinja2")
        refuse_to_overwrite_input(report, data if model is None else [*data, model])
    if model is None:
        evaluation = _cross_validated(data, reading, training, FOLDS if folds is None else folds)
    elif folds is not None:
        raise InputError("give --folds to train and test, or --model to test a saved model, but not both")
    else:
        predictor = Predictor.load(model)
        if training.named:
            log.warning("--model trains nothing, so the training options have no effect")
        evaluation = evaluate_model(predictor, reading.load_for(predictor, data, labelled=True))
    summary = evaluation.summary()
    print(json.dumps(summary) if as_json else _table(summary, evaluation.outcomes.well_covered_steps))
    if report is not None:
        from tincl_ros.report import write_report

        write_report(report, evaluation)


def _cross_validated(data: list[Path], reading: Reading, training: Training, folds: int) -> Evaluation:
    from tincl_ros.evaluation.cross_validation import cross_validate

    dataset = reading.load(data)
    with progress_bar() as progress:
        return cross_validate(dataset, training, folds, progress)


def _table(summary: dict[str, Any], curve_steps: int) -> str:
    trained, curve = summary["folds"] > 1, summary["balanced_imcr"][:curve_steps]
    steps = sorted({round(i * (len(curve) - 1) / (CURVE_POINTS - 1)) for i in range(CURVE_POINTS)})
    times, errors = aligned(
        [[duration(step * summary["period"]) for step in steps], [percent(curve[step]) for step in steps]],
        ">" * len(steps),
    )
    decided = (
        f"{duration(summary['decision_seconds'])} (median); {percent(summary['decided'])} of runs get one"
    )
    gap = summary["calibration_error"]
    rows = [
        (
            "Balanced error",
            f"{percent(summary['mean_balanced_imcr'])} over all steps, each label counting the same",
        ),
        ("  after", times),
        ("  it is", errors),
        ("Time to decision", decided if summary["decided"] else "no run gets a decision"),
        ("Label flips", f"{summary['flips_per_minute']:.1f} a minute"),
        (
            "Calibration error",
            f"{percent(gap)} between confidence and accuracy" if gap is not None else "no label",
        ),
        ("Mean IMCR", f"{summary['mean_imcr']:.4f}, the paper's error, each run counting the same"),
        ("Formulas", f"{summary['formulas']:.0f}"),
        *([("Training", f"{summary['train_seconds']:.2f} s a fold")] if trained else []),
    ]
    tested = f"each held out in one of {summary['folds']} folds" if trained else "given to a saved model"
    labels = label_table(summary)
    return "\n".join(
        [
            f"{counted(summary['traces'], 'run')}, {tested}. Method: {summary['method']}.",
            "",
            *aligned(labels, "<" + ">" * (len(labels[0]) - 1)),
            "",
            *(f"{name:<18} {value}" for name, value in rows),
        ]
    )
