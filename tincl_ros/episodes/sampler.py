"""One topic against ego: its cars' states on an even grid."""

from collections.abc import Iterator

import numpy as np

from tincl_ros.episodes.announcements import Announcements
from tincl_ros.episodes.events import Episode, Event, Step
from tincl_ros.episodes.roster import Roster
from tincl_ros.episodes.starts import FirstSight, Gate, Grid, OnSignal
from tincl_ros.sync.faults import FaultKind
from tincl_ros.sync.resample import Floats, grid_stamp
from tincl_ros.sync.segment import Overlap, overlaps
from tincl_ros.sync.settings import Settings
from tincl_ros.sync.stream import ListStream, Stream
from tincl_ros.traffic.scene import Scene


class Sampler:
    """Makes a step only once both topics have reached its time, so their interleaving cannot change it."""

    def __init__(self, stream: Stream, ego: Stream, settings: Settings, announced: Announcements) -> None:
        self.stream = stream
        self.grid: Grid | None = None
        self._ego = ego
        self._settings = settings
        self._is_list = isinstance(stream, ListStream)
        self._rule = (
            OnSignal(settings, announced, stream.fault) if settings.start == "signal" else FirstSight()
        )
        self._events: list[Event] = []

    def advance(self, until: float) -> list[Event]:
        """Every step that the two topics allow, up to the time `until`."""
        self.stream.place_waiting()
        while (grid := self.grid or self._begin()) and self._step(grid, until):
            pass
        events, self._events = self._events, []
        return events

    def awaits_own_topic(self) -> bool:
        """Whether more of ego's data can bring no step."""
        grid = self.grid
        return (
            grid is not None and not self._gate and self.stream.clock.time < grid.time - self._settings.slack
        )

    def close_on_timeout(self) -> None:
        """End the episodes whose announced end is less than `max_gap` on, without the data up to it."""
        grid = self.grid
        if grid and grid.announced and not grid.announced.holds(grid.time + self._settings.longest_gap):
            self._end(grid, lost=False)

    def oldest_need(self) -> int:
        """The time from which on either topic may still be read."""
        time = self.grid.time if self.grid else min(self._ego.clock.time, self.stream.clock.time)
        return time - 3 * self._settings.longest_gap

    def _begin(self) -> Grid | None:
        if grid := self._rule.next_grid(self._usable_overlaps()):
            self._gate = Gate(self._settings, grid.overlap) if self._settings.start == "gate" else None
            self._roster = Roster(self._settings, self._is_list, self.stream.fault)
            self.grid, self._data_began = grid, grid.overlap.first
        return grid

    def _usable_overlaps(self) -> Iterator[Overlap]:
        for overlap in overlaps(self._ego.segments, self.stream.segments, self._settings.slack):
            ego, other = overlap
            if ego.frame == other.frame:
                yield overlap
            elif not (ego.is_closed or other.is_closed):
                cause = f"it is in frame {other.frame!r} and ego in {ego.frame!r}; both must be in one frame"
                self.stream.fault(FaultKind.FRAME, cause)

    def _step(self, grid: Grid, until: float) -> bool:
        """Make the next step or end the grid, and return whether either could be done yet."""
        roster, slack = self._roster, self._settings.slack
        while self._gate and (entry := self._gate.next_entry(grid.time + slack, roster.running)):
            roster.entered |= entry[1]
            if not self._is_list:  # a car with a grid of its own starts at the very message
                grid.start, grid.step, grid.time = entry[0], 0, entry[0]
        time = grid.time
        reach = self._data_began if self._data_began > time + slack else time
        if grid.announced and not grid.announced.holds(reach):
            return self._end(grid, lost=False)
        if grid.overlap.first > reach + slack:
            cause = "its topic and ego's are delivered too far apart to be aligned, which ends the episode"
            self.stream.fault(FaultKind.BACKLOG, cause)
            self._rule = self._rule if grid.announced else FirstSight()
            return self._end(grid, lost=True)
        ego, found = grid.overlap.ego.at(time), grid.overlap.other.at(time)
        if not (ego and found):
            over = [
                each for each, at in zip(grid.overlap, (ego, found), strict=True) if each.is_closed and not at
            ]
            has_jumped = bool(over) and all(each.ends_in_jump for each in over)
            if has_jumped and isinstance(self._rule, OnSignal):
                self._rule.jumped_in = grid
            return bool(over) and self._end(grid, lost=not has_jumped)
        if time > until:
            return False

        scene, tracks = found
        self._events += roster.update(grid, ego[0], scene, tracks)
        if roster.absent:
            self._catch_up(grid, dict(zip(tracks, scene.ids, strict=True)))
        around = []
        if len(rows := roster.rows) < len(tracks):
            around = [
                scene.states[[not (track in roster.running or track in roster.egos) for track in tracks]]
            ]
            scene = scene._replace(ids=tuple(scene.ids[row] for row in rows), states=scene.states[rows])
        if rows:
            self._emit(time, reach, ego[0], scene, roster.episodes, around)
        grid.step += 1
        grid.time = grid_stamp(grid.start, grid.step, self._settings.period)
        return True

    def _catch_up(self, grid: Grid, present: dict[int, str]) -> None:
        """Make the steps that cars missed while a list lacked them. The other cars did not wait."""
        roster = self._roster
        back = {track: roster.absent.pop(track).first_step for track in present if track in roster.absent}
        for step in range(min(back.values(), default=grid.step), grid.step):
            time = grid_stamp(grid.start, step, self._settings.period)
            tracks = [track for track, first in back.items() if first <= step]
            ego, found = grid.overlap.ego.at(time), grid.overlap.other.at(time)
            if ego and found:
                states = np.concatenate([grid.overlap.other.bridge(track, time) for track in tracks])
                scene = found[0]._replace(ids=tuple(present[track] for track in tracks), states=states)
                around = found[0].states[
                    [not (track in roster.egos or track in tracks) for track in found[1]]
                ]
                self._emit(time, time, ego[0], scene, tuple(roster.running[t] for t in tracks), [around])

    def _emit(
        self,
        time: int,
        reach: int,
        ego: Scene,
        scene: Scene,
        episodes: tuple[Episode, ...],
        around: list[Floats],
    ) -> None:
        earlier = None
        if "yaw_rate" in self._settings.channels:
            earlier = scene.states.copy()
            for row, episode in enumerate(episodes):
                if episode.state is not None:
                    earlier[row] = episode.state
                episode.state = scene.states[row]
        self._events.append(Step(time, reach, ego, scene, episodes, earlier, around))

    def _end(self, grid: Grid, *, lost: bool) -> bool:
        self._events += self._roster.end(list(self._roster.running), grid.time, lost=lost)
        self.grid = None
        return True
