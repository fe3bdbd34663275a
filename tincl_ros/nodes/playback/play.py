"""Publishes cues on the ROS graph, for the simulator and the player."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from importlib import import_module
from types import SimpleNamespace
from typing import Any

from rclpy.duration import Duration
from rclpy.node import Node

from tincl_ros.data.bags.types import CLOCK, DIAGNOSTIC_ARRAY
from tincl_ros.messages import topics
from tincl_ros.nodes.inputs import DEPTH
from tincl_ros.nodes.playback.pacing import Pacer, Stopped
from tincl_ros.scenario.broadcast import CLOCK_TOPIC, Cue

FAREWELL_SECONDS = 5


def message_class(type_name: str) -> Any:
    package, _, name = type_name.split("/")
    return getattr(import_module(f"{package}.msg"), name)


def blank_message(type_name: str) -> Any:
    return message_class(type_name)()


class Publishers:
    """Reliable publishers for `types`, a type name by topic, and for the announcements."""

    def __init__(self, node: Node, types: Mapping[str, str], labelled: bool) -> None:
        # A collector waits for each episode's label for as long as anything advertises one.
        announcements = [topics.EPISODE, topics.TRUTH] if labelled else [topics.EPISODE]
        self._publishers = {
            topic: node.create_publisher(message_class(type_name), topic, DEPTH)
            for topic, type_name in {**dict.fromkeys(announcements, DIAGNOSTIC_ARRAY), **types}.items()
        }

    def send(self, cue: Cue) -> None:
        self._publishers[cue.topic].publish(cue.message)

    def await_delivery(self) -> None:
        """DDS forgets what it has not delivered when the process ends."""
        for publisher in self._publishers.values():
            publisher.wait_for_all_acked(Duration(seconds=FAREWELL_SECONDS))


def play(
    node: Node,
    stopping: Callable[[], bool],
    given: SimpleNamespace,
    cues: Iterable[Cue],
    vehicles: Mapping[str, str],
    labelled: bool,
) -> None:
    """Publish all `cues`, unless stopped. `vehicles` is the type of each topic that carries cars."""
    publishers = Publishers(node, {CLOCK_TOPIC: CLOCK, **vehicles}, labelled)
    pacer = Pacer(node, stopping, list(vehicles), given.rate)
    with suppress(Stopped):
        pacer.await_listeners(given.listeners)
        moment = None
        for cue in cues:
            if cue.time != moment:
                pacer.await_turn(moment := cue.time)
            publishers.send(cue)
            if cue.topic in vehicles:
                pacer.sent(cue.topic, cue.stamp)
        pacer.drain()
        publishers.await_delivery()
        node.get_logger().info("all is played")
