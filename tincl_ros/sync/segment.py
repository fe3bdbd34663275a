"""An unbroken stretch of one topic's scenes, which can be read at any time."""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from tincl_ros.sync.clock import stamp_at
from tincl_ros.sync.resample import Floats, extrapolate, interpolate, locate_one
from tincl_ros.sync.settings import Settings
from tincl_ros.traffic.scene import Scene
from tincl_ros.traffic.state import SECOND


class Segment:
    """Scenes in one frame, at rising times with no gap. `tracks` has each scene's track numbers."""

    def __init__(self, serial: int, frame: str, settings: Settings) -> None:
        self.serial = serial
        self.frame = frame
        self.times: list[int] = []
        self.scenes: list[Scene] = []
        self.tracks: list[tuple[int, ...]] = []
        self.is_closed = False
        self.ends_in_jump = False
        self._settings = settings

    def at(self, time: int) -> tuple[Scene, tuple[int, ...]] | None:
        """The cars that have a sample at `time` or on both sides of it, or None if it must wait for one."""
        if (found := locate_one(self.times, time, self._settings.slack)) is None:
            return None
        before, after, share = found
        scene, tracks = self.scenes[after], self.tracks[after]
        ids, states = scene.ids, scene.states
        if before == after:
            if self.times[after] - time <= self._settings.slack:
                return scene, tracks
            states = extrapolate(states, (time - self.times[after]) / SECOND)
        elif self.tracks[before] == tracks:
            states = interpolate(self.scenes[before].states, states, share)
        else:
            earlier = {track: row for row, track in enumerate(self.tracks[before])}
            rows = [row for row, track in enumerate(tracks) if track in earlier]
            ids, tracks = tuple(ids[row] for row in rows), tuple(tracks[row] for row in rows)
            states = interpolate(
                self.scenes[before].states[[earlier[t] for t in tracks]], states[rows], share
            )
        return Scene(stamp_at(time), self.frame, ids, states), tracks

    def bridge(self, track: int, time: int) -> Floats:
        """The state of a car that was missing at `time`, and has been seen since."""
        index, oldest = (bisect_left(self.times, t) for t in (time, time - self._settings.longest_gap))
        later, after = next(self._sightings(track, range(index, len(self.times))))
        for earlier, before in self._sightings(track, range(index - 1, oldest - 1, -1)):
            return interpolate(before, after, (time - earlier) / (later - earlier))
        return extrapolate(after, (time - later) / SECOND)

    def forget(self, scenes: int) -> None:
        """Drop the oldest `scenes`, but never the newest one."""
        scenes = max(0, min(scenes, len(self.times) - 1))
        del self.times[:scenes], self.scenes[:scenes], self.tracks[:scenes]

    def _sightings(self, track: int, indices: range) -> Iterator[tuple[int, Floats]]:
        for index in indices:
            if track in self.tracks[index]:
                yield self.times[index], self.scenes[index].states[[self.tracks[index].index(track)]]


class Overlap(NamedTuple):
    """The time in which a segment of ego and one of another topic both have data."""

    ego: Segment
    other: Segment

    @property
    def first(self) -> int:
        return max(self.ego.times[0], self.other.times[0])

    @property
    def last(self) -> int:
        return min(self.ego.times[-1], self.other.times[-1])


def overlaps(ego: Sequence[Segment], other: Sequence[Segment], slack: int) -> Iterator[Overlap]:
    """All overlaps of two topics' segments, oldest first."""
    egos, others = iter(ego), iter(other)
    ours, theirs = next(egos, None), next(others, None)
    while ours and theirs:
        if (overlap := Overlap(ours, theirs)).first <= overlap.last + slack:
            yield overlap
        if ours.times[-1] < theirs.times[-1]:
            ours = next(egos, None)
        else:
            theirs = next(others, None)
