"""Velocities and headings that a table lacks, from each vehicle's past positions alone.

Rows are in order of vehicle, then time. `first` gives each row the one that began its unbroken track.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from tincl_ros.data.recording import Floats

Indices = NDArray[np.intp]

# Over less time or distance than this, a position's noise would swamp the movement.
VELOCITY_SECONDS = 0.1
HEADING_METRES = 1.0
HEADING_SPEED = 1.0
_LONGEST_LOOK_BACK = 64


def complete_motion(numbers: dict[str, Floats], first: Indices, scenes: NDArray[Any], period: float) -> None:
    """Fill in the columns `heading`, `vx` and `vy`. A velocity that nothing gives yet stays NaN."""
    x, y, seconds = numbers["x"], numbers["y"], numbers["time"]
    yaw = numbers["heading"] = numbers["heading"] if "heading" in numbers else np.full(len(x), np.nan)
    lag = max(1, round(VELOCITY_SECONDS / period))
    if "vx" in numbers:
        _face_velocity(yaw, numbers["vx"], numbers["vy"])
    _face_travel(yaw, x, y, first)
    _hold(yaw, first)
    if "speed" in numbers:
        _fill_velocity(numbers, numbers["speed"] * np.cos(yaw), numbers["speed"] * np.sin(yaw))
    if "vx" not in numbers or np.isnan(numbers["vx"] + numbers["vy"]).any():
        _fill_velocity(numbers, *_past_rates(seconds, first, lag, x, y))
        _face_velocity(yaw, numbers["vx"], numbers["vy"])
        _hold(yaw, first)
    if len(standing := np.flatnonzero(np.isnan(yaw) & ~np.isnan(numbers["vx"]))):
        frames = np.rint((seconds - seconds.min()) / period).astype(np.int64)
        _face_as_neighbours(yaw, x, y, first, standing, frames * (int(scenes.max()) + 1) + scenes)
    yaw[np.isnan(yaw)] = 0
    if "z" in numbers:
        _hold(numbers["z"], first)
        numbers["vz"] = np.nan_to_num(_past_rates(seconds, first, lag, numbers["z"])[0])
        numbers["z"] = np.nan_to_num(numbers["z"])


def _fill_velocity(numbers: dict[str, Floats], vx: Floats, vy: Floats) -> None:
    if "vx" in numbers:
        lacking = np.isnan(numbers["vx"] + numbers["vy"])
        vx, vy = np.where(lacking, vx, numbers["vx"]), np.where(lacking, vy, numbers["vy"])
    numbers["vx"], numbers["vy"] = vx, vy


def _past_rates(seconds: Floats, first: Indices, lag: int, *columns: Floats) -> list[Floats]:
    """Each column's rate of change over up to `lag` rows. It is NaN at the start of a track."""
    earlier = np.maximum(np.arange(-lag, len(first) - lag), first)
    elapsed = seconds - seconds[earlier]
    with np.errstate(invalid="ignore"):
        return [(values - values[earlier]) / elapsed for values in columns]


def _face_velocity(yaw: Floats, vx: Floats, vy: Floats) -> None:
    rows = np.flatnonzero(np.isnan(yaw))
    rows = rows[vx[rows] ** 2 + vy[rows] ** 2 >= HEADING_SPEED**2]
    yaw[rows] = np.arctan2(vy[rows], vx[rows])


def _face_travel(yaw: Floats, x: Floats, y: Floats, first: Indices) -> None:
    """Give rows with no `yaw` the direction from a recent position that is far enough back."""
    rows, lag = np.flatnonzero(np.isnan(yaw)), 1
    while len(rows) and lag <= _LONGEST_LOOK_BACK:
        began = first[rows]
        earlier = np.maximum(rows - lag, began)
        dx, dy = x[rows] - x[earlier], y[rows] - y[earlier]
        near = dx * dx + dy * dy < HEADING_METRES**2
        yaw[rows] = np.where(near, np.nan, np.arctan2(dy, dx))
        rows, lag = rows[near & (earlier > began)], 2 * lag


def _hold(values: Floats, first: Indices) -> None:
    """Give each missing value the last one of its track."""
    missing = np.flatnonzero(np.isnan(values))
    gap_began = np.maximum.accumulate(np.where(np.diff(missing, prepend=-2) > 1, missing, 0))
    last = gap_began - 1
    values[missing] = np.where(last >= first[missing], values[last], np.nan)


def _face_as_neighbours(
    yaw: Floats, x: Floats, y: Floats, first: Indices, standing: Indices, frames: NDArray[np.int64]
) -> None:
    """A vehicle that has not moved yet takes the heading of the nearest one that has, once there is one."""
    known = np.flatnonzero(~np.isnan(yaw))
    known = known[np.argsort(frames[known], kind="stable")]
    starts, ends = np.searchsorted(frames[known], [frames[standing], frames[standing] + 1])
    accompanied = np.flatnonzero(ends > starts)
    for place in accompanied[np.diff(first[standing[accompanied]], prepend=-1) != 0]:
        row, others = standing[place], known[starts[place] : ends[place]]
        yaw[row] = yaw[others[np.hypot(x[others] - x[row], y[others] - y[row]).argmin()]]
    _hold(yaw, first)
