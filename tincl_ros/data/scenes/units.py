"""A scene's columns in metres, seconds and radians, checked against the way its vehicles move."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from tincl_ros.data.recording import Floats
from tincl_ros.data.scenes.layouts import LENGTHS, SPEEDS
from tincl_ros.data.scenes.motion import Indices
from tincl_ros.errors import InputError

# From each way to write a heading, to radians anticlockwise from the x axis.
HEADING_UNITS: dict[str, Callable[[Floats], Floats]] = {
    "rad": np.asarray,
    "deg": np.radians,
    "compass": lambda degrees: np.radians(90 - degrees),
}
_MOVES_CHECKED = 20_000


def to_metres(numbers: dict[str, Floats], units: dict[str, str]) -> None:
    for roles, scales in (("x", "y", "z"), LENGTHS), (("vx", "vy", "speed"), SPEEDS):
        for role in set(roles) & set(numbers) & set(units):
            numbers[role] = numbers[role] * scales[units[role]]


def check_motion(
    path: Path, numbers: dict[str, Floats], first: Indices, unit: str | None, warnings: list[str]
) -> None:
    """Compare speeds and headings with the positions, and turn headings from `unit` into radians."""
    rows, speeds, directions = _clear_moves(numbers, first)
    if (
        len(rows) >= 10
        and np.median(speeds) < 0.002
        and max(np.abs(numbers[axis]).max() for axis in "xy") <= 180
    ):
        raise InputError(
            f"{path}: x and y hardly change, as if they were longitude and latitude; give metres"
        )
    for roles in ("vx", "vy"), ("speed",):
        if roles[0] in numbers:
            stated = np.sqrt(sum(numbers[role][rows] ** 2 for role in roles))
            if _speeds_are_usable(stated, speeds, warnings):
                break
            for role in roles:
                del numbers[role]
    if "heading" in numbers:
        unit = _heading_unit(numbers["heading"][rows], directions, unit, warnings)
        numbers["heading"] = HEADING_UNITS[unit](numbers["heading"])


def _clear_moves(numbers: dict[str, Floats], first: Indices) -> tuple[Indices, Floats, Floats]:
    """Some rows spread over the file at which a vehicle was moving, with its speed and direction there."""
    rows = np.arange(0, len(first), 1 + len(first) // _MOVES_CHECKED)
    earlier = np.maximum(rows - 2, first[rows])
    dx, dy, seconds = (numbers[role][rows] - numbers[role][earlier] for role in ("x", "y", "time"))
    moved = (seconds > 0) & ((dx != 0) | (dy != 0))
    speeds = np.hypot(dx, dy)[moved] / seconds[moved]
    # The slower half may be a standing vehicle's noise.
    quick = speeds >= (np.median(speeds) if len(speeds) else 0)
    return rows[moved][quick], speeds[quick], np.arctan2(dy, dx)[moved][quick]


def _speeds_are_usable(stated: Floats, travelled: Floats, warnings: list[str]) -> bool:
    """Say so if the speeds in a file are not those at which its positions change."""
    ratios = (stated / travelled)[np.maximum(stated, travelled) > 1]
    ratios = ratios[~np.isnan(ratios)]
    ratio = float(np.median(ratios)) if len(ratios) >= 10 else 1.0
    if ratio == 0:
        warnings.append(
            "its speeds are 0 while its vehicles move, so velocities are taken from the positions"
        )
    elif not 0.8 < ratio < 1.25:
        warnings.append(
            f"its speeds are {ratio:.3g} times those at which its positions change; they must be in m/s "
            "and metres, or have a unit in their names; check --time-unit and --frame-rate too"
        )
    return ratio > 0


def _heading_unit(stated: Floats, travelled: Floats, unit: str | None, warnings: list[str]) -> str:
    """`unit`, or with none the one in which the headings point where the vehicles go."""
    known = ~np.isnan(stated)
    if known.sum() < 10:
        return unit or "rad"
    errors = {
        name: float(np.mean(1 - np.cos(to_radians(stated[known]) - travelled[known])))
        for name, to_radians in HEADING_UNITS.items()
    }
    taken, best = unit or "rad", min(errors, key=errors.__getitem__)
    fits_better = errors[taken] > 0.02 and errors[best] < errors[taken] / 4
    if fits_better and unit is None:
        warnings.append(f"its headings are taken as {best!r}; if that is wrong, give --heading-unit")
        return best
    if fits_better or errors[taken] > 0.5:
        remedy = f"try --heading-unit {best}" if fits_better else "they must turn from x towards y"
        warnings.append(f"as {taken!r}, its headings do not point where its vehicles go; {remedy}")
    return taken
