"""The data set: evenly spaced traces with their names and labels. One that exists is valid."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from tincl_ros.errors import InputError, listing


@dataclass(frozen=True, eq=False)
class Dataset:
    """Traces of float64, each channels x steps. They may differ in length; `labels` may be absent."""

    traces: tuple[NDArray[np.float64], ...]
    names: tuple[str, ...]
    labels: tuple[str, ...] | None
    channels: tuple[str, ...]
    period: float
    source: str = "the data"

    def __post_init__(self) -> None:
        if not self.traces or not self.channels:
            raise InputError(f"{self.source}: holds no samples")
        if len(self.names) != len(self) or (self.labels is not None and len(self.labels) != len(self)):
            raise InputError(f"{self.source}: {len(self)} traces need as many names and labels")
        if not 0 < self.period < np.inf:
            raise InputError(f"{self.source}: the period must be a positive number, not {self.period}")
        for kind, names in ("trace", self.names), ("channel", self.channels):
            if repeated := [name for name, count in Counter(names).items() if count > 1]:
                raise InputError(f"{self.source}: more than one {kind} is named {listing(repeated)}")
        for name, trace in zip(self.names, self.traces, strict=True):
            if trace.ndim != 2 or trace.shape[0] != len(self.channels) or trace.shape[1] == 0:
                raise InputError(
                    f"{self.source}: trace {name!r} has shape {trace.shape}, "
                    f"not {len(self.channels)} channels by at least one step"
                )
            if not np.isfinite(trace).all():
                raise InputError(f"{self.source}: trace {name!r} holds a value that is not finite")

    def __len__(self) -> int:
        return len(self.traces)

    def subset(self, indices: Iterable[int]) -> "Dataset":
        """The traces at `indices`, sharing their memory with this set."""
        chosen = list(indices)
        return replace(
            self,
            traces=tuple(self.traces[i] for i in chosen),
            names=tuple(self.names[i] for i in chosen),
            labels=None if self.labels is None else tuple(self.labels[i] for i in chosen),
        )

    def select(self, channels: Sequence[str]) -> "Dataset":
        """Only `channels`, in that order."""
        if tuple(channels) == self.channels:
            return self
        if missing := [name for name in channels if name not in self.channels]:
            raise InputError(
                f"{self.source}: no channel {listing(missing)}; it has {listing(self.channels, 20)}"
            )
        rows = [self.channels.index(name) for name in channels]
        return replace(self, traces=tuple(trace[rows] for trace in self.traces), channels=tuple(channels))
