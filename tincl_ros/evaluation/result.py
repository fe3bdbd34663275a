"""What predictors said about traces that they never saw, and how good that was."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tincl_ros.data.dataset import Dataset
from tincl_ros.evaluation import metrics
from tincl_ros.model.batch import Outcomes, Signs, outcomes
from tincl_ros.model.predictor import Predictor
from tincl_ros.stl.robustness import Floats


@dataclass(frozen=True, eq=False)
class Fold:
    """A predictor and the indices of the traces that it is tested on. A saved model took no time."""

    predictor: Predictor
    held_out: NDArray[np.intp]
    train_seconds: float = 0.0


@dataclass(frozen=True, eq=False)
class Evaluation:
    """Every trace of `dataset` is held out in exactly one fold. Arrays follow the order of its traces."""

    dataset: Dataset
    folds: tuple[Fold, ...]

    @property
    def positive(self) -> str:
        return self.folds[0].predictor.positive

    @property
    def negative(self) -> str:
        return self.folds[0].predictor.negative

    @cached_property
    def truth(self) -> Floats:
        """+1 for a trace of the positive label, else -1."""
        return np.where(np.array(self.dataset.labels) == self.positive, 1.0, -1.0)

    @cached_property
    def outcomes(self) -> Outcomes:
        """Traces x steps: each trace as its own fold's predictor saw it."""
        parts = [
            outcomes(fold.predictor, [self.dataset.traces[i] for i in fold.held_out]) for fold in self.folds
        ]
        order = np.argsort(np.concatenate([fold.held_out for fold in self.folds]))
        return Outcomes(*(np.concatenate(field)[order] for field in zip(*parts, strict=True)))

    @cached_property
    def errors(self) -> Floats:
        """Traces x steps: 1 for a wrong label, 0.5 for `unknown`, 0 for the right one."""
        return metrics.errors(self.outcomes.signs, self.truth)

    @property
    def decisions(self) -> tuple[NDArray[np.intp], Signs]:
        """Each trace's deciding step and sign. With no decision they are the last step and 0."""
        return self.outcomes.decided_at, self.outcomes.decisions

    @cached_property
    def calibration(self) -> metrics.Calibration:
        known = self.outcomes.signs != 0
        return metrics.calibration(self.outcomes.confidence[known], self.errors[known] == 0)

    def summary(self) -> dict[str, Any]:
        """The figures of `tincl evaluate --json`."""
        errors, predictors = self.errors, [fold.predictor for fold in self.folds]
        by_class = {self.negative: errors[self.truth < 0], self.positive: errors[self.truth > 0]}
        return {
            "traces": len(self.dataset),
            "folds": len(self.folds),
            "period": predictors[0].period,
            **metrics.misclassification(errors),
            "train_seconds": float(np.mean([fold.train_seconds for fold in self.folds])),
            "formulas": float(np.mean([len(predictor.rules) for predictor in predictors])),
            **metrics.decision_quality(*self.decisions, self.truth, errors.shape[1]),
            "calibration_error": self.calibration.error,
            "per_class": {
                label: {"traces": len(rows), **metrics.misclassification(rows)}
                for label, rows in by_class.items()
                if len(rows)
            },
        }
