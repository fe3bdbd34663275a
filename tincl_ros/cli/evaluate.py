"""`tincl evaluate`."""

import json
from pathlib import Path
from typing import Annotated, Any

from typer import Option

from tincl_ros.cli.options import AsJson, Data, refuse_to_overwrite_input
from tincl_ros.cli.progress import progress_bar
from tincl_ros.cli.reading import Reading
from tincl_ros.cli.training import Training
from tincl_ros.errors import InputError, log, require
from tincl_ros.evaluation.held_out import evaluate_model
from tincl_ros.evaluation.result import Evaluation
from tincl_ros.model.predictor import Predictor

FOLDS = 3
CURVE_POINTS = 9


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
    print(json.dumps(summary) if as_json else _table(summary))
    if report is not None:
        from tincl_ros.report import write_report

        write_report(report, evaluation)


def _cross_validated(data: list[Path], reading: Reading, training: Training, folds: int) -> Evaluation:
    from tincl_ros.evaluation.cross_validation import cross_validate

    dataset = reading.load(data)
    with progress_bar() as progress:
        return cross_validate(dataset, training, folds, progress)


def _table(summary: dict[str, Any]) -> str:
    def share(key: str) -> str:
        return "none" if summary[key] is None else f"{summary[key]:.4f}"

    imcr, trained = summary["imcr"], summary["folds"] > 1
    steps = sorted({round(i * (len(imcr) - 1) / (CURVE_POINTS - 1)) for i in range(CURVE_POINTS)})
    rows = [
        ("Traces", f"{summary['traces']}" + (f", in {summary['folds']} folds" if trained else "")),
        ("Mean IMCR", share("mean_imcr")),
        ("Final error", share("final_error")),
        *(
            (
                f"  {label}",
                "mean IMCR {mean_imcr:.4f}, final error {final_error:.4f}, {traces} traces".format(**one),
            )
            for label, one in summary["per_class"].items()
        ),
        ("Step", "  ".join(f"{step:<5}" for step in steps)),
        ("  error", "  ".join(f"{imcr[step]:.3f}" for step in steps)),
        ("Decided", share("decided")),
        ("Decision accuracy", share("decision_accuracy")),
        ("Earliness", share("earliness")),
        ("Harmonic mean", share("harmonic_mean")),
        ("Calibration error", share("calibration_error")),
        ("Formulas", f"{summary['formulas']:.0f}"),
        *([("Training", f"{summary['train_seconds']:.2f} s a fold")] if trained else []),
    ]
    return "\n".join(f"{name:<18} {value}".rstrip() for name, value in rows)
