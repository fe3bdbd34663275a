"""The kinds of signal that depend on the present step alone."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from tincl_ros.stl.robustness import Floats


class Pointwise(NamedTuple):
    """`function` is elementwise. `definition` calls its `inputs` a and b; the model format fixes it."""

    function: Callable[..., Floats]
    inputs: int
    definition: str


def _length(along: Floats, across: Floats) -> Floats:
    return np.sqrt(along * along + across * across)


def _other_component(length: Floats, component: Floats) -> Floats:
    return np.sqrt(np.maximum(length * length - component * component, 0.0))


def _bearing(along: Floats, across: Floats) -> Floats:
    return np.arctan2(np.abs(across), along)


def _ratio(value: Floats, size: Floats) -> Floats:
    return value / np.maximum(size, 0.1)


def _approach(offset: Floats, velocity: Floats) -> Floats:
    return -np.sign(offset) * velocity


def _time_to_cover(distance: Floats, speed: Floats) -> Floats:
    # Capped, so that a car that never arrives has a finite time.
    return np.minimum(np.maximum(np.abs(distance), 0.1) / np.maximum(speed, 0.001), 20.0)


def _braking_to_stop(distance: Floats, speed: Floats) -> Floats:
    return np.square(np.maximum(speed, 0.0)) / (2 * np.maximum(np.abs(distance), 1.0))


POINTWISE = {
    "size": Pointwise(np.abs, 1, "abs(a)"),
    "sum": Pointwise(np.add, 2, "a + b"),
    "difference of": Pointwise(np.subtract, 2, "a - b"),
    "product": Pointwise(np.multiply, 2, "a * b"),
    "ratio": Pointwise(_ratio, 2, "a / max(b, 0.1)"),
    "length": Pointwise(_length, 2, "sqrt(a * a + b * b)"),
    "other component": Pointwise(_other_component, 2, "sqrt(max(a * a - b * b, 0))"),
    "bearing": Pointwise(_bearing, 2, "atan2(abs(b), a)"),
    "approach": Pointwise(_approach, 2, "-sign(a) * b"),
    "time to cover": Pointwise(_time_to_cover, 2, "min(max(abs(a), 0.1) / max(b, 0.001), 20)"),
    "braking to stop": Pointwise(_braking_to_stop, 2, "max(b, 0) ** 2 / (2 * max(abs(a), 1))"),
}
