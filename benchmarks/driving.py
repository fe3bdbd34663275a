"""The rolling method beside LightGBM on five driving tasks: error, calibration and training time."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from benchmarks.driving_peers import Classifier, label_numbers, lightgbm, rolling, spread_steps
from benchmarks.pages import table
from benchmarks.sets import data_file
from tincl_ros import Dataset, load_dataset
from tincl_ros.evaluation.cross_validation import cross_validate, stratified_splits
from tincl_ros.evaluation.metrics import JudgedSteps
from tincl_ros.learning.options import Options

TASKS = ["sumo_style", "cqut_yield", "us101_cutin", "ngsim_brake", "openacc_driver3"]
TESTED_STEPS = 12

Learn = Callable[[Dataset, int, int | None], Classifier]


def driving_task(name: str) -> Dataset:
    return load_dataset(data_file(f"driving/{name}.csv"))


def cross_validated(learn: Learn, dataset: Dataset, seed: int, jobs: int | None = None) -> dict[str, Any]:
    """The figures of `tincl evaluate` at evenly spread steps, over three folds of whole groups."""
    steps, names, seconds = spread_steps(dataset, TESTED_STEPS), dataset.label_names, []
    chances = np.empty((len(dataset), len(steps), len(names)))
    for training, test in stratified_splits(dataset, 3, seed):
        some, started = dataset.subset(training), time.perf_counter()
        classify = learn(some, seed, jobs)
        seconds.append(time.perf_counter() - started)
        chances[test] = classify(dataset.subset(test).traces, steps)
    truths = [np.full(len(steps), label, np.int8) for label in label_numbers(dataset)]
    judged = JudgedSteps.of_probabilities(names, dataset.period, truths, list(chances))
    return {**judged.summary(), "train_seconds": float(np.mean(seconds))}


def run() -> str:
    tasks = {name: driving_task(name) for name in TASKS}
    for learn in rolling, lightgbm:
        learn(tasks["us101_cutin"], 0, None)
    results = {
        name: [cross_validated(learn, task, 0) for learn in (rolling, lightgbm)]
        for name, task in tasks.items()
    }
    keys = ["mean_balanced_imcr", "calibration_error", "train_seconds"]
    figures = np.array([[[one[key] for one in pair] for key in keys] for pair in results.values()])
    evaluations = {name: cross_validate(task, Options(method="rolling")) for name, task in tasks.items()}

    def cells(values: np.ndarray) -> list[str]:
        return [
            f"{ours:.{digits}f} ({theirs:.{digits}f})"
            for digits, (ours, theirs) in zip((3, 3, 2), values, strict=True)
        ]

    def by_label(ours: dict[str, Any], theirs: dict[str, Any]) -> str:
        return ", ".join(
            f"{label} {own['mean_imcr']:.2f} ({theirs['per_class'][label]['mean_imcr']:.2f})"
            for label, own in ours["per_class"].items()
        )

    rows = [
        [name, *cells(values), by_label(*results[name]), f"{evaluations[name].summary()['formulas']:.0f}"]
        for name, values in zip(TASKS, figures, strict=True)
    ]
    means = figures.mean(axis=0)
    header = [
        "Rolling (LightGBM)",
        "Balanced error",
        "Calibration error",
        "Seconds to fit",
        "Error by label",
        "Formulas",
    ]
    flips = evaluations["sumo_style"].outcomes.after(10).summary()["flips_per_minute"]
    return (
        f"{table(header, [*rows, ['Mean', *cells(means), '', '']])}\n\n"
        f"The rolling method has {means[0, 0] / means[0, 1]:.2f} times LightGBM's error, and trains "
        f"{means[2, 1] / means[2, 0]:.1f} times as fast. On sumo_style, after 10 s in view, a car's label "
        f"flips {flips:.2f} times a minute."
    )
