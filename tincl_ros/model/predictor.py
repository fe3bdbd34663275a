"""The predictor: STL formulas, their weights over time, and what a score says about confidence."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from tincl_ros.model.signals import Signal
from tincl_ros.stl.formula import And, Formula, Junction, Or, Predicate, horizon, negated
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

    @classmethod
    def base_rate(cls, signal: str, *, positive: bool) -> "Rule":
        """A score has no constant term, so the commoner label gets a formula that always, or never, holds."""
        far = Predicate(signal, True, -1e12)
        return cls((Or if positive else And)((far, negated(far))), scale=1e-6)

    @property
    def is_base_rate(self) -> bool:
        parts = self.formula.operands if isinstance(self.formula, Junction) else ()
        return len(parts) == 2 and parts[0] == negated(parts[1])


def vote(robustness: Any, scale: Any) -> Any:
    """What a weight multiplies: the robustness, squashed into (-1, 1) if there is a scale."""
    # Plain arithmetic, unlike tanh, gives the same bits on every processor.
    return robustness if scale is None else robustness / (abs(robustness) + scale)


@dataclass(frozen=True, eq=False)
class Stage:
    """The weights in force from `step` until the next stage. Confidence is logistic in `slope` x |score|."""

    step: int
    weights: Floats
    slope: float = 1.0

    @cached_property
    def weighted(self) -> NDArray[np.intp]:
        """The indices of the rules that have weight."""
        return np.flatnonzero(self.weights)

    @cached_property
    def speaks(self) -> bool:
        return len(self.weighted) > 0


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
    def calm_and_alarming(self) -> tuple[str, str]:
        """The labels as they are coloured: the positive one is the alarming one, unless it is `safe`."""
        labels = self.negative, self.positive
        return labels[::-1] if self.positive.lower() == "safe" else labels

    def signal_values(self, samples: Floats) -> dict[str, Floats]:
        """Every signal by name, from samples that are channels x steps, or channels x steps x traces."""
        return {
            signal.name: signal.of(samples[self.channels.index(signal.channel)]) for signal in self.signals
        }

    @property
    def stage_weights(self) -> Floats:
        """A row for each count of `stages_begun`, so the first is all zeros; a column a formula."""
        return np.array([np.zeros(len(self.rules)), *(stage.weights for stage in self.stages)])

    @property
    def weights(self) -> Floats:
        """A row a step, a column a formula."""
        return self.stage_weights[self.stages_begun(range(self.horizon + 1))]

    def stages_begun(self, steps: ArrayLike) -> NDArray[np.intp]:
        """How many stages have begun at each of `steps`."""
        return np.searchsorted([stage.step for stage in self.stages], np.asarray(steps), side="right")

    @cached_property
    def stage_at(self) -> dict[int, Stage]:
        return {stage.step: stage for stage in self.stages}

    @cached_property
    def schedule(self) -> Schedule:
        return Schedule([rule.formula for rule in self.rules], [signal.name for signal in self.signals])

    @cached_property
    def scales(self) -> Floats | None:
        """Either every rule has a scale, or none has."""
        scales = [rule.scale for rule in self.rules]
        return None if None in scales else np.array(scales)
