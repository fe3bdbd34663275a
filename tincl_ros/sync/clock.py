"""Clock epochs. All that knows of looped bags and restarted simulators is here.

A *time* is a stamp plus `EPOCH` for each jump back before it, so to all other code a loop is a long gap.
"""

import math

from tincl_ros.sync.faults import Fault, FaultKind
from tincl_ros.sync.settings import Settings
from tincl_ros.traffic.state import SECOND

EPOCH = 2**64


def stamp_at(time: int) -> int:
    return (time + EPOCH // 2) % EPOCH - EPOCH // 2


class Clock:
    """One topic's stamps as times. Each topic counts its own jumps, as it may be delivered passes late."""

    def __init__(self, topic: str, settings: Settings, ego: "Clock | None" = None) -> None:
        self._topic = topic
        self._settings = settings
        self._ego = ego or self
        self.epoch = self.newest = self.time = self.count = 0
        self.was_silent = False
        self.announced_restart = -EPOCH  # on ego's clock: the time at which a scenario says it begins again
        self._began = 0  # the epoch's first stamp
        self._turned_at = 0  # the last stamp of the epoch before
        self._is_retracing = False  # whether it covers old stamps again, as a looped bag does
        self._skipped = (-math.inf, 0)  # the time just before the newest unbroken run of stamps

    def read(self, stamp: int) -> Fault | None:
        """Move `time` to the next message's, unless the fault is that it is late or repeated."""
        ego, longest_gap, fault = self._ego, self._settings.longest_gap, None
        ahead = stamp - self.newest
        if not self.count:
            self._began, self._skipped = stamp, (-math.inf, stamp)
        is_back = self.was_silent or ahead > longest_gap or not self.count
        if is_back and ego.epoch_of(stamp, self.epoch) != self.epoch:
            # It was silent while ego's stamps jumped back.
            self.epoch, self._began, self._turned_at = ego.epoch, ego._began, ego._turned_at
            self._is_retracing = ego._is_retracing
        elif self.count and not 0 < ahead <= longest_gap:
            fault = self._irregular(stamp, ahead)
            if fault.kind in (FaultKind.LATE, FaultKind.REPEATED):
                return fault
        self.newest, self.count, self.was_silent = stamp, self.count + 1, False
        if self.epoch != ego.epoch and self._is_resynchronised():
            self.epoch = ego.epoch
        self.time = self.epoch * EPOCH + stamp
        return fault

    def epoch_of(self, stamp: int, counted: int) -> int:
        """The epoch of another topic's `stamp`. That topic `counted` too few if it missed a jump."""
        gap = self._settings.longest_gap
        is_ours = stamp > self._turned_at + gap or abs(stamp - self.newest) <= gap
        return self.epoch if counted < self.epoch and is_ours else counted

    def began_after(self, stamp: int) -> bool:
        """Whether the present epoch has been heard only from well after `stamp`."""
        return bool(self.count) and self._began > stamp + self._settings.longest_gap

    def _irregular(self, stamp: int, ahead: int) -> Fault:
        gap, seconds = self._settings.longest_gap, abs(ahead) / SECOND
        if ahead > 0:
            self._skipped = self.newest, stamp
            self._is_retracing &= stamp <= self._turned_at  # else the jump back was a stray stamp
            cause = f"a gap of {seconds:.3g} s in its stamps is longer than max_gap, which ends the episode"
            return Fault(self._topic, FaultKind.GAP, cause)
        if not ahead:
            return Fault(
                self._topic, FaultKind.REPEATED, "a stamp was repeated; the second message is left out"
            )
        from_restart = (self.epoch + 1) * EPOCH + stamp - self._ego.announced_restart
        if -ahead <= gap and abs(from_restart) > self._settings.period * SECOND / 2:
            cause = f"a message came out of order, {seconds:.3g} s late, and is left out"
            return Fault(self._topic, FaultKind.LATE, cause)
        self._is_retracing = not self._skipped[0] < stamp < self._skipped[1] - gap
        self.epoch, self._turned_at, self._began = self.epoch + 1, self.newest, stamp
        self._skipped = -math.inf, stamp
        cause = f"time jumped back by {seconds:.3g} s, as when a bag loops, which ends the episode"
        return Fault(self._topic, FaultKind.REWIND, cause)

    def _is_resynchronised(self) -> bool:
        """Whether only one of this topic and ego's jumped back, and their stamps have met again."""
        ego = self._ego
        jumper = self if self.epoch > ego.epoch else ego
        return bool(ego.count) and (
            min(self.newest, ego.newest) > jumper._turned_at + self._settings.slack
            or (not jumper._is_retracing and abs(self.newest - ego.newest) <= self._settings.longest_gap)
        )


class AnnouncementClock:
    """The times of a scenario's starts, which are too few to show every jump by themselves."""

    def __init__(self, ego: Clock) -> None:
        self._ego = ego
        self._name: str | None = None
        self._epoch = self._highest_epoch = 0
        self._start = self._end = -EPOCH

    def start(self, stamp: int, name: str) -> list[int]:
        """The times that this start may mean. In doubt it has two, of which only one will get data."""
        ego, has_ended = self._ego, self._end > self._start
        following = min(self._highest_epoch, ego.epoch) + 1
        if (name, stamp) == (self._name, self._start):
            # Either said twice, or played again. A start in the next epoch serves both.
            epochs, is_restart = [ego.epoch_of(stamp, following)], has_ended
        else:
            has_run = has_ended or ego.time > self._epoch * EPOCH + stamp
            if stamp == self._start and has_run:
                counted = max(self._epoch + 1, following)
            else:
                counted = self._epoch + (stamp < max(self._start, self._end))
            is_restart = counted > self._epoch
            self._name, self._start, self._end = name, stamp, stamp
            self._epoch = ego.epoch_of(stamp, counted)
            # Either the odometry began late, or this node did and the bag is about to loop.
            is_in_doubt = self._epoch == ego.epoch and ego.began_after(stamp)
            epochs = [self._epoch, self._epoch + 1][: 1 + is_in_doubt]
        self._highest_epoch = max(self._highest_epoch, *epochs)
        if is_restart:
            ego.announced_restart = epochs[0] * EPOCH + stamp
        return [epoch * EPOCH + stamp for epoch in epochs]

    def end(self, stamp: int, name: str) -> None:
        if name == self._name:
            self._end = stamp
