"""The black box to beat: a random forest for each step, on the raw prefix."""

import numpy as np
from joblib import Parallel, delayed
from sklearn.ensemble import RandomForestClassifier

from benchmarks.sets import Task


def _prefix(traces: np.ndarray, step: int) -> np.ndarray:
    return traces[:, :, : step + 1].reshape(len(traces), -1)


def _forest(traces: np.ndarray, labels: np.ndarray, step: int) -> RandomForestClassifier:
    return RandomForestClassifier(100, random_state=0).fit(_prefix(traces, step), labels)


def _fit_only(traces: np.ndarray, labels: np.ndarray, step: int) -> None:
    _forest(traces, labels, step)


def _wrong(
    train: tuple[np.ndarray, np.ndarray], test: tuple[np.ndarray, np.ndarray], step: int
) -> np.ndarray:
    return _forest(*train, step).predict(_prefix(test[0], step)) != test[1]


def fit_forests(traces: np.ndarray, labels: np.ndarray) -> None:
    """A process a core and nothing sent back, which is the quickest way to fit them."""
    Parallel(-1)(delayed(_fit_only)(traces, labels, step) for step in range(traces.shape[2]))


def forest_imcr(task: Task) -> np.ndarray:
    wrong = []
    for train, test in ((task.arrays(train), task.arrays(test)) for train, test in task.splits):
        wrong.append(Parallel(-1)(delayed(_wrong)(train, test, step) for step in range(train[0].shape[2])))
    return np.concatenate(wrong, axis=1).mean(axis=1)
