"""Stamped vehicle states in, episodes of evenly spaced relative samples out."""

import math
from collections.abc import Collection, Mapping, Sequence

from tincl_ros.messages import topics
from tincl_ros.sync.settings import Settings
from tincl_ros.tracking.events import Ended, Event, Fault, Step
from tincl_ros.tracking.follower import Follower
from tincl_ros.tracking.schedule import Schedule
from tincl_ros.tracking.stream import Stream
from tincl_ros.traffic.state import SECOND, VehicleState

# States held over all vehicles while one topic is ahead of another, or an announcement may yet come.
MEMORY = 20_000
LEAST_MEMORY_A_VEHICLE = 500
TIDY_EVERY = 256
# An object this close to ego at step 0 is ego itself.
EGO_METRES = 1.0


class Tracker:
    """Each method takes one message and returns what follows from it.

    `cars` names the other cars' topics. Without any, the cars come in lists, on the topic `objects`.
    """

    def __init__(
        self,
        settings: Settings,
        ego: str = topics.EGO,
        cars: Sequence[str] = (),
        objects: str = "objects",
        memory: int = MEMORY,
    ) -> None:
        self.settings = settings
        self.schedule = Schedule(settings.slack)
        self._memory = memory
        self._cars = tuple(cars)
        self._ego = Stream(ego, settings)
        self._followers = {car: self._follower(car) for car in cars}
        self._objects = Stream(objects, settings)
        self._ego_objects: set[str] = set()
        self._untidy = 0

    def ego(self, state: VehicleState) -> list[Event]:
        events: list[Event] = []
        frame = self._ego.frame
        agreed = state.frame != frame and any(car.stream.frame == frame for car in self._followers.values())
        silent_from = self._ego.newest
        if fault := self._ego.add(state, frame if agreed else None):
            events += self._unless_planned(fault, silent_from)
        return self._advance(events)

    def other(self, car: str, state: VehicleState) -> list[Event]:
        follower = self._followers[car]
        silent_from = follower.stream.newest
        fault = follower.add(state)
        events = self._unless_planned(fault, silent_from) if fault else []
        follower.advance(events)
        self._tidy()
        return events

    def objects(self, stamp: int, states: Mapping[str, VehicleState]) -> list[Event]:
        """All the cars seen at `stamp`, by id. One that stays away for longer than `max_gap` is gone."""
        events: list[Event] = []
        lists = self._objects
        silent_from, lap = lists.newest, lists.lap
        if not lists.taken and self._ego.lap_of(stamp, lap) != lap:
            lists.jump_with(self._ego)
        # The lists' own stamps are judged as a car's are, once for all the cars in them.
        if fault := lists.add(VehicleState(stamp, "", (0, 0, 0), (0, 0, 0, 1), (0, 0, 0)), None):
            if fault.kind in ("late", "repeated"):
                return [fault]
            events += self._unless_planned(fault, silent_from)
        if lists.lap != lap:
            for follower in self._followers.values():
                follower.stream.jump_with(lists)
        elif lists.has_met(self._ego):
            lists.lap = self._ego.lap
        for car, state in states.items():
            if car not in self._followers:
                self._followers[car] = self._follower(car)
            fault = self._followers[car].add(state)
            if fault and fault.kind == "frame":
                events.append(fault)
        for car, follower in self._followers.items():
            if car not in states and abs(stamp - follower.stream.newest) > self.settings.longest_gap:
                follower.stream.close()
            follower.advance(events)
        self._tidy(len(states) + 1)
        return self._without_ego(events)

    def announce(self, stamp: int, name: str, message: str) -> list[Event]:
        """That episode `name` has its `start` or its `end` at `stamp`."""
        word = message.strip().lower()
        if word == "start":
            self.schedule.start(stamp, name, self._ego)
        elif word == "end":
            self.schedule.end(stamp, name)
        else:
            return [Fault(topics.EPISODE, "announcement", f"{message!r} is neither 'start' nor 'end'")]
        return self._advance([])

    def give_up_on(self, silent: Collection[str]) -> list[Event]:
        """End the episodes in which a `silent` topic has fallen more than `max_gap` behind the other car's.

        Stamps alone cannot tell a topic that has stopped from one that is delivered later.
        """
        ego, events = self._ego, list[Event]()
        for follower in self._followers.values():
            car = follower.stream
            source = car.name if self._cars else self._objects.name
            for name, behind, ahead in (source, car, ego), (ego.name, ego, car):
                overdue = (behind.lap, behind.newest + self.settings.longest_gap) < (ahead.lap, ahead.newest)
                if name in silent and overdue and follower.is_running:
                    behind.close()
                    events.append(Fault(name, "silent", "silent while the other stamps ran on past max_gap"))
            if source in silent and ego.name in silent:
                follower.end_if_all_but_over(events)
            follower.advance(events)
        return self._without_ego(events)

    def states_taken(self) -> dict[str, int]:
        """How many usable messages with a new stamp each topic has brought."""
        others = [follower.stream for follower in self._followers.values()] if self._cars else [self._objects]
        return {stream.name: stream.taken for stream in (self._ego, *others)}

    def misaligned(self, silent: Collection[str]) -> list[Fault]:
        """The cars that have no episode because their stamps are far from ego's, though neither is silent."""
        faults = []
        for follower in self._followers.values():
            car, apart = follower.stream, follower.stream.newest - self._ego.newest
            source = car.name if self._cars else self._objects.name
            live = self._ego.stretches and car.stretches and not car.stretches[-1].closed
            if source in silent or self._ego.name in silent:
                continue
            if live and not follower.is_running and abs(apart) > self.settings.longest_gap:
                side = "ahead of" if apart > 0 else "behind"
                cause = f"its stamps are {abs(apart) / SECOND:.3g} s {side} ego's; do both use one clock?"
                faults.append(Fault(source, "clock", cause))
        return faults

    def finish(self) -> list[Event]:
        """End every episode. Later messages start new ones, by the same rule as ever."""
        self._ego.close()
        for follower in self._followers.values():
            follower.stream.close()
        events = self._advance([])
        for stream in self._ego, self._objects, *(car.stream for car in self._followers.values()):
            stream.stretches.clear()
        return events

    def _unless_planned(self, fault: Fault, silent_from: int) -> list[Event]:
        """A gap after an announced end is no fault."""
        step = round(self.settings.period * SECOND)
        planned = fault.kind == "gap" and self.schedule.is_between_episodes(self._ego.lap, silent_from + step)
        return [] if planned else [fault]

    def _follower(self, car: str) -> Follower:
        follower = Follower(car, self._ego, self.settings, self.schedule)
        if not self._cars:
            follower.stream.jump_with(self._objects)
        return follower

    def _advance(self, events: list[Event]) -> list[Event]:
        for follower in self._followers.values():
            follower.advance(events)
        self._tidy()
        return self._without_ego(events)

    def _without_ego(self, events: list[Event]) -> list[Event]:
        if self._cars:
            return events
        kept = []
        for event in events:
            if isinstance(event, Step) and event.number == 0:
                is_ego = math.dist(event.ego.position, event.other.position) < EGO_METRES
                (self._ego_objects.add if is_ego else self._ego_objects.discard)(event.episode.car)
            if not (isinstance(event, Step | Ended) and event.episode.car in self._ego_objects):
                kept.append(event)
        return kept

    def _tidy(self, states: int = 1) -> None:
        """Now and then, forget what nothing will read again, and the oldest of the rest."""
        self._untidy += states
        if self._untidy < TIDY_EVERY + 4 * len(self._followers):
            return
        self._untidy = 0
        if not self._cars:
            self._forget_gone_cars()
        followers = self._followers.values()
        if self.settings.start != "signal" and self._ego.stretches:
            needs = [follower.oldest_need() for follower in followers]
            for follower, need in zip(followers, needs, strict=True):
                follower.stream.forget_before(*need)
            if not self._cars:
                needs.append((self._objects.lap, self._objects.newest - self.settings.longest_gap))
            self._ego.forget_before(*min(needs))
        share = max(LEAST_MEMORY_A_VEHICLE, self._memory // (len(followers) + 1))
        for follower in followers:
            follower.stream.keep_at_most(share)
        self._ego.keep_at_most(self._memory // 2)
        self._objects.keep_at_most(1)

    def _forget_gone_cars(self) -> None:
        ego = self._ego
        gone = [
            (car, follower.stream)
            for car, follower in self._followers.items()
            if not follower.is_running and all(stretch.closed for stretch in follower.stream.stretches)
        ]
        # A car that ego's stamps have not reached yet may still get an episode, but not all such can be kept.
        too_many = len(gone) - self._memory // LEAST_MEMORY_A_VEHICLE
        for index, (car, stream) in enumerate(gone):
            if index < too_many or (stream.lap, stream.newest) < (ego.lap, ego.newest):
                del self._followers[car]
                self._ego_objects.discard(car)
