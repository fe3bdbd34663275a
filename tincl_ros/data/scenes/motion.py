"""Velocities and headings that a table lacks, from each vehicle's past positions alone.

Rows are in order of vehicle, then time. `first` gives each row the one that began its unbroken track.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tincl_ros.data.recording import Floats
from tincl_ros.traffic.scene import COLUMNS, ORIENTATION, POSITION, VELOCITY

Indices = NDArray[np.intp]

# Over less time or distance than this, a position's noise would swamp the movement.
VELOCITY_SECONDS = 0.1
HEADING_METRES = 1.0
HEADING_SPEED = 1.0
_LONGEST_LOOK_BACK = 64


def vehicle_states(
    numbers: Mapping[str, Floats], first: Indices, scenes: NDArray[Any], period: float
) -> Floats:
    """Each row's state, from its columns by role. A velocity that nothing gives yet is NaN."""
    # Each column is kept in one piece, since all work on them goes column by column.
    states = np.zeros((COLUMNS, len(first)))
    (x, y, z), (vx, vy, vz) = states[POSITION], states[VELOCITY]
    x[:], y[:], vx[:], vy[:] = (
        numbers["x"],
        numbers["y"],
        numbers.get("vx", np.nan),
        numbers.get("vy", np.nan),
    )
    yaw = numbers["heading"].copy() if "heading" in numbers else np.full(len(first), np.nan)
    if "vx" in numbers:
        _face_velocity(yaw, vx, vy)
    _face_travel(yaw, x, y, first)
    _hold(yaw, first)

    lag = max(1, round(VELOCITY_SECONDS / period))
    if "z" in numbers:
        z[:] = numbers["z"]
        _hold(z, first)
        vz[:] = np.nan_to_num(_past_rates(numbers["time"], first, lag, z)[0])
        np.nan_to_num(z, copy=False)
    if (lacking := np.isnan(vx + vy)).any():
        past_vx, past_vy = _past_rates(numbers["time"], first, lag, x, y)
        _face_velocity(yaw, past_vx, past_vy)
        _hold(yaw, first)
        if "speed" in numbers:
            speed = numbers["speed"]
            stated = ~np.isnan(speed + yaw)
            np.multiply(speed, np.cos(yaw), out=past_vx, where=stated)
            np.multiply(speed, np.sin(yaw), out=past_vy, where=stated)
        np.copyto(vx, past_vx, where=lacking)
        np.copyto(vy, past_vy, where=lacking)

    if len(standing := np.flatnonzero(np.isnan(yaw) & ~np.isnan(vx))):
        frames = np.rint((numbers["time"] - numbers["time"].min()) / period).astype(np.int64)
        _face_as_neighbours(yaw, x, y, first, standing, frames * (int(scenes.max()) + 1) + scenes)
    half = np.where(np.isnan(yaw), 0, yaw / 2)
    np.sin(half, out=states[ORIENTATION][2])
    np.cos(half, out=states[ORIENTATION][3])
    return states.T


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
