"""What passes between `load_dataset` and the readers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Hints:
    """What the user said about the files. `load_dataset` explains each."""

    names: Sequence[str] | None = None
    channels: Sequence[str] | None = None
    trace_column: str | None = None
    label_column: str | None = None
    time_column: str | None = None
    time_unit: str | None = None
    encoding: str | None = None
    axes: str | None = None
    labelled: bool = True


@dataclass
class Run:
    """A trace as its file has it: channels x samples, NaN where missing, at rising `times` in seconds."""

    samples: Floats
    name: str | None = None
    label: str | None = None
    times: Floats | None = None


@dataclass
class Recording:
    """One file. `channels` is None if it does not name them; `period` is set if it states one."""

    path: Path
    runs: list[Run]
    channels: Sequence[str] | None = None
    period: float | None = None
    warnings: list[str] = field(default_factory=list)
