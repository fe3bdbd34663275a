"""What a signal is called, its unit, and how its numbers are printed."""

import math
from functools import lru_cache
from typing import NamedTuple

from tincl_ros.model.model import Model
from tincl_ros.model.signals import Signal

UNITS = {
    **dict.fromkeys(["x", "y", "z", "ahead", "left", "up"], "m"),
    **dict.fromkeys(["vx", "vy", "vz", "v_ahead", "v_left", "v_up", "speed", "ego_speed", "closing"], "m/s"),
    "yaw_rate": "rad/s",
}
_PER_SECOND = {"": "per second", "m": "m/s", "m/s": "m/s²", "m/s²": "m/s³", "rad/s": "rad/s²"}
_RATES = {
    "speed": "acceleration",
    "acceleration": "jerk",
    "ahead": "v_ahead",
    "left": "v_left",
    "up": "v_up",
    "v_ahead": "relative acceleration",
    "v_left": "sideways acceleration",
    "ego_speed": "ego's acceleration",
}


class Quantity(NamedTuple):
    """A signal times `factor` is the quantity `name`, in `unit`.

    `averaged` is the steps that it is a mean over, or 0 for the moving average.
    """

    name: str
    unit: str
    factor: float = 1.0
    averaged: int | None = None


def quantity_of(model: Model, signal: Signal) -> Quantity:
    """In SI units, where formulas count changes by the step."""
    if signal.kind == "mean":
        source = quantity_of(model, model.signal_named[signal.channel])
        if source.averaged is None:
            return source._replace(averaged=signal.window)
    if signal.words or signal.sources:
        return Quantity(signal.words or signal.name, signal.unit)
    found = Quantity(signal.channel, "m" if signal.channel == "gap" else UNITS.get(signal.channel, ""))
    for _ in range({"difference": 1, "trend": 1, "second difference": 2}.get(signal.kind, 0)):
        name = _RATES.get(found.name, f"the rate of change of {found.name}")
        found = Quantity(
            name, _PER_SECOND.get(found.unit, f"{found.unit} per second"), found.factor / model.period
        )
    return found._replace(averaged=0) if signal.kind in ("average", "trend") else found


def unit_of(signal: Signal) -> str:
    """The unit of the signal's own values, or nothing if its name tells none."""
    return signal.unit or ("" if signal.sources else UNITS.get(signal.channel, ""))


def seconds(model: Model, step: int) -> str:
    return _seconds(step * model.period)


@lru_cache(maxsize=4096)
def _seconds(value: float) -> str:
    return f"{value:.6g} s"


def digits_text(value: float, margin: float, least: int, rounding: int = 0) -> str:
    """`value` with `least` significant digits, or enough to show that it is `margin` off a threshold.

    A `rounding` of 1 rounds up, and of -1 down.
    """
    size = abs(value)
    if size < 1e-5 * margin:
        return "0"
    if not 1e-100 < size < 1e15:
        return f"{value:.{least}g}"
    leading = math.floor(math.log10(size)) + 1
    digits = leading - math.floor(math.log10(margin)) if 1e-100 < margin < 1 else leading
    digits = least if digits < least else 17 if digits > 17 else digits
    if rounding:
        # Just under half of the last digit, so that a value which is round already stays.
        value += rounding * 0.499999 * 10.0 ** (leading - digits)
    return f"{value:.{digits + (abs(value) + 0.5 >= 10**digits)}g}"
