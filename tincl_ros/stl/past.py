"""Functions of the recent past, written once against `Operations` and computed in two ways.

`Batch` computes them over whole traces, and `stl.stream` sample by sample. The two agree to the last bit.
"""

from collections.abc import Callable, Mapping
from functools import reduce
from operator import neg, sub
from typing import Any, Protocol, TypeVar

import numpy as np

from tincl_ros.errors import InputError
from tincl_ros.stl.elementwise import maximum, minimum, where
from tincl_ros.stl.formula import Formula, Junction, Not, Predicate, Temporal, seeks_minimum
from tincl_ros.stl.robustness import Floats, Indices, empty_robustness

Series = TypeVar("Series")


class Operations(Protocol[Series]):
    """A series has a value at every step. Windows are cut short at step 0."""

    def apply(self, function: Callable[..., Floats], *arguments: Series | float) -> Series:
        """An elementwise function of series and numbers. It must take arrays, and plain floats."""

    def window(self, combine: np.ufunc, series: Series, steps: int) -> Series:
        """The minimum, maximum or sum of the present value and the `steps` before it."""

    def delay(self, series: Series, steps: int) -> Series:
        """The value of `steps` ago, or the first one if there was none then."""

    def step(self) -> Series:
        """The step's number."""


def past_robustness(formula: Formula, signals: Mapping[str, Series], past: Operations[Series]) -> Series:
    """The robustness of a past-time formula at every step."""
    match formula:
        case Predicate():
            return _margin(formula, signals[formula.signal], past)
        case Not():
            return past.apply(neg, past_robustness(formula.operand, signals, past))
        case Junction():
            combine = minimum if seeks_minimum(formula) else maximum
            parts = (past_robustness(part, signals, past) for part in formula.operands)
            return reduce(lambda one, other: past.apply(combine, one, other), parts)
        case Temporal():
            if not formula.is_past:
                raise InputError(f"{formula.keyword!r} reads the future, which is not known yet")
            found = _over_window(formula, signals, past)
            if not formula.start:
                return found
            delayed, empty = past.delay(found, formula.start), empty_robustness(formula)
            return past.apply(_once_begun, delayed, past.step(), float(formula.start), empty)


def _over_window(formula: Temporal, signals: Mapping[str, Series], past: Operations[Series]) -> Series:
    operand, steps = formula.operand, formula.end - formula.start
    if isinstance(operand, Predicate):
        # The extreme of the signal itself, which clauses that differ only in their threshold share.
        extreme = np.minimum if seeks_minimum(formula) == operand.above else np.maximum
        return _margin(operand, past.window(extreme, signals[operand.signal], steps), past)
    extreme = np.minimum if seeks_minimum(formula) else np.maximum
    return past.window(extreme, past_robustness(operand, signals, past), steps)


def _margin(predicate: Predicate, series: Series, past: Operations[Series]) -> Series:
    if predicate.above:
        return past.apply(sub, series, float(predicate.threshold))
    return past.apply(sub, float(predicate.threshold), series)


def _once_begun(value: Floats, step: Floats, start: Floats, empty: Floats) -> Floats:
    return where(step >= start, value, empty)


class Batch:
    """Series are flat arrays of traces laid end to end. `steps` has each sample's step in its trace."""

    def __init__(self, steps: Indices) -> None:
        self._steps = steps
        self._places = np.arange(len(steps))

    def apply(self, function: Callable[..., Floats], *arguments: Any) -> Floats:
        return function(*arguments)

    def window(self, combine: np.ufunc, series: Floats, steps: int) -> Floats:
        if combine is np.add:
            # Each window is summed by itself, so that its rounding owes nothing to earlier samples.
            bounds = np.stack([self._ago(steps), self._places + 1], axis=1).ravel()
            return np.add.reduceat(series, bounds[:-1])[::2]
        covered = 0
        while covered < steps:
            shift = min(covered + 1, steps - covered)
            series, covered = combine(series, series[self._ago(shift)]), covered + shift
        return series

    def delay(self, series: Floats, steps: int) -> Floats:
        return series[self._ago(steps)]

    def step(self) -> Floats:
        return self._steps.astype(float)

    def _ago(self, steps: int) -> Indices:
        return self._places - np.minimum(self._steps, steps)
