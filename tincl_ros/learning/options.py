"""What a user may choose about training."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from numbers import Integral, Real

from tincl_ros.cluster import core_count
from tincl_ros.errors import InputError, listing
from tincl_ros.model.predictor import MAX_HORIZON

MAX_DEPTH = 5

# Told the name of a task, and how much of its total is done.
Progress = Callable[[str, int, int], None]


def no_progress(task: str, done: int, total: int) -> None:
    """Show nothing."""


@dataclass(frozen=True, kw_only=True)
class Options:
    """`tincl train`'s options. None leaves the choice to the method or to the data."""

    method: str = "boosted"
    times: str | Sequence[int] | None = None
    weights: str = "learned"
    depth: int = 2
    derived: bool | None = None
    horizon: int | None = None
    max_formulas: int | None = None
    risk: float | None = None
    seed: int = 0
    jobs: int | None = None
    scheduler: str | None = None

    def __post_init__(self) -> None:
        _check_choice("method", self.method, ["boosted", "paper"])
        _check_choice("weights", self.weights, ["learned", "uniform"])
        _check_whole("depth", self.depth, 1, MAX_DEPTH)
        _check_whole("seed", self.seed, 0, 2**32 - 1)
        if self.horizon is not None:
            _check_whole("horizon", self.horizon, 0, MAX_HORIZON)
        if self.max_formulas is not None:
            _check_whole("max-formulas", self.max_formulas, 1, 1000)
        if self.risk is not None and not (isinstance(self.risk, Real) and 0 < self.risk < 0.5):
            raise InputError(f"risk is a share of decisions, above 0 and below 0.5, not {self.risk!r}")
        core_count(self.jobs)
        self.listed_times()

    @property
    def uses_derived(self) -> bool:
        return self.method == "boosted" if self.derived is None else self.derived

    def listed_times(self) -> list[int] | None:
        """The decision times, where the user gave them as steps."""
        if self.times is None or (isinstance(self.times, str) and self.times in ("analysis", "all")):
            return None
        try:
            items = self.times.split(",") if isinstance(self.times, str) else self.times
            steps = sorted({int(str(item)) for item in items})
        except (TypeError, ValueError):
            steps = []
        if not steps or steps[0] < 0:
            raise InputError(f"times must be 'analysis', 'all' or steps such as 12,20, not {self.times!r}")
        return steps


def _check_choice(name: str, value: str, choices: list[str]) -> None:
    if value not in choices:
        raise InputError(f"{name} must be one of {listing(choices)}, not {value!r}")


def _check_whole(name: str, value: int, least: int, most: int) -> None:
    if not (isinstance(value, Integral) and least <= value <= most):
        raise InputError(f"{name} must be a whole number from {least} to {most}, not {value!r}")
