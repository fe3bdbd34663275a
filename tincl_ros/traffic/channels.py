"""The channels of a sample: what ego sees of each other car."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tincl_ros.errors import InputError, listing
from tincl_ros.traffic.scene import COLUMNS, ORIENTATION
from tincl_ros.traffic.state import VehicleState

Floats = NDArray[np.float64]

MAP_CHANNELS = ("x", "y", "z", "vx", "vy", "vz")
EGO_CHANNELS = ("ahead", "left", "up", "v_ahead", "v_left", "v_up")
PAIR_CHANNELS = (*MAP_CHANNELS, *EGO_CHANNELS, "speed")
# These need more than two states: the car's step before, or the vehicles around it.
TRAFFIC_CHANNELS = ("yaw_rate", "gap", "closing")
CHANNELS = (*PAIR_CHANNELS, "ego_speed", *TRAFFIC_CHANNELS)
DEFAULT_CHANNELS = (*EGO_CHANNELS, "speed")
EGO_FREE = ("speed", *TRAFFIC_CHANNELS)
VELOCITY_CHANNELS = (*MAP_CHANNELS[3:], *EGO_CHANNELS[3:], "speed", "ego_speed", "closing")

_AT_REST = np.eye(1, COLUMNS, ORIENTATION.stop - 1)


def check_channels(channels: Sequence[str]) -> tuple[str, ...]:
    """Refuse channels that odometry cannot give."""
    if unknown := [name for name in channels if name not in CHANNELS]:
        raise InputError(f"odometry gives no channel {listing(unknown)}; it gives {', '.join(CHANNELS)}")
    if not channels or len(set(channels)) < len(channels):
        raise InputError(f"channels must name at least one of {', '.join(CHANNELS)}, and each only once")
    return tuple(channels)


def samples(
    channels: Sequence[str], ego: Floats | None, states: Floats, extra: Mapping[str, Floats] | None = None
) -> Floats:
    """Cars x channels. `ego` has one row, or one for each car. `extra` holds the traffic channels."""
    ego = _AT_REST if ego is None else ego
    # For one car, plain floats give the same values at a tenth of the cost.
    if len(states) == 1 and not extra:
        values = _of_pair(ego.tolist()[0], states.tolist()[0], math.sqrt)
        return np.array([[values[name] for name in channels]])
    own = ego.tolist()[0] if len(ego) == 1 else ego.T
    values = _of_pair(own, states.T, np.sqrt) | dict(extra or {})
    table = np.empty((len(states), len(channels)))
    for place, name in enumerate(channels):
        table[:, place] = values[name]
    return table


def relative_sample(ego: VehicleState, other: VehicleState, channels: Sequence[str]) -> list[float]:
    """The values of `channels` for two states of one moment and frame, whose numbers may be arrays."""
    own, theirs = ((*state.position, *state.orientation, *state.velocity) for state in (ego, other))
    values = _of_pair(own, theirs, np.sqrt)
    if lacking := [name for name in channels if name not in values]:
        raise InputError(f"two cars' states give no channel {listing(lacking)}; `tincl extract` does")
    return [values[name] for name in channels]


def headings(states: Floats) -> Floats:
    """The cosine and sine of each vehicle's yaw."""
    x, y, z, w = states[:, ORIENTATION].T
    return np.column_stack(_heading(x, y, z, w, np.sqrt))


def yaw_rate(states: Floats, earlier: Floats, seconds: float) -> Floats:
    """Radians a second to the left, since the states of `seconds` before."""
    (cosine, sine), (was_cosine, was_sine) = headings(states).T, headings(earlier).T
    along, across = cosine * was_cosine + sine * was_sine, sine * was_cosine - cosine * was_sine
    # Trackers mistake a car's back for its front. That is no turn.
    return np.arctan2(np.where(along < 0, -across, across), np.abs(along)) / seconds


def _of_pair(ego: Any, car: Any, sqrt: Any) -> dict[str, Any]:
    """Each channel of two states, whose columns are numbers or arrays."""
    x, y, z = car[0] - ego[0], car[1] - ego[1], car[2] - ego[2]
    vx, vy, vz = car[7] - ego[7], car[8] - ego[8], car[9] - ego[9]
    cosine, sine = _heading(ego[3], ego[4], ego[5], ego[6], sqrt)
    return {
        "x": x,
        "y": y,
        "z": z,
        "vx": vx,
        "vy": vy,
        "vz": vz,
        "ahead": cosine * x + sine * y,
        "left": cosine * y - sine * x,
        "up": z,
        "v_ahead": cosine * vx + sine * vy,
        "v_left": cosine * vy - sine * vx,
        "v_up": vz,
        "speed": sqrt(car[7] * car[7] + car[8] * car[8] + car[9] * car[9]),
        "ego_speed": sqrt(ego[7] * ego[7] + ego[8] * ego[8] + ego[9] * ego[9]),
    }


def _heading(x: Any, y: Any, z: Any, w: Any, sqrt: Any) -> tuple[Any, Any]:
    cosine, sine = 1 - 2 * (y * y + z * z), 2 * (x * y + z * w)
    level = sqrt(cosine * cosine + sine * sine)
    # A vehicle that points straight up has no yaw, and is taken to face along x.
    upright = level == 0
    return (cosine + upright) / (level + upright), sine / (level + upright)
