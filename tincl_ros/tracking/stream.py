"""One vehicle's recent states, in unbroken stretches that can be read at any moment."""

import math
from bisect import bisect_left
from collections.abc import Iterator
from itertools import count

from tincl_ros.sync.settings import Settings
from tincl_ros.tracking.events import Fault
from tincl_ros.traffic.state import SECOND, Vector, VehicleState

MOST_STRETCHES = 500
# Between two messages, a car that is off its course by this much was moved, not driven.
JUMP_METRES = 1.0
JUMP_METRES_PER_SECOND = 3.0


class Stretch:
    """States in one frame, with rising stamps and no gap.

    `lap` counts how often time had jumped back before them, so that the same stamp in two passes
    of a looped bag is two moments. A closed stretch gets no more states.
    """

    def __init__(self, serial: int, lap: int, first: VehicleState) -> None:
        self.serial = serial
        self.lap = lap
        self.frame = first.frame
        self.stamps = [first.stamp]
        self.states = [first]
        self.closed = False

    def at(self, stamp: int, slack: int, since: int) -> tuple[VehicleState, int] | None:
        """The state at `stamp` and the reach of it (see `Step`), or None if the stretch is not there yet.

        Where the car was moved, nothing from before `since` goes into it.
        """
        stamps = self.stamps
        index = bisect_left(stamps, stamp - slack)
        # On a fast topic the slack spans several messages, and only the nearest will do.
        while 0 < index < len(stamps) and 4 * (stamp - stamps[index]) > stamps[index] - stamps[index - 1]:
            index += 1
        if index == len(stamps):
            return None
        after = self.states[index]
        if after.stamp <= stamp + slack:
            return after, stamp
        if index == 0:
            return _wound_back(after, stamp), after.stamp
        before = self.states[index - 1]
        if not _was_moved(before, after):
            return _between(before, after, stamp), stamp
        if before.stamp < since - slack:
            return _wound_back(after, stamp), after.stamp
        return _between(before, after, stamp), after.stamp

    def forget(self, states: int) -> None:
        """Drop the oldest `states`, but never the newest one."""
        states = max(0, min(states, len(self.stamps) - 1))
        del self.stamps[:states], self.states[:states]


class Stream:
    """Sorts one topic's states into stretches. What it keeps depends on their order alone."""

    def __init__(self, name: str, settings: Settings) -> None:
        self.name = name
        self.stretches: list[Stretch] = []
        self.lap = 0
        self.newest = 0
        self.taken = 0
        self.turned_at = 0  # the newest stamp when time last jumped back
        self.is_retracing = False  # whether it jumped to a time that it had covered, as a looped bag does
        self._lap_began = 0
        self._skipped = (-math.inf, 0)  # the time just before the newest unbroken run of stamps
        self._longest_gap = settings.longest_gap
        self._slack = settings.slack
        self._serials = count()

    @property
    def frame(self) -> str | None:
        return self.stretches[-1].frame if self.stretches else None

    def add(self, state: VehicleState, agreed_frame: str | None) -> Fault | None:
        """Take `state`, unless it is late or strays from the frame that both cars have been using."""
        ahead = state.stamp - self.newest
        if self.taken and abs(ahead) > self._longest_gap:
            return self._jump(state, ahead)
        if not self.stretches:
            self._open(state)
            return None
        current = self.stretches[-1]
        if ahead == 0:
            return Fault(self.name, "repeated", "a stamp was repeated; the second message is left out")
        if ahead < 0:
            cause = f"a message came out of order, {-ahead / SECOND:.3g} s late, and is left out"
            return Fault(self.name, "late", cause)
        if state.frame != current.frame and current.frame == agreed_frame:
            cause = f"its frame changed from {current.frame!r} to {state.frame!r}; the message is left out"
            return Fault(self.name, "frame", cause)
        if current.closed or state.frame != current.frame:
            self._open(state)
        else:
            current.stamps.append(state.stamp)
            current.states.append(state)
            self.newest = state.stamp
            self.taken += 1
        return None

    def close(self) -> None:
        if self.stretches:
            self.stretches[-1].closed = True

    def lap_of(self, stamp: int, counted: int) -> int:
        """The lap of another topic's `stamp`. That topic `counted` too few if it was silent during a jump."""
        if counted < self.lap and (
            stamp > self.turned_at + self._longest_gap or abs(stamp - self.newest) <= self._longest_gap
        ):
            return self.lap
        return counted

    def has_met(self, ego: "Stream") -> bool:
        """Whether only one of the two streams has jumped back, and their stamps have since come together."""
        jumper = self if self.lap > ego.lap else ego
        return self.lap != ego.lap and (
            min(self.newest, ego.newest) > jumper.turned_at + self._slack
            or (not jumper.is_retracing and abs(self.newest - ego.newest) <= self._longest_gap)
        )

    def jump_with(self, leader: "Stream") -> None:
        """Begin the lap that `leader` is in, though this stream's own stamps may not show the jump."""
        self.close()
        self.lap, self.turned_at, self.is_retracing = leader.lap, leader.turned_at, leader.is_retracing
        self.newest = leader._lap_began - self._longest_gap

    def began_after(self, stamp: int) -> bool:
        """Whether the present lap has been heard only from well after `stamp`."""
        return bool(self.taken) and self._lap_began > stamp + self._longest_gap

    def forget_before(self, lap: int, stamp: int) -> None:
        """Drop what is not needed to read from that moment on."""
        stretches = self.stretches
        while len(stretches) > 1 and (stretches[0].lap, stretches[0].stamps[-1]) < (lap, stamp):
            del stretches[0]
        if stretches and stretches[0].lap == lap:
            stretches[0].forget(bisect_left(stretches[0].stamps, stamp) - 1)

    def keep_at_most(self, states: int) -> None:
        excess = sum(len(stretch.stamps) for stretch in self.stretches) - states
        while excess > 0 and excess >= len(self.stretches[0].stamps):
            excess -= len(self.stretches.pop(0).stamps)
        if excess > 0:
            self.stretches[0].forget(excess)

    def _jump(self, state: VehicleState, ahead: int) -> Fault:
        if ahead > 0:
            kind, cause = "gap", f"a gap of {ahead / SECOND:.3g} s in its stamps is longer than max_gap"
        else:
            kind, cause = "rewind", f"time jumped back by {-ahead / SECOND:.3g} s, as when a bag loops"
            self.lap += 1
            self.is_retracing = not self._skipped[0] < state.stamp < self._skipped[1] - self._longest_gap
            self.turned_at, self._lap_began = self.newest, state.stamp
        self._skipped = self.newest if ahead > 0 else -math.inf, state.stamp
        self._open(state)
        return Fault(self.name, kind, f"{cause}, which ends the episode")

    def _open(self, state: VehicleState) -> None:
        if not self.taken:
            self._lap_began, self._skipped = state.stamp, (-math.inf, state.stamp)
        self.close()
        self.stretches.append(Stretch(next(self._serials), self.lap, state))
        del self.stretches[:-MOST_STRETCHES]
        self.newest = state.stamp
        self.taken += 1


