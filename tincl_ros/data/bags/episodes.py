"""A bag's odometry as episodes, by the same tracking code that the collector and the predictor run."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from tincl_ros.data import limits
from tincl_ros.data.bags.reader import Bag, open_bag
from tincl_ros.data.bags.storage import bag_name
from tincl_ros.data.bags.types import DIAGNOSTIC_ARRAY
from tincl_ros.data.recording import Recording, Run
from tincl_ros.errors import InputError, listing
from tincl_ros.messages import topics
from tincl_ros.sync.settings import Settings
from tincl_ros.tracking.events import Event, Fault, Step
from tincl_ros.tracking.recorder import Recorder
from tincl_ros.tracking.recorder import Recording as Episode
from tincl_ros.tracking.tracker import Tracker
from tincl_ros.traffic.channels import CHANNELS
from tincl_ros.traffic.state import nanoseconds, state_from_odometry, twist_convention

# States held while one topic is ahead of the other. A bag may store them far apart.
MEMORY = 400_000
_HAND_OVER_EVERY = 1000


@dataclass(frozen=True)
class Extraction:
    """What to take from a bag. With `follow_announcements`, a bag that has any overrides the start rule."""

    ego: str
    other: str
    settings: Settings
    twist: str = "auto"
    label: str | None = None
    follow_announcements: bool = True


def read_episodes(path: Path, extraction: Extraction) -> Recording:
    """Every episode in the bag at `path`, with each kind of fault as one warning."""
    with open_bag(path) as bag:
        replay = _Replay(bag, extraction)
        episodes = list(replay.episodes())
    faults = replay.faults()
    if not episodes:
        raise InputError(f"{path}: no episode in it: {'; '.join(faults[:3]) or replay.why_nothing()}")
    stem = bag_name(path)
    uses: Counter[str] = Counter()
    runs = []
    for number, episode in enumerate(episodes, 1):
        name = episode.name or (stem if len(episodes) == 1 else f"{stem}-{number}")
        uses[name] += 1
        runs.append(Run(episode.samples, name if uses[name] == 1 else f"{name}#{uses[name]}", episode.label))
    return Recording(path, runs, extraction.settings.channels, warnings=faults)


class _Replay:
    """Feeds one bag's messages to a tracker, in the order in which they were recorded."""

    def __init__(self, bag: Bag, extraction: Extraction) -> None:
        self._bag = bag
        self._ego, self._other = bag.odometry_topic(extraction.ego), bag.odometry_topic(extraction.other)
        self._twists = {
            topic: twist_convention(extraction.twist, topic) for topic in (self._ego, self._other)
        }
        self._announcements = scenario_topic(bag, topics.EPISODE)
        self._truths = scenario_topic(bag, topics.TRUTH)
        settings = extraction.settings
        if self._announcements and extraction.follow_announcements:
            settings = replace(settings, start="signal")
        self._tracker = Tracker(settings, self._ego, [self._other], memory=MEMORY)
        self._recorder = Recorder(self._tracker, extraction.label)
        self._first_faults: dict[tuple[str, str], Fault] = {}
        self._fault_counts: Counter[tuple[str, str]] = Counter()
        self._steps = 0

    def episodes(self) -> Iterator[Episode]:
        wanted = {self._ego, self._other, self._announcements, self._truths}
        for count, stored in enumerate(self._bag.messages(wanted), 1):
            message = self._bag.decode(stored)
            if stored.topic in self._twists:
                self._odometry(stored.topic, message)
            else:
                self._scenario(stored.topic, message)
            if count % _HAND_OVER_EVERY == 0:
                # With the clock stopped, the recorder gives up on no announcement, however late.
                yield from self._recorder.finished(0.0, truth_is_published=True)
        if not self._steps:
            self._take(self._tracker.misaligned(silent=()))
        yield from self._recorder.flush()
        self._take(self._recorder.faults)

    def faults(self) -> list[str]:
        return [
            f"{fault}{f' ({count} times)' if (count := self._fault_counts[key]) > 1 else ''}"
            for key, fault in self._first_faults.items()
        ]

    def why_nothing(self) -> str:
        return {
            "signal": "no announced episode has odometry of both cars; try --start first_sight",
            "gate": "the other car never enters the gate",
        }.get(self._tracker.settings.start, "the two topics' stamps never overlap")

    def _odometry(self, topic: str, message: Any) -> None:
        try:
            state = state_from_odometry(message, self._twists[topic])
        except InputError as error:
            self._take([Fault(topic, str(error), f"a message is left out: {error}")])
            return
        if topic == self._ego:
            self._take(self._tracker.ego(state))
        if topic == self._other:
            events = self._tracker.other(topic, state)
            # One topic as both cars would report each of its faults twice.
            self._take([event for event in events if topic != self._ego or not isinstance(event, Fault)])

    def _scenario(self, topic: str, message: Any) -> None:
        stamp = nanoseconds(message.header.stamp)
        for status in message.status:
            if topic == self._announcements:
                self._take(self._tracker.announce(stamp, status.name, status.message))
            elif label := status.message.strip():
                self._recorder.truth(stamp, status.name, label)

    def _take(self, events: Sequence[Event]) -> None:
        self._recorder.take(events)
        for event in events:
            if isinstance(event, Step):
                self._steps += 1
            elif isinstance(event, Fault):
                self._first_faults.setdefault((event.source, event.kind), event)
                self._fault_counts[event.source, event.kind] += 1
        limits.check_count(self._steps, limits.MAX_VALUES // len(CHANNELS), "steps", self._bag.path)


def scenario_topic(bag: Bag, name: str) -> str:
    """The bag's topic of this relative name, in whichever namespace it was recorded, or "" if it has none."""
    found = [topic for topic in bag.topics_of(DIAGNOSTIC_ARRAY) if topic.endswith(f"/{name}")]
    if f"/{name}" in found:
        return f"/{name}"
    if len(found) > 1:
        raise InputError(f"{bag.path}: it holds several scenarios, {listing(found)}; filter it down to one")
    return found[0] if found else ""
