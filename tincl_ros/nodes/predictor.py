"""Labels the other cars' drivers at every step, from a trained model."""

import math
import time
from collections.abc import Callable
from operator import attrgetter
from types import SimpleNamespace

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.node import Node
from std_msgs.msg import String

from tincl_ros.errors import InputError
from tincl_ros.messages import topics, wire
from tincl_ros.model.monitor import Monitor
from tincl_ros.model.predictor import UNKNOWN, Predictor
from tincl_ros.nodes.cars import AFTER_HORIZON, Car, predict
from tincl_ros.nodes.inputs import DEPTH, Inputs
from tincl_ros.nodes.markers import Markers
from tincl_ros.nodes.parameters import Parameter, declare, number, path, text
from tincl_ros.nodes.tracking_parameters import TRACKING_PARAMETERS, tracking_settings
from tincl_ros.nodes.watch import Watch
from tincl_ros.sync.settings import Settings
from tincl_ros.tracking.events import Ended, Event, Fault, Step

PARAMETERS = (
    Parameter("model", path, None, "The model file, which also sets the period and the channels."),
    Parameter(
        "stale_after", number, 2.0, "Wall-clock seconds without input before a car is unknown.", above=0
    ),
    Parameter("after_horizon", text, "hold", "What follows the model's last step.", AFTER_HORIZON),
    *TRACKING_PARAMETERS,
)


def run(node: Node, stopping: Callable[[], bool]) -> None:
    given = declare(node, PARAMETERS)
    model = Predictor.load(given.model)
    try:
        Settings(model.period, model.channels)
    except InputError as error:
        raise InputError(f"{given.model}: this model cannot run on odometry: {error}") from error
    # The first monitor compiles the formulas, which the first label should not have to wait for.
    model.monitor()
    markers = Markers(node, model)
    labeller = Labeller(node, given, model, markers)
    node.get_logger().info(
        f"labelling {model.negative} or {model.positive} every {model.period:g} s, "
        f"from {', '.join(model.channels)}"
    )
    labeller.watch.spin(labeller, stopping, given.stale_after)
    markers.clear()


class Labeller:
    """Turns the tracker's steps into labels. A car is shown from a step until it is lost or stale."""

    def __init__(self, node: Node, given: SimpleNamespace, model: Predictor, markers: Markers) -> None:
        self._given = given
        self._model = model
        self._markers = markers
        self._label = node.create_publisher(String, topics.LABEL, DEPTH)
        self._predictions = node.create_publisher(DiagnosticArray, topics.PREDICTIONS, DEPTH)
        self._label_messages = {
            label: wire.string_message(label) for label in (model.positive, model.negative, UNKNOWN)
        }
        self._monitors: dict[str, Monitor] = {}
        self._shown: dict[str, Car] = {}
        self._steps = 0
        # After the publishers: whoever sees this node subscribe may start to send, and must miss no answer.
        settings = tracking_settings(given, model.period, model.channels)
        self.watch = Watch(node, Inputs(node), given, settings, announced=given.start == "signal")

    def take(self, events: list[Event]) -> None:
        moment: list[Car] = []
        for event in events:
            if isinstance(event, Fault):
                continue
            # Cars that step together share one message.
            if moment and not (isinstance(event, Step) and event.stamp == moment[0].step.stamp):
                self._publish(moment)
                moment = []
            if isinstance(event, Step):
                moment.append(self._step(event))
            else:
                self._end(event)
        if moment:
            self._publish(moment)

    def tick(self, now: float) -> dict[str, int]:
        stale_after = self._given.stale_after
        silent = set(self.watch.silence.topics(stale_after))
        for name, car in list(self._shown.items()):
            has_stopped = car.has_ended or not silent.isdisjoint((self.watch.ego, self.watch.objects or name))
            if has_stopped and now - car.stepped_at >= stale_after:
                self._lose(car)
        self._markers.draw(self._shown, now)
        return {"cars": len(self._shown), "steps": self._steps}

    def _step(self, step: Step) -> Car:
        name = step.episode.car
        if step.number == 0:
            self._monitors[name] = self._model.monitor()
        monitor = self._monitors[name]
        prediction = predict(monitor, step.sample, self._given.after_horizon)
        distance = math.dist(step.ego.position, step.other.position)
        car = self._shown[name] = Car(monitor, step, prediction, distance, time.monotonic())
        self._steps += 1
        return car

    def _end(self, ended: Ended) -> None:
        self._monitors.pop(ended.episode.car, None)
        car = self._shown.get(ended.episode.car)
        if car and ended.lost:
            self._lose(car)
        elif car:
            car.has_ended = True

    def _publish(self, cars: list[Car]) -> None:
        # The label goes first: a planner is waiting for it.
        nearest = self._nearest()
        if nearest in cars:
            self._label.publish(self._label_messages[nearest.prediction.label])
        unfamiliar = [car.monitor.unfamiliar() for car in cars]
        if self._predictions.get_subscription_count():
            statuses = [car.status(why) for car, why in zip(cars, unfamiliar, strict=True)]
            self._predictions.publish(wire.diagnostic_array(cars[0].step.stamp, statuses))
        for car, why in zip(cars, unfamiliar, strict=True):
            if why:
                self.watch.report(Fault(car.name, "unfamiliar", f"{why}; wrong units, or another road?"))
        self._markers.note(cars)

    def _lose(self, car: Car) -> None:
        if car is self._nearest():
            self._label.publish(self._label_messages[UNKNOWN])
        del self._shown[car.name]
        self._predictions.publish(wire.diagnostic_array(car.step.stamp, [car.lost_status()]))

    def _nearest(self) -> Car:
        """Of the cars whose episode goes on, if there are any."""
        cars = self._shown.values()
        return min([car for car in cars if not car.has_ended] or cars, key=attrgetter("distance"))
