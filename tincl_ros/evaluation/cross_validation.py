"""Stratified cross-validation. No fold's training sees anything of its test traces but their length."""

import time

import numpy as np
from numpy.typing import NDArray

from tincl_ros.data.checks import warn_if_flattering
from tincl_ros.data.dataset import Dataset
from tincl_ros.errors import InputError, require
from tincl_ros.evaluation.result import Evaluation, Fold
from tincl_ros.learning.fit import fit_prepared
from tincl_ros.learning.options import Options, Progress, no_progress
from tincl_ros.learning.training_set import TrainingSet, training_set

Indices = NDArray[np.intp]


def cross_validate(
    dataset: Dataset, options: Options, folds: int = 3, progress: Progress = no_progress
) -> Evaluation:
    whole = training_set(dataset, options.horizon)
    results: list[Fold] = []
    for training, held_out in stratified_splits(whole, folds, options.seed):
        progress("Folds", len(results), folds)
        started = time.perf_counter()
        predictor = fit_prepared(whole.subset(training), options, progress)
        results.append(Fold(predictor, held_out, time.perf_counter() - started))
    progress("Folds", folds, folds)
    warn_if_flattering(whole.data)
    return Evaluation(whole.data, tuple(results))


def stratified_splits(whole: TrainingSet, folds: int, seed: int) -> list[tuple[Indices, Indices]]:
    """Each fold's training and test indices."""
    require("train", "sklearn")
    from sklearn.model_selection import StratifiedKFold

    if folds < 2:
        raise InputError(f"folds must be at least 2, not {folds}")
    for label, sign in (whole.negative, -1), (whole.positive, 1):
        if (count := int((whole.signs == sign).sum())) < folds:
            raise InputError(
                f"{whole.data.source}: {folds} folds need {folds} traces of each label, "
                f"and {label!r} has {count}"
            )
    return list(StratifiedKFold(folds, shuffle=True, random_state=seed).split(whole.signs, whole.signs))
