"""One topic against ego: its cars' episodes, and their states on an even grid."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from tincl_ros.episodes.events import Ended, Episode, Event, Step, distances
from tincl_ros.episodes.announcements import Announced, Announcements
from tincl_ros.episodes.starts import FirstSight, Gate, Grid, OnSignal
from tincl_ros.sync.faults import Fault, FaultKind
from tincl_ros.sync.resample import Floats, grid_stamp
from tincl_ros.sync.segment import Overlap, overlaps
from tincl_ros.sync.settings import Settings
from tincl_ros.sync.stream import ListStream, Stream
from tincl_ros.traffic.scene import Scene
from tincl_ros.traffic.state import SECOND

# An object this close to ego at step 0 is ego itself. A car on a topic of its own overlaps it.
EGO_METRES = 1.0


class Sampler:
    """Makes a step only once both topics have reached its time, so their interleaving cannot change it."""

    def __init__(self, stream: Stream, ego: Stream, settings: Settings, announcements: Announcements) -> None:
        self.stream = stream
        self.grid: Grid | None = None
        self._ego = ego
        self._settings = settings
        self._is_list = isinstance(stream, ListStream)
        self._rule = (
            OnSignal(settings, announcements, self._missed) if settings.start == "signal" else FirstSight()
        )
        self._running: dict[int, Episode] = {}
        self._events: list[Event] = []
        self._time = 0

    def advance(self, until: float) -> list[Event]:
        """Every step that the two topics allow, up to the time `until`."""
        self.stream.place_waiting()
        while (grid := self.grid or self._begin()) and self._step(grid, until):
            pass
        events, self._events = self._events, []
        return events

    def close_on_timeout(self) -> None:
        """End the episodes whose announced end is less than `max_gap` on, without the data up to it."""
        announced = self.grid and self.grid.announced
        if announced and not announced.holds(self._time + self._settings.longest_gap):
            self._end_grid(lost=False)

    def oldest_need(self) -> int:
        """The time from which on either topic may still be read."""
        time = self._time if self.grid else min(self._ego.clock.time, self.stream.clock.time)
        return time - 3 * self._settings.longest_gap

    def _begin(self) -> Grid | None:
        if grid := self._rule.next_grid(self._usable_overlaps()):
            self._gate = Gate(self._settings, grid.overlap) if self._settings.start == "gate" else None
            self._data_began = grid.overlap.first
            self._entered: set[int] = set()
            self._egos: set[int] = set()
            self._missing: dict[int, int] = {}  # the first step that a running track has missed
            self._earlier: dict[int, Floats] = {}
            self._cast: tuple[tuple[int, ...], tuple[str, ...]] = (), ()
            self._rows: list[int] = []
            self._episodes: tuple[Episode, ...] = ()
            self.grid, self._number, self._time = grid, 0, grid.start
        return grid

    def _usable_overlaps(self) -> Iterator[Overlap]:
        for overlap in overlaps(self._ego.segments, self.stream.segments, self._settings.slack):
            ego, other = overlap
            if ego.frame == other.frame:
                yield overlap
            elif not (ego.is_closed or other.is_closed):
                cause = f"it is in frame {other.frame!r} and ego in {ego.frame!r}; both must be in one frame"
                self._fault(FaultKind.FRAME, cause)

    def _step(self, grid: Grid, until: float) -> bool:
        """Make the next step or end the grid, and return whether either could be done yet."""
        (ego_segment, segment), time, slack = grid.overlap, self._time, self._settings.slack
        while self._gate and (entry := self._gate.next_entry(time + slack, self._running)):
            self._entered |= entry[1]
            if not self._is_list:  # a car with a grid of its own starts at the very message
                self.grid = grid = grid._replace(start=entry[0])
                self._number, self._time = 0, (time := entry[0])
        first = grid.overlap.first
        reach = first if first > time + slack else time
        if grid.announced and not grid.announced.holds(reach if first == self._data_began else time):
            return self._end_grid(lost=False)
        if reach > max(time, self._data_began):
            cause = "its topic and ego's are delivered too far apart to be aligned, which ends the episode"
            self._fault(FaultKind.BACKLOG, cause)
            if isinstance(self._rule, FirstSight):
                self._rule = FirstSight()
            return self._end_grid(lost=True)
        found, ego = segment.at(time), ego_segment.at(time)
        if not (found and ego):
            over = [each for each, at in ((segment, found), (ego_segment, ego)) if each.is_closed and not at]
            # After a jump the car is still in sight.
            return bool(over) and self._end_grid(lost=not all(each.ends_in_jump for each in over))
        if time > until:
            return False
        scene, tracks = found
        if (tracks, scene.ids) != self._cast or self._missing or self._entered or self._settings.has_range:
            self._update_episodes(grid, ego[0], scene, tracks)
        if len(self._rows) == len(tracks):
            self._emit(time, reach, ego[0], scene, tracks, self._episodes, [])
        else:
            stepping = set(self._rows)
            around = [row for row, track in enumerate(tracks) if not (row in stepping or track in self._egos)]
            chosen = scene._replace(ids=_pick(scene.ids, self._rows), states=scene.states[self._rows])
            self._emit(
                time, reach, ego[0], chosen, _pick(tracks, self._rows), self._episodes, [scene.states[around]]
            )
        self._number += 1
        self._time = grid_stamp(grid.start, self._number, self._settings.period)
        return True

    def _update_episodes(self, grid: Grid, ego: Scene, scene: Scene, tracks: tuple[int, ...]) -> None:
        """End and start episodes, as the cars of this step differ from those of the last."""
        running, settings = self._running, self._settings
        apart = dict(zip(tracks, distances(ego, scene.states).tolist(), strict=True))
        names = dict(zip(*self._cast, strict=True))
        absent = [track for track in running if track not in apart]
        replaced = [track for track in absent if names.get(track) in scene.ids]
        self._end(
            [track for track in self._entered & apart.keys() if track in running] + replaced, lost=False
        )
        for track in set(absent).difference(replaced):
            self._missing.setdefault(track, self._number)
        most_missed = settings.longest_gap / SECOND / settings.period
        self._end(
            [t for t in absent if self._number - self._missing.get(t, self._number) > most_missed], True
        )
        self._end([track for track in running if apart.get(track, 0) > settings.range], lost=True)

        self._egos &= apart.keys()
        for name, track in zip(scene.ids, tracks, strict=True):
            if track in running or track in self._egos or apart[track] > settings.range:
                continue
            if self._is_list and apart[track] < EGO_METRES:
                self._egos.add(track)
            elif not self._gate or track in self._entered:
                self._start(grid, name, track, apart[track])
        self._entered.clear()
        self._catch_up(
            grid, {t: name for name, t in zip(scene.ids, tracks, strict=True) if t in self._missing}
        )
        self._cast = tracks, scene.ids
        self._rows = [row for row, track in enumerate(tracks) if track in running]
        self._episodes = tuple(running[tracks[row]] for row in self._rows)

    def _start(self, grid: Grid, name: str, track: int, distance: float) -> None:
        if grid.announced and self._time - grid.start > self._settings.longest_gap:
            if track not in self._cast[0]:
                self._missed(grid.announced, self._time, f"object {name}: " * self._is_list)
            return
        self._running[track] = Episode(name, grid.start if grid.announced else self._time, grid.announced)
        if grid.announced and self._number:
            self._missing[track] = 0
        if distance < EGO_METRES and self.stream.topic != self._ego.topic:
            cause = f"it starts {distance:.2g} m from ego, so the cars overlap and may not share a frame"
            self._fault(FaultKind.OVERLAP, f"{cause}, as when each has its own 'odom'")

    def _catch_up(self, grid: Grid, names: dict[int, str]) -> None:
        """Make the steps that these tracks missed. The other cars did not wait for them."""
        missed = {track: self._missing.pop(track) for track in names}
        for number in range(min(missed.values(), default=self._number), self._number):
            time = grid_stamp(grid.start, number, self._settings.period)
            tracks = tuple(track for track, first in missed.items() if first <= number)
            ego, found = (segment.at(time) for segment in grid.overlap)
            if not (ego and found):  # both have reached a later step
                raise AssertionError
            states = np.concatenate([grid.overlap.other.bridge(track, time) for track in tracks])
            scene = found[0]._replace(ids=_pick(names, tracks), states=states)
            around = found[0].states[[t not in self._egos and t not in tracks for t in found[1]]]
            self._emit(time, time, ego[0], scene, tracks, _pick(self._running, tracks), [around])

    def _emit(
        self,
        time: int,
        reach: int,
        ego: Scene,
        scene: Scene,
        tracks: Sequence[int],
        episodes: tuple[Episode, ...],
        around: list[Floats],
    ) -> None:
        earlier = None
        if episodes and "yaw_rate" in self._settings.channels:
            earlier = np.array(list(map(self._earlier.get, tracks, scene.states)))
            self._earlier.update(zip(tracks, scene.states, strict=True))
        if episodes:
            self._events.append(Step(time, reach, ego, scene, episodes, earlier, around))

    def _end(self, tracks: list[int], lost: bool) -> None:
        for track in tracks:
            self._missing.pop(track, None)
            self._earlier.pop(track, None)
        if tracks:
            self._events.append(Ended(self._time, tuple(map(self._running.pop, tracks)), lost))

    def _end_grid(self, lost: bool) -> bool:
        self._end(list(self._running), lost)
        self.grid = None
        return True

    def _missed(self, announced: Announced, first: int, subject: str = "") -> None:
        cause = (
            f"{subject}its data begins {(first - announced.start) / SECOND:.3g} s after the announced start "
            f"of episode {announced.name!r}, so it waits for the next one"
        )
        self._fault(FaultKind.MISSED_START, cause)

    def _fault(self, kind: FaultKind, cause: str) -> None:
        self.stream.faults.append(Fault(self.stream.topic, kind, cause))


def _pick(items: Any, keys: Sequence[int]) -> tuple[Any, ...]:
    return tuple(items[key] for key in keys)
