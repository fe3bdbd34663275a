"""The predictor: STL formulas, their weights over time, and what a score says about confidence."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tincl_ros.model.signals import Signal
from tincl_ros.stl.formula import Formula, horizon
from tincl_ros.stl.online import Schedule
from tincl_ros.stl.robustness import Floats

if TYPE_CHECKING:
    from tincl_ros.model.monitor import Monitor

UNKNOWN = "unknown"
MAX_HORIZON = 1_000_000


@dataclass(frozen=True)
class Rule:
    """A formula that speaks for the positive label when it holds, and against it when it does not."""

    formula: Formula
    scale: float | None = None

    @cached_property
    def horizon(self) -> int:
        return horizon(self.formula)

    def vote(self, robustness: Any) -> Any:
        """What a weight multiplies: the robustness, squashed into (-1, 1) if there is a scale."""
        # Plain arithmetic, unlike tanh, gives the same bits in NumPy, in Python and on every processor.
        return robustness if self.scale is None else robustness / (abs(robustness) + self.scale)


@dataclass(frozen=True, eq=False)
class Stage:
    """The weights in force from `step` until the next stage. Confidence is logistic in `slope` x |score|."""

    step: int
    weights: Floats
    slope: float = 1.0

    @cached_property
    def speaks(self) -> bool:
        return bool(self.weights.any())


@dataclass(frozen=True)
class Commitment:
    """A decision is made once `slope` x |score| reaches `log_odds`; if that is None, never early."""

    log_odds: float | None = None
    at_horizon: bool = True
    risk: float | None = None


@dataclass(frozen=True, eq=False)
class Predictor:
    """A trained model. `horizon` is its last step; `ranges` hold each channel's extremes in training."""

    method: str
    channels: tuple[str, ...]
    period: float
    horizon: int
    positive: str
    negative: str
    signals: tuple[Signal, ...]
    rules: tuple[Rule, ...]
    stages: tuple[Stage, ...]
    ranges: tuple[tuple[float, float], ...]
    decision_times: tuple[int, ...] = ()
    commitment: Commitment = Commitment()

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Predictor":
        from tincl_ros.model.file import read_model

        return read_model(path)

    def save(self, path: str | os.PathLike[str]) -> None:
        from tincl_ros.model.file import write_model

        write_model(self, path)

    def monitor(self) -> "Monitor":
        """A new monitor, for one car."""
        from tincl_ros.model.monitor import Monitor

        return Monitor(self)

    @property
    def weights(self) -> Floats:
        """A row a step, a column a formula."""
        rows = np.array([np.zeros(len(self.rules)), *(stage.weights for stage in self.stages)])
        return rows[self.stages_begun(range(self.horizon + 1))]

    def stages_begun(self, steps: ArrayLike) -> NDArray[np.intp]:
        """How many stages have begun at each of `steps`."""
        return np.searchsorted([stage.step for stage in self.stages], np.asarray(steps), side="right")

    @cached_property
    def stage_at(self) -> dict[int, Stage]:
        return {stage.step: stage for stage in self.stages}

    @cached_property
    def schedule(self) -> Schedule:
        return Schedule((rule.formula for rule in self.rules), [signal.name for signal in self.signals])

    def __getstate__(self) -> dict[str, object]:
        # The schedule's closures do not pickle, and are quickly made again.
        return {name: value for name, value in vars(self).items() if name != "schedule"}
