"""A bag as cues: its cars under their own topics, its announcements, and a clock that follows them."""

from collections.abc import Iterator
from importlib.util import find_spec

from tincl_ros.data.bags.episodes import scenario_topic
from tincl_ros.data.bags.reader import Bag
from tincl_ros.data.bags.types import ODOMETRY
from tincl_ros.errors import InputError, listing, log
from tincl_ros.messages import topics, wire
from tincl_ros.nodes.playback.play import blank_message
from tincl_ros.scenario.broadcast import Cue, clock, closing, opening

OBJECT_ARRAY = "derived_object_msgs/msg/ObjectArray"
# The encoding's four bytes, then the header's stamp.
SHORTEST_MESSAGE = 12


class Replay:
    """`vehicles` is the type of each topic that carries cars."""

    def __init__(self, bag: Bag, ego_topic: str, other_topic: str) -> None:
        self._bag = bag
        playable = (ODOMETRY, OBJECT_ARRAY) if find_spec("derived_object_msgs") else (ODOMETRY,)
        self.vehicles = {topic: kind for topic, kind in bag.topics.items() if kind in playable}
        # The defaults may be absent, since the listeners can be set to the bag's own topics.
        self._cars = [
            bag.odometry_topic(topic)
            for topic, default in [(ego_topic, topics.EGO), (other_topic, topics.OTHER)]
            if topic != default or topic in self.vehicles
        ]
        if not self._cars:
            self._cars = [bag.odometry_topic()]
            log.warning(f"{bag.path}: it has no {ego_topic}; playing its topics {listing(self.vehicles)}")
        found = {ours: scenario_topic(bag, ours) for ours in (topics.EPISODE, topics.TRUTH)}
        self._announcements = {recorded: ours for ours, recorded in found.items() if recorded}
        self.labelled = bool(found[topics.TRUTH])
        self._announces_itself = bool(found[topics.EPISODE])

    def cues(self) -> Iterator[Cue]:
        """A bag that announces no episodes is announced as one, from when both cars have been seen."""
        name = self._bag.path.resolve().stem
        newest: dict[str, int] = {}
        has_begun = self._announces_itself
        for message in self._bag.messages({*self.vehicles, *self._announcements}):
            if len(message.data) < SHORTEST_MESSAGE:
                raise InputError(f"{self._bag.path}: damaged: a message on {message.topic} is cut short")
            time, stamp = message.time, wire.odometry_stamp(message.data)
            if message.topic in self._cars:
                newest[message.topic] = stamp
                if not has_begun and (has_begun := newest.keys() >= set(self._cars)):
                    for cue in opening(blank_message, max(newest.values()), name, None):
                        yield cue._replace(time=time)
            if message.topic == self._cars[0]:
                yield clock(blank_message, time, stamp)
            yield Cue(self._announcements.get(message.topic, message.topic), time, stamp, message.data)
        if not self._announces_itself:
            yield closing(blank_message, max(newest.values()), name)._replace(time=time)
