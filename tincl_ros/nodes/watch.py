"""What the collector and the predictor share: the topics that feed the tracker, and the loop around it."""

import time
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any, Protocol

from diagnostic_msgs.msg import DiagnosticArray
from nav_msgs.msg import Odometry
from rclpy.node import Node
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from tincl_ros.errors import InputError
from tincl_ros.messages import topics, wire
from tincl_ros.nodes.health import Health
from tincl_ros.nodes.inputs import Inputs, full_name
from tincl_ros.nodes.objects import object_array_type, vehicle_states
from tincl_ros.nodes.silence import Silence
from tincl_ros.sync.settings import Settings
from tincl_ros.tracking.events import Event, Fault
from tincl_ros.tracking.tracker import Tracker
from tincl_ros.traffic.state import VehicleState, nanoseconds, twist_convention

# Seconds between two rounds of all that goes by the wall clock.
TICK = 0.1
# Wall-clock seconds after which a silent topic is taken to have stopped, not to be delayed.
# Fast DDS can take three to send a dropped message again.
GIVE_UP_AFTER = 3.5
REPEAT_PROGRESS_AFTER = 0.5


class Listener(Protocol):
    def take(self, events: list[Event]) -> None:
        """Use what the tracker made of one message."""

    def tick(self, now: float) -> dict[str, int]:
        """Do what is due, and return figures for /diagnostics."""


class Watch:
    """The cars' topics are subscribed to last: a publisher that waits for that loses no announcement."""

    def __init__(
        self, node: Node, inputs: Inputs, given: SimpleNamespace, settings: Settings, *, announced: bool
    ) -> None:
        if given.objects_topic and given.other_topics:
            raise InputError("set other_topics or objects_topic, not both")
        self._node = node
        self._given = given
        self.ego = full_name(node, given.ego_topic)
        self.objects = full_name(node, given.objects_topic) if given.objects_topic else None
        cars = self._car_topics()
        self.tracker = Tracker(settings, self.ego, list(cars), self.objects or "")
        self.health = Health(node)
        self.inputs = inputs
        self._progress = node.create_publisher(Header, topics.PROGRESS, 10)
        self._handled: dict[str, int] = {}
        self._last_progress = (0, 0.0)

        self._announcements = (
            inputs.add(DiagnosticArray, topics.EPISODE, self._on_episode) if announced else None
        )
        others = len(inputs.all)
        self._add_odometry(given.ego_topic, self.tracker.ego)
        for name, topic in cars.items():
            self._add_odometry(topic, partial(self.tracker.other, name))
        if self.objects:
            self.inputs.add(object_array_type(), given.objects_topic, self._on_objects, given.qos)
        self._vehicle_inputs = {each.name: each for each in inputs.all[others:]}
        self.silence = Silence(self._vehicle_inputs, self.tracker, time.monotonic())
        node.create_service(Trigger, "~/reset", self._on_reset)

    def spin(self, listener: Listener, stopping: Callable[[], bool], complain_after: float) -> None:
        """Feed `listener` until `stopping()`. A topic that is silent for `complain_after` is a fault."""
        self._listener = listener
        due = 0.0
        while not stopping():
            self.inputs.turn(due - time.monotonic())
            now = time.monotonic()
            self._publish_progress(now)
            if now >= due:
                due = now + TICK
                self._check_inputs(now, complain_after)
                self.health.publish_if_due(now, listener.tick(now))

    def report(self, fault: Fault) -> None:
        """Objects come and go, so their faults count as their topic's."""
        if self.objects and fault.source.isdigit():
            fault = Fault(self.objects, fault.kind, f"object {fault}")
        self.health.report(fault)

    def _check_inputs(self, now: float, complain_after: float) -> None:
        for each in self.inputs.all:
            each.follow_publishers()
        self.silence.update(now)
        self._pass_on(self.tracker.give_up_on(self.silence.topics(GIVE_UP_AFTER)))
        faults = self.silence.faults(complain_after)
        if self._announcements and self._given.start == "signal" and not self.tracker.schedule.windows:
            faults += self.silence.unannounced(self._announcements)
        for fault in faults:
            self.health.report(fault)

    def _car_topics(self) -> dict[str, str]:
        """The other cars' topics, as given, by their full names."""
        if self.objects:
            return {}
        several = self._given.other_topics
        cars = {full_name(self._node, topic): topic for topic in several or [self._given.other_topic]}
        if several and cars.pop(self.ego, None) and not cars:
            raise InputError("other_topics names no car but ego")
        return cars

    def _add_odometry(self, topic: str, track: Callable[[VehicleState], list[Event]]) -> None:
        name = full_name(self._node, topic)
        twist = twist_convention(self._given.twist, name)

        def on_odometry(data: bytes) -> None:
            try:
                state = wire.read_odometry(data, twist)
            except InputError as error:
                self.health.report(Fault(name, _kind_of(str(error)), f"a message is left out: {error}"))
                self._handled[name] = wire.odometry_stamp(data)
                return
            self._hear_announcements()
            self._pass_on(track(state))
            self._handled[name] = state.stamp

        self.inputs.add(Odometry, topic, on_odometry, self._given.qos, raw=True)

    def _on_objects(self, message: Any) -> None:
        name, stamp = str(self.objects), nanoseconds(message.header.stamp)
        states, unusable = vehicle_states(message, self._given.objects_twist, self._given.ego_id)
        for car, cause in unusable.items():
            self.health.report(Fault(name, _kind_of(cause), f"object {car} is left out: {cause}"))
        self._hear_announcements()
        self._pass_on(self.tracker.objects(stamp, states))
        self._handled[name] = stamp

    def _hear_announcements(self) -> None:
        """Before each state, or a queue of states would run past an end that has already been delivered."""
        while self._announcements and self._announcements.take():
            pass

    def _on_episode(self, message: DiagnosticArray) -> None:
        stamp = nanoseconds(message.header.stamp)
        for status in message.status:
            self._pass_on(self.tracker.announce(stamp, status.name, status.message))

    def _on_reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        self.inputs.drain()
        self._pass_on(self.tracker.finish())
        response.success, response.message = True, "episodes start anew"
        return response

    def _pass_on(self, events: list[Event]) -> None:
        if events:
            self._listener.take(events)
            for event in events:
                if isinstance(event, Fault):
                    self.report(event)

    def _publish_progress(self, now: float) -> None:
        """Tell a simulator or a player that paces itself how far all inputs have been handled."""
        if not self._progress.get_subscription_count():
            return
        stamp = min(self._handled.values()) if len(self._handled) == len(self._vehicle_inputs) else 0
        last_stamp, last_at = self._last_progress
        if stamp != last_stamp or now - last_at >= REPEAT_PROGRESS_AFTER:
            self._last_progress = stamp, now
            self._progress.publish(wire.header_message(stamp, self._node.get_fully_qualified_name()))


def _kind_of(cause: str) -> str:
    return "zero_quaternion" if "quaternion" in cause else "unusable"
