"""Keeps a source of odometry to its rate, and never far ahead of the nodes that listen to it.

A DDS queue drops its oldest message rather than hold the sender up, so listeners report on `tincl/progress`.
"""

import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from rclpy.node import Node
from std_msgs.msg import Header

from tincl_ros.errors import log
from tincl_ros.messages import topics
from tincl_ros.nodes.parameters import integer, number, parameter
from tincl_ros.nodes.transport.subscriptions import Subscriptions, full_name
from tincl_ros.traffic.state import SECOND, nanoseconds

MOST_AHEAD = 100
# Wall-clock seconds.
LISTENER_TIMEOUT = 30.0
DISCOVERY = 0.5
LONGEST_SPIN = 0.05
MOST_CATCHING_UP = 0.25


@dataclass(frozen=True)
class PacingParameters:
    rate: float = parameter(number, 1.0, "Times real time. At 0, as fast as the listeners keep up.", least=0)
    listeners: int = parameter(
        integer, 1, "The nodes that must listen to the cars before it starts.", least=0
    )


class Stopped(Exception):
    """The node was told to stop while it was waiting."""


@dataclass
class _Listener:
    """`backlog` is what its progress has yet to become, in order, and `expected` the last of that."""

    topics: set[str]
    backlog: list[int] = field(default_factory=list)
    expected: int | None = None
    is_stuck: bool = False


class Pacer:
    """`vehicles` is the type of each topic that carries cars, by its full name."""

    def __init__(
        self, node: Node, stopping: Callable[[], bool], vehicles: Mapping[str, str], rate: float
    ) -> None:
        self._node = node
        self._name = node.get_fully_qualified_name()
        self._stopping = stopping
        self._vehicles = vehicles
        self._rate = rate
        self._listeners: dict[str, _Listener] = {}
        self._subscribers: dict[str, list[str]] = {}
        self._mistyped: set[str] = set()
        self._reports: dict[str, int] = {}
        self._newest: dict[str, int] = {}
        self._origin: float | None = None
        self._looked_at = -math.inf
        self.subscriptions = Subscriptions(node)
        self.subscriptions.add(Header, topics.PROGRESS, self._on_progress, "reliable")

    def await_listeners(
        self, count: int, reached: int = 0, meanwhile: Callable[[], None] = lambda: None
    ) -> None:
        """Return once `count` nodes listen, any that report have `reached` that stamp, and no more come."""
        began = changed = time.monotonic()
        subscribers, has_said = self._subscribers, False
        while count:
            meanwhile()
            self.spin_once(LONGEST_SPIN)
            now = time.monotonic()
            if self._subscribers != subscribers:
                subscribers, changed = self._subscribers, now
            audience = max(subscribers.values(), key=len, default=[])
            # A node's first report shows that it has made all its subscriptions.
            ready = all(self._reports.get(name, -1) >= reached for name in self._listeners)
            # A listener takes a topic's type from the graph, and subscribes anew once it has seen ours.
            ready = ready and self._mistyped.isdisjoint(self._listeners)
            if len(audience) >= count and now - changed > (DISCOVERY if ready else LISTENER_TIMEOUT):
                return
            if len(audience) < count and now - began > 5 and not has_said:
                has_said = True
                self._node.get_logger().info(
                    f"{len(audience)} of {count} listeners subscribe to {', '.join(self._vehicles)}; "
                    "waiting for the rest (listeners:=0 starts at once)"
                )

    def await_due(self, moment: int) -> None:
        """Return when what belongs to `moment`, in nanoseconds of the source's time, may be sent."""
        self._await_backlog(MOST_AHEAD)
        if self._rate:
            offset, now = moment / SECOND / self._rate, time.monotonic()
            # After a hold-up the clock goes on from there, and does not rush to make it good.
            if self._origin is None or now - (self._origin + offset) > MOST_CATCHING_UP:
                self._origin = now - offset
            while (remaining := self._origin + offset - time.monotonic()) > 0:
                self.spin_once(remaining)

    def sent(self, topic: str, stamp: int) -> None:
        self._newest[topic] = stamp
        for listener in self._listeners.values():
            if not listener.is_stuck and listener.topics <= self._newest.keys():
                expected = min(self._newest[name] for name in listener.topics)
                if expected != listener.expected:
                    listener.expected = expected
                    listener.backlog.append(expected)

    def drain(self) -> None:
        """Return once the listeners have handled all that was sent."""
        self._await_backlog(0)

    def spin_once(self, seconds: float) -> None:
        """Handle what comes in, waiting at most `seconds` for it. Raises Stopped on a signal."""
        if self._stopping():
            raise Stopped
        self.subscriptions.spin_once(min(seconds, LONGEST_SPIN))
        if time.monotonic() - self._looked_at > 2 * LONGEST_SPIN:
            self._look_for_listeners()

    def _await_backlog(self, most: int) -> None:
        self.spin_once(0)
        for name, listener in list(self._listeners.items()):
            deadline = time.monotonic() + LISTENER_TIMEOUT
            while len(listener.backlog) > most and name in self._listeners:
                self.spin_once(LONGEST_SPIN)
                if time.monotonic() > deadline:
                    log.warning(
                        f"{name} has not caught up in {LISTENER_TIMEOUT:g} s; going on without waiting for it"
                    )
                    listener.backlog, listener.is_stuck = [], True

    def _on_progress(self, progress: Header) -> None:
        name, stamp = progress.frame_id, nanoseconds(progress.stamp)
        has_moved, self._reports[name] = stamp != self._reports.get(name), stamp
        if (listener := self._listeners.get(name)) is None:
            return
        if has_moved:
            listener.is_stuck = False
        if stamp in listener.backlog:
            del listener.backlog[: len(listener.backlog) - listener.backlog[::-1].index(stamp)]

    def _look_for_listeners(self) -> None:
        node = self._node
        self._looked_at = time.monotonic()
        subscribers, self._mistyped = {}, set()
        for topic, type_name in self._vehicles.items():
            endpoints = node.get_subscriptions_info_by_topic(topic)
            names = _names([each for each in endpoints if each.topic_type == type_name])
            subscribers[topic] = sorted(name for name in names if name != self._name)
            self._mistyped |= set(_names(endpoints)) - set(names)
        self._subscribers = subscribers
        known, self._listeners = self._listeners, {}
        for name in _names(node.get_publishers_info_by_topic(full_name(node, topics.PROGRESS))):
            if heard := {topic for topic, names in subscribers.items() if name in names}:
                self._listeners[name] = known.get(name) or _Listener(heard)
                self._listeners[name].topics = heard


def _names(endpoints: list) -> list[str]:
    return [f"{each.node_namespace.rstrip('/')}/{each.node_name}" for each in endpoints]
