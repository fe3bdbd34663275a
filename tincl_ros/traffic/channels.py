"""The channels of a sample: what ego sees of the other car."""

from collections.abc import Sequence

from tincl_ros.errors import InputError, listing
from tincl_ros.traffic.state import VehicleState, heading

MAP_CHANNELS = ("x", "y", "z", "vx", "vy", "vz")
EGO_CHANNELS = ("ahead", "left", "up", "v_ahead", "v_left", "v_up")
CHANNELS = (*MAP_CHANNELS, *EGO_CHANNELS, "speed")
DEFAULT_CHANNELS = (*EGO_CHANNELS, "speed")

_PLACE = {name: place for place, name in enumerate(CHANNELS)}


def check_channels(channels: Sequence[str]) -> tuple[str, ...]:
    """Refuse channels that odometry cannot give."""
    if unknown := [name for name in channels if name not in _PLACE]:
        raise InputError(f"odometry gives no channel {listing(unknown)}; it gives {', '.join(CHANNELS)}")
    if not channels or len(set(channels)) < len(channels):
        raise InputError(f"channels must name at least one of {', '.join(CHANNELS)}, and each only once")
    return tuple(channels)


def relative_sample(ego: VehicleState, other: VehicleState, channels: Sequence[str]) -> list[float]:
    """The values of `channels` for two states of the same moment and frame."""
    here, there, own, theirs = ego.position, other.position, ego.velocity, other.velocity
    x, y, z = there[0] - here[0], there[1] - here[1], there[2] - here[2]
    vx, vy, vz = theirs[0] - own[0], theirs[1] - own[1], theirs[2] - own[2]
    cosine, sine = heading(ego.orientation)
    ahead, left = cosine * x + sine * y, cosine * y - sine * x
    v_ahead, v_left = cosine * vx + sine * vy, cosine * vy - sine * vx
    speed = (theirs[0] * theirs[0] + theirs[1] * theirs[1] + theirs[2] * theirs[2]) ** 0.5
    values = (x, y, z, vx, vy, vz, ahead, left, z, v_ahead, v_left, vz, speed)
    return [values[_PLACE[name]] for name in channels]
