"""A data set made ready to learn from: two classes, and traces of one length."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tincl_ros.data.dataset import Dataset
from tincl_ros.errors import InputError, listing, log
from tincl_ros.model.predictor import MAX_HORIZON, UNKNOWN
from tincl_ros.model.signals import Signal
from tincl_ros.stl.robustness import Floats

SHARE_REACHING_HORIZON = 0.95
# The search works in single precision, and squares of samples must stay finite.
LARGEST_SAMPLE = 1e30
# Traces copied at a time, few enough to stay in the processor's cache.
BLOCK = 128


@dataclass(frozen=True, eq=False)
class TrainingSet:
    """Every trace of `data` ends at the horizon. `signs` are +1 for the positive label and -1."""

    data: Dataset
    positive: str
    negative: str
    signs: Floats

    @property
    def horizon(self) -> int:
        return int(self.data.traces[0].shape[1]) - 1

    def __len__(self) -> int:
        return len(self.data)

    def subset(self, indices: NDArray[np.intp]) -> "TrainingSet":
        return replace(self, data=self.data.subset(indices.tolist()), signs=self.signs[indices])

    def samples(self, channel: str) -> Floats:
        """One channel, steps x traces. It is a copy: a whole second data set might not fit in memory."""
        row = self.data.channels.index(channel)
        samples = np.empty((self.horizon + 1, len(self)))
        for first in range(0, len(self), BLOCK):
            block = [trace[row] for trace in self.data.traces[first : first + BLOCK]]
            samples[:, first : first + BLOCK] = np.array(block).T
        return samples

    def values_of(self, signals: Iterable[Signal]) -> dict[str, Floats]:
        return {signal.name: signal.of(self.samples(signal.channel)) for signal in signals}

    def ranges(self) -> tuple[tuple[float, float], ...]:
        """The least and the greatest sample of each channel."""
        extremes = []
        for first in range(0, len(self), BLOCK):
            block = np.concatenate(self.data.traces[first : first + BLOCK], axis=1)
            extremes += [block.min(axis=1), block.max(axis=1)]
        ranges = tuple(zip(np.min(extremes, axis=0).tolist(), np.max(extremes, axis=0).tolist(), strict=True))
        for channel, (low, high) in zip(self.data.channels, ranges, strict=True):
            if abs(worst := max(low, high, key=abs)) > LARGEST_SAMPLE:
                raise InputError(
                    f"{self.data.source}: channel {channel!r} holds {worst:.3g}, beyond the limit of "
                    f"{LARGEST_SAMPLE:g}; if that stands for a missing value, leave the cell empty"
                )
        return ranges

    def folds(self, count: int, random: np.random.Generator) -> NDArray[np.intp]:
        """A fold for each trace, with each class spread evenly over the folds."""
        folds = np.empty(len(self), dtype=np.intp)
        folds[np.lexsort((random.random(len(self)), self.signs))] = np.arange(len(self)) % count
        return folds


def training_set(dataset: Dataset, horizon: int | None) -> TrainingSet:
    """Cut the traces to the horizon, leave out those that fall short of it, and check the labels."""
    _two_labels(dataset, "")
    last_steps = np.array([trace.shape[1] - 1 for trace in dataset.traces])
    if horizon is None:
        horizon = int(np.sort(last_steps)[len(dataset) - math.ceil(SHARE_REACHING_HORIZON * len(dataset))])
    if horizon > (most := min(last_steps.max(), MAX_HORIZON)):
        raise InputError(f"{dataset.source}: the horizon can be at most step {most}, not {horizon}")
    kept, names = dataset, np.array(dataset.names)
    if (last_steps != horizon).any():
        kept = dataset.subset(np.flatnonzero(last_steps >= horizon).tolist())
        kept = replace(kept, traces=tuple(trace[:, : horizon + 1] for trace in kept.traces))
    negative, positive = _two_labels(kept, f" among the traces that reach step {horizon}")
    if len(short := names[last_steps < horizon]):
        log.warning(
            f"left out {len(short)} traces that end before the horizon, step {horizon}: {listing(short)}"
        )
    if len(long := names[last_steps > horizon]):
        log.warning(f"cut {len(long)} traces at the horizon, step {horizon}: {listing(long)}")
    return TrainingSet(kept, positive, negative, np.where(np.array(kept.labels) == positive, 1.0, -1.0))


def _two_labels(dataset: Dataset, among: str) -> list[str]:
    """The negative label, then the positive: the greater number, or the later in the alphabet."""
    if dataset.labels is None:
        raise InputError(f"{dataset.source}: has no labels, and training needs two")
    labels = sorted(set(dataset.labels))
    if len(labels) != 2:
        count = "only one class" if len(labels) == 1 else f"{len(labels)} classes"
        raise InputError(
            f"{dataset.source}: has {count}{among} ({listing(labels)}); training needs exactly two"
        )
    if not all(isinstance(label, str) and label and label != UNKNOWN for label in labels):
        raise InputError(f"{dataset.source}: a label must be text, and not empty or {UNKNOWN!r}")
    try:
        return sorted(labels, key=float)
    except ValueError:
        return labels
