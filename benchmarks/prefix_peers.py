"""The black boxes to beat on naval and UCR: a classifier for each step, fitted to the prefix up to it."""

import sys
from collections.abc import Callable
from importlib.metadata import version
from inspect import getsource
from pathlib import Path
from typing import Any

import numpy as np
from joblib import Memory, Parallel, delayed
from sklearn.ensemble import RandomForestClassifier

# Their errors take ten minutes and do not depend on our learner, so the environment keeps them.
CACHE = Memory(Path(sys.prefix) / "peer-errors", verbose=0)
SHORTEST_FOR_MINIROCKET = 9

# Traces x signals x steps, and their labels.
Arrays = tuple[np.ndarray, np.ndarray]
# From prefixes and their labels to a function that labels other prefixes.
Peer = Callable[[np.ndarray, np.ndarray], Callable[[np.ndarray], Any]]


def forest(prefixes: np.ndarray, labels: np.ndarray) -> Callable[[np.ndarray], Any]:
    model = RandomForestClassifier(100, random_state=0).fit(prefixes.reshape(len(prefixes), -1), labels)
    return lambda others: model.predict(others.reshape(len(others), -1))


def minirocket(prefixes: np.ndarray, labels: np.ndarray) -> Callable[[np.ndarray], Any]:
    from aeon.classification.convolution_based import MiniRocketClassifier

    # Its own convolutions pad with zeros too.
    padding = (0, 0), (0, 0), (max(SHORTEST_FOR_MINIROCKET - prefixes.shape[2], 0), 0)
    model = MiniRocketClassifier(random_state=0).fit(np.pad(prefixes, padding), labels)
    return lambda others: model.predict(np.pad(others, padding))


def wrong_by_step(peer: Peer, train: Arrays, test: Arrays) -> np.ndarray:
    """Steps x test traces: whether the peer's label is wrong."""
    return np.array(_cached(peer, train, test, getsource(peer), version("aeon"), version("scikit-learn")))


@CACHE.cache
def _cached(peer: Peer, train: Arrays, test: Arrays, *key: str) -> list[np.ndarray]:
    return list(Parallel(-1)(delayed(_wrong)(peer, train, test, step) for step in range(train[0].shape[2])))


def _wrong(peer: Peer, train: Arrays, test: Arrays, step: int) -> np.ndarray:
    return np.asarray(peer(train[0][:, :, : step + 1], train[1])(test[0][:, :, : step + 1]) != test[1])


def fit_forests(traces: np.ndarray, labels: np.ndarray) -> None:
    """A process a core and nothing sent back, which is the quickest way to fit them."""
    Parallel(-1)(delayed(_fit_forest)(traces[:, :, : step + 1], labels) for step in range(traces.shape[2]))


def _fit_forest(prefixes: np.ndarray, labels: np.ndarray) -> None:
    forest(prefixes, labels)
