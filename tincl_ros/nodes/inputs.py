"""Subscriptions that follow their publishers' reliability, and the loop that reads them."""

from collections.abc import Callable
from typing import Any

from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from tincl_ros.errors import InputError, listing
from tincl_ros.tracking.events import Fault
from tincl_ros.traffic.state import SECOND

try:
    from rclpy.event_handler import SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks

QOS = ("auto", "reliable", "best_effort")
# Messages that a topic may have waiting, so that a burst loses none.
DEPTH = 10_000
ROUNDS_A_TURN = 20


class Input:
    """One topic. With `raw`, `handle` gets each message's bytes."""

    def __init__(
        self, node: Node, kind: Any, topic: str, handle: Callable[[Any], None], qos: str, raw: bool
    ) -> None:
        self._node = node
        self._kind = kind
        self._topic = topic
        self._handle = handle
        self._qos = qos
        self._raw = raw
        self._subscribe(reliable=qos != "best_effort")
        self.name: str = self.subscription.topic_name
        self.is_published = False

    def take(self) -> bool:
        """Handle one waiting message, if there is one."""
        taken = self.subscription.handle.take_message(self._kind, self._raw)
        if taken is not None:
            self._handle(taken[0])
        return taken is not None

    def follow_publishers(self) -> None:
        publishers = self._node.get_publishers_info_by_topic(self.name)
        self.is_published = bool(publishers)
        if self._qos != "auto":
            return
        # Best effort hears every publisher, so going back to reliable can wait until none would be cut off.
        if any(map(_is_best_effort, publishers)) if self._reliable else not publishers:
            while self.take():
                pass
            self._node.destroy_subscription(self.subscription)
            self._subscribe(not self._reliable)

    def why_unheard(self) -> Fault:
        """The likely cause, if no message has ever come."""
        publishers = self._node.get_publishers_info_by_topic(self.name)
        wanted = f"{self._kind.__module__.split('.')[0]}/msg/{self._kind.__name__}"
        if not publishers:
            usable = [
                name
                for name, kinds in self._node.get_topic_names_and_types()
                if wanted in kinds and self._node.count_publishers(name)
            ]
            others = f"; {wanted} is published on {listing(usable)}" if usable else ""
            return Fault(self.name, "missing", f"nothing publishes it{others}")
        if all(publisher.topic_type != wanted for publisher in publishers):
            return Fault(self.name, "type", f"it carries {publishers[0].topic_type}, not {wanted}")
        if self._qos == "reliable" and all(map(_is_best_effort, publishers)):
            return Fault(
                self.name, "qos", "its publisher is best effort and qos is 'reliable'; set qos to 'auto'"
            )
        return Fault(self.name, "missing", "it has a publisher, but no usable message has come")

    def _subscribe(self, reliable: bool) -> None:
        self._reliable = reliable
        policy = ReliabilityPolicy.RELIABLE if reliable else ReliabilityPolicy.BEST_EFFORT
        self.subscription = self._node.create_subscription(
            self._kind,
            self._topic,
            self._handle,
            QoSProfile(depth=DEPTH, reliability=policy),
            event_callbacks=SubscriptionEventCallbacks(use_default_callbacks=False),
            raw=self._raw,
        )


class Inputs:
    """Waits on the topics itself, and leaves the node's executor only the services.

    The executor gathers all its entities anew for each message, which with many cars takes most of a core.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self._wait_set: Any = None
        self.all: list[Input] = []

    def add(
        self, kind: Any, topic: str, handle: Callable[[Any], None], qos: str = "auto", raw: bool = False
    ) -> Input:
        self.all.append(Input(self._node, kind, topic, handle, qos, raw))
        return self.all[-1]

    def turn(self, seconds: float) -> None:
        """Wait at most `seconds` for messages or requests, and handle some."""
        services = list(self._node.services)
        if self._wait_set is None:
            context = self._node.context.handle
            self._wait_set = rclpy_implementation.WaitSet(len(self.all), 0, 0, 0, len(services), 0, context)
        waits = self._wait_set
        waits.clear_entities()
        for each in self.all:
            waits.add_subscription(each.subscription.handle)
        for service in services:
            waits.add_service(service.handle)
        waits.wait(max(0, int(seconds * SECOND)))
        _take(
            [each for place, each in enumerate(self.all) if waits.is_ready("subscription", place)],
            ROUNDS_A_TURN,
        )
        if waits.get_ready_entities("service") and self._node.executor:
            self._node.executor.spin_once(timeout_sec=0)

    def drain(self) -> None:
        """Handle every message that is waiting."""
        _take(self.all, DEPTH)


def full_name(node: Node, topic: str) -> str:
    """`topic` after the namespace and remapping."""
    try:
        return str(node.resolve_topic_name(topic))
    except Exception as error:  # rclpy's own exceptions share no base class
        raise InputError(f"{topic!r} is not a valid topic name") from error


def _take(inputs: list[Input], rounds: int) -> None:
    # One from each in turn, so that no topic runs far ahead of the others.
    while inputs and rounds:
        inputs = [each for each in inputs if each.take()]
        rounds -= 1


def _is_best_effort(publisher: Any) -> bool:
    return bool(publisher.qos_profile.reliability == ReliabilityPolicy.BEST_EFFORT)
