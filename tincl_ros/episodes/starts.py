"""The rules for when an episode's step 0 is. Each topic has its own."""

import math
from bisect import bisect_left
from collections.abc import Callable, Container, Iterable
from itertools import compress

import numpy as np

from tincl_ros.episodes.announcements import Announced, Announcements
from tincl_ros.sync.faults import FaultKind
from tincl_ros.sync.segment import Overlap
from tincl_ros.sync.settings import Settings
from tincl_ros.traffic.channels import samples
from tincl_ros.traffic.state import SECOND

# A car must get this far from the gate before it can enter again, or noise at the edge would restart it.
REARM_METRES = 2.0


class Grid:
    """Steps, a period apart from `start` on, for as long as the overlap and the announced episode last."""

    def __init__(self, overlap: Overlap, start: int, announced: Announced | None = None) -> None:
        self.overlap, self.start, self.announced = overlap, start, announced
        self.step, self.time = 0, start  # of the next one


class FirstSight:
    """A grid starts wherever both topics' data does."""

    def __init__(self) -> None:
        self._used = (-1, -1)

    def next_grid(self, overlaps: Iterable[Overlap]) -> Grid | None:
        for overlap in overlaps:
            if (serials := (overlap.ego.serial, overlap.other.serial)) > self._used:
                self._used = serials
                return Grid(overlap, overlap.first)
        return None


class OnSignal:
    """A grid starts at the stamp of an announcement, whenever that is delivered."""

    def __init__(
        self, settings: Settings, announcements: Announcements, fault: Callable[[FaultKind, str], None]
    ) -> None:
        self._settings = settings
        self._announcements = announcements
        self._fault = fault
        self._used = -math.inf
        self.jumped_in: Grid | None = None

    def next_grid(self, overlaps: Iterable[Overlap]) -> Grid | None:
        waiting = self._announcements.episodes[self._announcements.begun_by(self._used) :]
        for overlap in overlaps if waiting or self.jumped_in else ():
            if grid := self._resumed(overlap):
                return grid
            while waiting and waiting[0].start <= overlap.last + self._settings.slack:
                announced = waiting.pop(0)
                self._used = announced.start
                if announced.holds(overlap.first):
                    if overlap.first - announced.start <= self._settings.longest_gap:
                        return Grid(overlap, announced.start, announced)
                    self._fault(FaultKind.MISSED_START, missed_start(announced, overlap.first))
        return None

    def _resumed(self, overlap: Overlap) -> Grid | None:
        """A grid from a jump on, once it is plain that the cars were not just set up for the next episode."""
        old, gap = self.jumped_in, self._settings.longest_gap
        if not (old and old.announced) or overlap == old.overlap or overlap.first < old.overlap.last:
            return None
        if overlap.first > old.time + gap or not old.announced.holds(overlap.first + gap):
            self.jumped_in = None
        elif overlap.last >= overlap.first + gap:
            self.jumped_in = None
            return Grid(overlap, overlap.first, old.announced)
        return None


def missed_start(announced: Announced, first: int) -> str:
    return (
        f"its data begins {(first - announced.start) / SECOND:.3g} s after the announced start of episode "
        f"{announced.name!r}, so it waits for the next one"
    )


class Gate:
    """Finds the messages of an overlap in which cars enter the gate."""

    def __init__(self, settings: Settings, overlap: Overlap) -> None:
        self._bounds = np.reshape(settings.gate, (2, 2)).T
        self._moves_with_ego = settings.gate_frame == "ego"
        self._overlap = overlap
        self._unseen = overlap.first - settings.slack
        self._inside: set[int] = set()

    def next_entry(self, until: int, running: Container[int]) -> tuple[int, set[int]] | None:
        """The time of the next such message, if it is by `until`, and the tracks that enter."""
        other = self._overlap.other
        for index in range(bisect_left(other.times, self._unseen), len(other.times)):
            time, states, tracks = other.times[index], other.scenes[index].states, other.tracks[index]
            if time > until or (ego := self._overlap.ego.at(time)) is None:
                break
            self._unseen = time + 1
            places = (
                samples(("ahead", "left"), ego[0].states, states) if self._moves_with_ego else states[:, :2]
            )
            outside = np.maximum(self._bounds[0] - places, places - self._bounds[1]).max(axis=1)
            near, away = (
                set(compress(tracks, side)) for side in (outside <= REARM_METRES, outside > REARM_METRES)
            )
            entering = set(compress(tracks, outside <= 0)) - self._inside
            self._inside = entering | {t for t in self._inside - away if t in near or t in running}
            if entering:
                return time, entering
        return None