class Overlap:
    """The time in which a stretch of ego and a stretch of another car both have data."""

    def __init__(self, ego: Stretch, other: Stretch) -> None:
        self.ego = ego
        self.other = other
        self.serials = (ego.serial, other.serial)
        self.lap = ego.lap

    @property
    def first(self) -> int:
        return max(self.ego.stamps[0], self.other.stamps[0])

    @property
    def last(self) -> int:
        return min(self.ego.stamps[-1], self.other.stamps[-1])


def overlaps(ego: Stream, other: Stream, slack: int) -> Iterator[Overlap]:
    """All overlaps of two streams, oldest first."""
    egos, others = iter(ego.stretches), iter(other.stretches)
    ours, theirs = next(egos, None), next(others, None)
    while ours and theirs:
        overlap = Overlap(ours, theirs)
        if ours.lap == theirs.lap and overlap.first <= overlap.last + slack:
            yield overlap
        if (ours.lap, ours.stamps[-1]) < (theirs.lap, theirs.stamps[-1]):
            ours = next(egos, None)
        else:
            theirs = next(others, None)


def _was_moved(before: VehicleState, after: VehicleState) -> bool:
    seconds = (after.stamp - before.stamp) / SECOND
    expected = _moved(before.position, _mix(before.velocity, after.velocity, 0.5), seconds)
    return (
        math.dist(expected, after.position) > JUMP_METRES
        or math.dist(before.velocity, after.velocity) > JUMP_METRES_PER_SECOND
    )


def _between(before: VehicleState, after: VehicleState, stamp: int) -> VehicleState:
    share = (stamp - before.stamp) / (after.stamp - before.stamp)
    pairs = list(zip(before.orientation, after.orientation, strict=True))
    # A quaternion and its negative are the same turn: go the short way.
    side = math.copysign(1, sum(a * b for a, b in pairs))
    x, y, z, w = (a + share * (side * b - a) for a, b in pairs)
    size = math.hypot(x, y, z, w)
    return VehicleState(
        stamp,
        after.frame,
        _mix(before.position, after.position, share),
        (x / size, y / size, z / size, w / size),
        _mix(before.velocity, after.velocity, share),
    )


def _wound_back(state: VehicleState, stamp: int) -> VehicleState:
    position = _moved(state.position, state.velocity, (stamp - state.stamp) / SECOND)
    return state._replace(stamp=stamp, position=position)


def _moved(place: Vector, velocity: Vector, seconds: float) -> Vector:
    return (
        place[0] + seconds * velocity[0],
        place[1] + seconds * velocity[1],
        place[2] + seconds * velocity[2],
    )


def _mix(a: Vector, b: Vector, share: float) -> Vector:
    return (a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1]), a[2] + share * (b[2] - a[2]))
