"""One car against ego: its episodes, and their samples on an even grid."""

from bisect import bisect_right
from collections.abc import Iterator

from tincl_ros.sync.settings import Settings
from tincl_ros.tracking.events import Ended, Episode, Event, Fault, Step
from tincl_ros.tracking.schedule import Schedule
from tincl_ros.tracking.starts import Start, start_rule
from tincl_ros.tracking.stream import Overlap, Stream, overlaps
from tincl_ros.traffic.channels import relative_sample
from tincl_ros.traffic.state import SECOND, VehicleState


class Follower:
    """Makes a step only once both streams have reached its stamp, so their interleaving cannot change it."""

    def __init__(self, car: str, ego: Stream, settings: Settings, schedule: Schedule) -> None:
        self.stream = Stream(car, settings)
        self._ego = ego
        self._settings = settings
        self._schedule = schedule
        self._slack = settings.slack
        self._rule = start_rule(car, settings, schedule)
        self._running: tuple[Episode, Start] | None = None
        self._number = 0
        self._data_began = 0

    @property
    def is_running(self) -> bool:
        return self._running is not None

    def add(self, state: VehicleState) -> Fault | None:
        stream, ego = self.stream, self._ego
        # A car that has been silent may have missed ego's jumps back. One that jumps by itself has not.
        was_given_up_on = bool(stream.stretches) and stream.stretches[-1].closed
        is_new_or_back = not stream.taken or state.stamp - stream.newest > self._settings.longest_gap
        if (was_given_up_on or is_new_or_back) and ego.lap_of(state.stamp, stream.lap) != stream.lap:
            stream.jump_with(ego)
        return stream.add(state, ego.frame)

    def advance(self, events: list[Event]) -> None:
        """Make every step that the two streams allow."""
        while (running := self._running or self._begin(events)) and (ended := self._step(*running, events)):
            events.append(ended)
            self._running = None

    def end_if_all_but_over(self, events: list[Event]) -> None:
        """End an episode whose announced end is less than `max_gap` on, without the data up to it."""
        if self._running:
            episode = self._running[0]
            if episode.window and not episode.window.holds(self._grid(episode) + self._settings.longest_gap):
                events.append(Ended(episode, lost=False))
                self._running = None

    def oldest_need(self) -> tuple[int, int]:
        """The lap and stamp from which on this car may still read either stream."""
        if self._running:
            episode = self._running[0]
            lap, stamp = episode.lap, self._grid(episode)
        else:
            lap, stamp = min((stream.lap, stream.newest) for stream in (self._ego, self.stream))
        return lap, stamp - self._settings.longest_gap

    def _grid(self, episode: Episode) -> int:
        # Multiplied from the start, never summed, so that no error builds up.
        return episode.start + round(self._number * self._settings.period * SECOND)

    def _begin(self, events: list[Event]) -> tuple[Episode, Start] | None:
        start = self._rule.next_start(self._usable_overlaps(events), events)
        if start is None and self._rejoin_ego():
            start = self._rule.next_start(self._usable_overlaps(events), events)
        if start is not None:
            self._running = Episode(self.stream.name, start.overlap.lap, start.stamp, start.window), start
            self._number, self._data_began = 0, start.overlap.first
        return self._running

    def _usable_overlaps(self, events: list[Event]) -> Iterator[Overlap]:
        for overlap in overlaps(self._ego, self.stream, self._slack):
            ego, other = overlap.ego, overlap.other
            if ego.frame == other.frame:
                yield overlap
            elif not (ego.closed or other.closed):
                cause = f"it is in frame {other.frame!r} and ego in {ego.frame!r}; both must be in one frame"
                events.append(Fault(self.stream.name, "frame", cause))

    def _rejoin_ego(self) -> bool:
        """Put the car in ego's lap if only one of them jumped back, and their stamps have met again."""
        stream, ego = self.stream, self._ego
        if not (stream.stretches and ego.stretches and stream.has_met(ego)):
            return False
        current = stream.stretches[-1]
        if current.closed:
            return False
        if (turned_at := (stream if stream.lap > ego.lap else ego).turned_at) < current.stamps[-1]:
            current.forget(bisect_right(current.stamps, turned_at + self._slack))
        stream.stretches[:] = [current]
        stream.lap = current.lap = ego.lap
        return True

    def _step(self, episode: Episode, start: Start, events: list[Event]) -> Ended | None:
        """Make steps until the data runs out, and return the episode's end if that is what stopped them."""
        overlap, slack = start.overlap, self._slack
        while True:
            stamp = self._grid(episode)
            if not self._rule.goes_on(start, stamp):
                return Ended(episode, lost=False)
            if overlap.first > max(stamp, self._data_began) + slack:
                return self._give_up(episode, events)
            other = overlap.other.at(stamp, slack, episode.start)
            ego = overlap.ego.at(stamp, slack, episode.start)
            if other is None or ego is None:
                over = (other is None and overlap.other.closed) or (ego is None and overlap.ego.closed)
                return Ended(episode, lost=True) if over else None
            reach = max(ego[1], other[1])
            if start.window and not start.window.holds(reach):
                return Ended(episode, lost=False)
            sample = relative_sample(ego[0], other[0], self._settings.channels)
            events.append(Step(episode, self._number, other[0].stamp, reach, sample, ego[0], other[0]))
            self._number += 1

    def _give_up(self, episode: Episode, events: list[Event]) -> Ended:
        """End an episode whose next states were forgotten while the other topic was awaited."""
        cause = "its topic and ego's are delivered too far apart to be aligned, which ends the episode"
        events.append(Fault(episode.car, "backlog", cause))
        if episode.window is None:
            self._rule = start_rule(episode.car, self._settings, self._schedule)
        return Ended(episode, lost=True)
