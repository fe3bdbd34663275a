"""A bag as cues: its cars under their own topics, its announcements, and a clock that follows them."""

from collections.abc import Iterator

from tincl_ros.data.bags.episodes import scenario_topic
from tincl_ros.data.bags.reader import Bag, BagMessage
from tincl_ros.errors import InputError, listing, log
from tincl_ros.messages import topics
from tincl_ros.messages.cdr import DamagedMessage
from tincl_ros.messages.joint_states import JOINT_STATES, joint_states
from tincl_ros.messages.standard import read_header
from tincl_ros.messages.vehicles import LIST_TYPES, SINGLE_TYPES, VEHICLE_TYPES
from tincl_ros.nodes.playback.play import Playlist
from tincl_ros.nodes.transport.subscriptions import is_installed
from tincl_ros.scenario.broadcast import Cue, clock, closing, opening


def bag_playlist(bag: Bag, ego_topic: str, other_topic: str, objects_topic: str) -> Playlist:
    vehicles = {topic: kind for topic, kind in bag.topics.items() if kind in VEHICLE_TYPES}
    for topic, kind in vehicles.items():
        if not is_installed(kind):
            vehicles[topic] = JOINT_STATES
            log.warning(f"{kind} is not installed, so the vehicles on {topic} play as {JOINT_STATES}")
    lists = [topic for topic, kind in vehicles.items() if kind in LIST_TYPES]
    if objects_topic != topics.OBJECTS and f"/{objects_topic.lstrip('/')}" not in lists:
        raise InputError(
            f"{bag.path}: it has no object list {objects_topic}; it has {listing(lists) or 'none'}"
        )
    # The defaults may be absent, since the listeners can be set to the bag's own topics.
    cars = [
        _car_topic(bag, topic)
        for topic, default in [(ego_topic, topics.EGO), (other_topic, topics.OTHER)]
        if topic != default or topic in vehicles
    ]
    if not cars:
        cars = [_car_topic(bag, None)]
        log.warning(f"{bag.path}: it has no {ego_topic}; playing its topics {listing(vehicles)}")
    found = {ours: scenario_topic(bag, ours) for ours in (topics.EPISODE, topics.TRUTH)}
    announcements = {recorded: ours for ours, recorded in found.items() if recorded}
    return Playlist(_cues(bag, vehicles, cars, announcements), vehicles, bool(found[topics.TRUTH]))


def _car_topic(bag: Bag, topic: str | None) -> str:
    """The bag's own name for a car's topic, or for any car's. Odometry comes before poses."""
    singles = [name for kind in SINGLE_TYPES for name in bag.topics_of(kind)]
    wanted = [name for name in singles if topic is None or name == f"/{topic.lstrip('/')}"]
    # The reader's refusal says what the bag has.
    return wanted[0] if wanted else bag.odometry_topic(topic)


def _cues(
    bag: Bag, vehicles: dict[str, str], cars: list[str], announcements: dict[str, str]
) -> Iterator[Cue]:
    """A bag that announces no episodes is announced as one, from when all `cars` have been seen."""
    name = bag.path.resolve().stem
    newest: dict[str, int] = {}
    has_begun = announces_itself = topics.EPISODE in announcements.values()
    for message in bag.messages({*vehicles, *announcements}):
        try:
            cue = _cue(message, vehicles.get(message.topic, message.type))
        except DamagedMessage:
            raise InputError(f"{bag.path}: damaged: a message on {message.topic} is cut short") from None
        if message.topic in cars:
            newest[message.topic] = cue.stamp
            if not has_begun and (has_begun := newest.keys() >= set(cars)):
                yield from (
                    each._replace(time=cue.time) for each in opening(max(newest.values()), name, None)
                )
        if message.topic == cars[0]:
            yield clock(cue.stamp)._replace(time=cue.time)
        yield cue._replace(topic=announcements.get(cue.topic, cue.topic))
    if not announces_itself:
        yield closing(max(newest.values()), name)._replace(time=cue.time)


def _cue(message: BagMessage, type_name: str) -> Cue:
    data = message.data
    if type_name != message.type:
        recorded = VEHICLE_TYPES[message.type]
        data = joint_states(recorded.read(data, recorded.twist)[0])
    return Cue(message.topic, type_name, message.time, read_header(data)[0], data)
