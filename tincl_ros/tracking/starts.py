"""The three rules for when an episode's step 0 is. Each car has a rule object of its own."""

from bisect import bisect_left
from collections.abc import Iterable
from typing import NamedTuple

from tincl_ros.sync.settings import Settings
from tincl_ros.tracking.events import Event, Fault
from tincl_ros.tracking.schedule import Schedule, Window
from tincl_ros.tracking.stream import Overlap
from tincl_ros.traffic.channels import relative_sample
from tincl_ros.traffic.state import SECOND

# A car must get this far from the gate before it can enter again, or noise at the edge would restart it.
REARM_METRES = 2.0


class Start(NamedTuple):
    overlap: Overlap
    stamp: int
    window: Window | None = None


class FirstSight:
    """An episode starts wherever both cars' data does."""

    def __init__(self) -> None:
        self._used = (-1, -1)

    def next_start(self, overlaps: Iterable[Overlap], events: list[Event]) -> Start | None:
        for overlap in overlaps:
            if overlap.serials > self._used:
                self._used = overlap.serials
                return Start(overlap, overlap.first)
        return None

    def goes_on(self, start: Start, stamp: int) -> bool:
        return True


class Gate:
    """An episode starts at the first message from inside the gate, and lasts until the car enters again."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._slack = settings.slack
        self._serials = (-1, -1)
        self._unseen = 0
        self._armed = True
        self._entry: Start | None = None

    def next_start(self, overlaps: Iterable[Overlap], events: list[Event]) -> Start | None:
        for overlap in overlaps:
            if self._entry is None and overlap.serials >= self._serials:
                self._look_for_entry(overlap)
        entry, self._entry = self._entry, None
        return entry

    def goes_on(self, start: Start, stamp: int) -> bool:
        if self._entry is None:
            self._look_for_entry(start.overlap)
        return self._entry is None or stamp < self._entry.stamp - self._slack

    def _look_for_entry(self, overlap: Overlap) -> None:
        if overlap.serials != self._serials:
            self._serials, self._unseen, self._armed = overlap.serials, overlap.first - self._slack, True
        x_min, x_max, y_min, y_max = self._settings.gate
        states = overlap.other.states
        for index in range(bisect_left(overlap.other.stamps, self._unseen), len(states)):
            other = states[index]
            ego = overlap.ego.at(other.stamp, self._slack, overlap.first)
            if ego is None:
                return
            self._unseen = other.stamp + 1
            if self._settings.gate_frame == "ego":
                x, y = relative_sample(ego[0], other, ("ahead", "left"))
            else:
                x, y, _ = other.position
            outside = max(x_min - x, x - x_max, y_min - y, y - y_max)
            if outside > REARM_METRES:
                self._armed = True
            elif outside <= 0 and self._armed:
                self._armed = False
                self._entry = Start(overlap, other.stamp)
                return


class Signal:
    """An episode starts at the stamp of its announcement, whenever that is delivered."""

    def __init__(self, car: str, settings: Settings, schedule: Schedule) -> None:
        self._car = car
        self._settings = settings
        self._schedule = schedule
        self._used: tuple[int, int] | None = None

    def next_start(self, overlaps: Iterable[Overlap], events: list[Event]) -> Start | None:
        windows = self._schedule.after(self._used)
        for overlap in overlaps if windows else ():
            while windows and windows[0].moment <= (overlap.lap, overlap.last + self._settings.slack):
                window = windows.pop(0)
                self._used = window.moment
                if window.lap != overlap.lap or not window.holds(overlap.first):
                    continue
                late = overlap.first - window.start
                if late <= self._settings.longest_gap:
                    return Start(overlap, window.start, window)
                cause = (
                    f"its data begins {late / SECOND:.3g} s after the announced start of episode "
                    f"{window.name!r}, so it waits for the next one"
                )
                events.append(Fault(self._car, "missed_start", cause))
        return None

    def goes_on(self, start: Start, stamp: int) -> bool:
        return start.window is None or start.window.holds(stamp)


def start_rule(car: str, settings: Settings, schedule: Schedule) -> FirstSight | Gate | Signal:
    if settings.start == "signal":
        return Signal(car, settings, schedule)
    return Gate(settings) if settings.start == "gate" else FirstSight()
