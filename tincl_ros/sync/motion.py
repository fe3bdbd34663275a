"""A car's reported velocity against the motion of its pose: jumps, empty twists and wrong axes."""

import math
from typing import Any, NamedTuple

from tincl_ros.traffic.state import VehicleState, linear_twist, velocity_of

# The least seconds over which a velocity from poses is smoothed. Noisy poses get more.
SMOOTHING = 0.04
# Metres a second, under which a pose only drifts.
CREEP = 0.3
# A twist is judged over this many seconds, and named after so many failures in a row.
CHECK_SECONDS, CHECK_FAILURES = 0.5, 3


def jump_limit(seconds: Any) -> Any:
    """A car that is this many metres off its course after `seconds` was moved, not driven."""
    return 5.0 + 5.0 * seconds * seconds


class Motion(NamedTuple):
    """What is kept of a car between messages. Each field is a number, or an array with a value a car."""

    x: Any
    y: Any
    z: Any
    vx: Any  # as reported
    vy: Any
    ux: Any  # from the poses
    uy: Any
    uz: Any
    sx: Any  # and smoothed once more, which stands in for an empty twist
    sy: Any
    sz: Any
    is_empty: Any  # whether the reported velocity is missing, or zero though the car moves
    intervals: Any = 0
    seconds: Any = 1.0  # the last interval
    miss: Any = 0.0  # metres off its course in that interval
    noise: Any = 0.0  # the usual miss
    jitter: Any = 0.0  # the usual miss of the poses alone
    streak: Any = 0  # intervals in a row of moving with a twist of zero
    drift_x: Any = 0.0  # how far it got in them
    drift_y: Any = 0.0
    has_jumped: Any = False

    @classmethod
    def at_first_sight(cls, state: Any, is_empty: Any) -> "Motion":
        x, y, z, _, _, _, _, vx, vy, vz = state
        return cls(x, y, z, vx, vy, vx, vy, vz, vx, vy, vz, is_empty)

    def after(self, state: Any, seconds: Any, least: Any = min) -> "Motion":
        """With one more `state`, whose columns are numbers, or arrays if `least` is NumPy's minimum."""
        x, y, z, _, _, _, _, vx, vy, vz = state
        dx, dy = x - self.x, y - self.y
        swerve = _length(dx - self.ux * seconds, dy - self.uy * seconds)
        miss = least(swerve, _length(dx - (vx + self.vx) / 2 * seconds, dy - (vy + self.vy) / 2 * seconds))
        # Noise must not pass for a jump. The first interval only measures it, and the next few allow more.
        allowed = jump_limit(seconds) + 10 * self.noise * seconds / least(seconds, self.seconds)
        has_jumped = (self.intervals > 0) & (miss > allowed * (1 + 16 / (self.intervals + 1) ** 2))
        intervals = self.intervals + 1
        noise = self.noise + (miss - self.noise) / least(intervals, 20)

        jitter = self.jitter + (intervals > 1) * (swerve - self.jitter) / least(intervals, 20)
        gain = least(1.0, seconds / (SMOOTHING**2 + jitter / 2) ** 0.5 + (intervals == 1))
        ux, uy = self.ux + gain * (dx / seconds - self.ux), self.uy + gain * (dy / seconds - self.uy)
        uz = self.uz + gain * ((z - self.z) / seconds - self.uz)
        gain = least(1.0, 1.5 * gain)
        sx, sy = self.sx + gain * (ux - self.sx), self.sy + gain * (uy - self.sy)
        sz = self.sz + gain * (uz - self.sz)

        is_zero = (vx == 0) & (vy == 0) & (vz == 0)
        creeps = is_zero & (_length(dx, dy) > CREEP * seconds)
        streak, kept = (self.streak + 1) * creeps, 1 - least(1.0, seconds / 5)
        drift_x, drift_y = (kept * self.drift_x + dx) * creeps, (kept * self.drift_y + dy) * creeps
        # Further than noise would carry a parked car, even as a random walk.
        moves = (streak > 2) & (_length(drift_x, drift_y) > 0.1 + 4 * noise * least(streak, 100) ** 0.5)
        is_empty = is_zero & ((self.is_empty > 0) | moves)
        return Motion(
            x, y, z, vx, vy, ux, uy, uz, sx, sy, sz, is_empty, intervals, seconds, miss, noise, jitter,
            streak, drift_x, drift_y, has_jumped,
        )  # fmt: skip


class TwistCheck:
    """Finds a twist that is read in the wrong axes. `setting` is the name of the option that chose them."""

    def __init__(self, setting: str) -> None:
        self._setting = setting
        self._failures = 0

    def complaint(self, before: VehicleState, after: VehicleState, twist: str, noise: float) -> str | None:
        """What is wrong, once enough pairs of one car's states in a row have shown it."""
        seconds = (after.stamp - before.stamp) / 1e9
        moved = [there - here for here, there in zip(before.position, after.position, strict=True)]

        def error(convention: str) -> float:
            ends = [
                velocity_of(end.orientation, linear_twist(end, twist), convention) for end in (before, after)
            ]
            return math.dist(moved, [(first + last) / 2 * seconds for first, last in zip(*ends, strict=True)])

        found, best = error(twist) - 4 * noise, min(("body", "map", "carla"), key=error)
        has_better_axes = found > 0.3 + 3 * error(best)
        is_wrong = has_better_axes or found > 1 + math.hypot(*moved) / 2
        self._failures = (self._failures + 1) * is_wrong
        if self._failures < CHECK_FAILURES:
            return None
        if has_better_axes:
            return f"its twist fits the motion of its pose in other axes; set {self._setting} to {best!r}"
        return f"its twist does not fit its pose's motion; check its units, or set {self._setting} to 'pose'"


def _length(x: Any, y: Any) -> Any:
    return (x * x + y * y) ** 0.5
