"""Error rates, the quality of decisions, and calibration."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tincl_ros.model.batch import Signs, harmonic_mean
from tincl_ros.stl.robustness import Floats

CALIBRATION_BINS = 10


def errors(signs: Signs, truth: Floats) -> Floats:
    """Traces x steps. As in the paper, `unknown` is a coin toss and counts as half an error."""
    return (1 - signs * truth[:, None]) / 2


def misclassification(errors: Floats) -> dict[str, Any]:
    """The IMCR, which is the TMCR at each step, with its mean and its last value."""
    imcr = errors.mean(axis=0)
    return {"imcr": imcr.tolist(), "mean_imcr": float(imcr.mean()), "final_error": float(imcr[-1])}


def decision_quality(
    steps: NDArray[np.intp], signs: Signs, truth: Floats, samples: int
) -> dict[str, float | None]:
    """Accuracy is among the decided traces. In the harmonic mean, an undecided one is wrong and late."""
    right, decided = signs == truth, signs != 0
    earliness = float(np.mean(steps + 1)) / samples
    return {
        "decided": float(decided.mean()),
        "decision_accuracy": float(right[decided].mean()) if decided.any() else None,
        "earliness": earliness,
        "harmonic_mean": float(harmonic_mean(float(right.mean()), earliness)),
    }


@dataclass(frozen=True, eq=False)
class Calibration:
    """For each occupied bin of confidence: how many labels, their mean confidence, and the share right."""

    counts: NDArray[np.intp]
    confidence: Floats
    accuracy: Floats

    @property
    def error(self) -> float | None:
        """The expected calibration error; None if no label was ever given."""
        gaps = np.abs(self.confidence - self.accuracy)
        return float(np.average(gaps, weights=self.counts)) if len(gaps) else None


def calibration(confidence: Floats, right: NDArray[np.bool_]) -> Calibration:
    """Over equal bins from 0.5, the least that the likelier of two labels can have, to 1."""
    bins = np.minimum(((confidence - 0.5) * 2 * CALIBRATION_BINS).astype(int), CALIBRATION_BINS - 1)
    counts = np.bincount(bins)
    used = counts > 0
    means = [np.bincount(bins, values)[used] / counts[used] for values in (confidence, right)]
    return Calibration(counts[used], *means)
