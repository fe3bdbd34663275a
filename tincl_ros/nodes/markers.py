"""What rviz shows: ego, and each car with its label, confidence, reason and trail."""

import math
import textwrap
import time
from collections import deque
from collections.abc import Iterable, Mapping

from geometry_msgs.msg import Point
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from tincl_ros.messages import topics
from tincl_ros.model.predictor import UNKNOWN, Predictor
from tincl_ros.nodes.cars import Car
from tincl_ros.tracking.events import Episode
from tincl_ros.traffic.state import Vector, VehicleState

# Okabe and Ito's sky blue and orange, which every kind of colour blindness tells apart.
BLUE = ColorRGBA(r=0.337, g=0.706, b=0.914, a=1.0)
ORANGE = ColorRGBA(r=0.902, g=0.624, b=0.0, a=1.0)
GREY = ColorRGBA(r=0.55, g=0.55, b=0.55, a=1.0)
WHITE = ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0)

CAR_SIZE = (4.5, 1.9, 1.5)
TRAIL_POINTS = 300
TRAIL_SPACING = 0.5
# Seconds after which rviz drops what a killed node left behind.
LIFETIME = 3
# Drawing many cars is slow, and may take at most this share of the node's time.
SHARE_OF_TIME = 0.15


class Trail:
    """Where a car has been in one episode, in the colour of its label at the time."""

    def __init__(self, episode: Episode) -> None:
        self.episode = episode
        self.points: deque[Point] = deque(maxlen=TRAIL_POINTS)
        self.colours: deque[ColorRGBA] = deque(maxlen=TRAIL_POINTS)
        self._last: Vector = (math.inf, 0.0, 0.0)

    def extend(self, position: Vector, colour: ColorRGBA) -> None:
        if math.dist(position, self._last) >= TRAIL_SPACING or colour is not self.colours[-1]:
            self._last = position
            self.points.append(_point(position, 0.1))
            self.colours.append(colour)


class Markers:
    """Keeps and builds nothing while the topic has no subscriber."""

    def __init__(self, node: Node, model: Predictor) -> None:
        self._publisher = node.create_publisher(MarkerArray, topics.MARKERS, 10)
        calm, alarming = model.calm_and_alarming
        self._colours = {calm: BLUE, alarming: ORANGE, UNKNOWN: GREY}
        self._trails: dict[str, Trail] = {}
        self._drawn: dict[tuple[str, int], str] = {}
        self._due = 0.0

    def note(self, cars: Iterable[Car]) -> None:
        """Lengthen the trails by these cars' newest steps."""
        if self._publisher.get_subscription_count():
            for car in cars:
                self._trail(car).extend(car.step.other.position, self._colours[car.prediction.label])

    def draw(self, cars: Mapping[str, Car], now: float) -> None:
        if not self._publisher.get_subscription_count():
            self._trails.clear()
        elif now >= self._due:
            self._trails = {name: trail for name, trail in self._trails.items() if name in cars}
            markers = [marker for car in cars.values() for marker in self._car(car)]
            if cars:
                markers += _ego(max((car.step.ego for car in cars.values()), key=lambda ego: ego.stamp))
            self._publish(markers)
            self._due = now + (time.monotonic() - now) / SHARE_OF_TIME

    def clear(self) -> None:
        self._publish([])

    def _publish(self, markers: list[Marker]) -> None:
        """Publish `markers`, and delete those drawn before that are not among them."""
        drawn = {(marker.ns, marker.id): marker.header.frame_id for marker in markers}
        for (namespace, number), frame in self._drawn.items():
            if (namespace, number) not in drawn:
                markers.append(Marker(ns=namespace, id=number, action=Marker.DELETE))
                markers[-1].header.frame_id = frame
        self._drawn = drawn
        if markers:
            self._publisher.publish(MarkerArray(markers=markers))

    def _trail(self, car: Car) -> Trail:
        trail = self._trails.get(car.name)
        if trail is None or trail.episode is not car.step.episode:
            trail = self._trails[car.name] = Trail(car.step.episode)
        return trail

    def _car(self, car: Car) -> list[Marker]:
        state, prediction = car.step.other, car.prediction
        colour = self._colours[prediction.label]
        title = prediction.label
        if prediction.label != UNKNOWN:
            title += f" {min(prediction.confidence, 0.99):.0%}" + " (expired)" * prediction.expired
        markers = [_body(car.name, state, colour), _text(car.name, 1, state, title, 4.5, 2.8, colour)]
        if car.reason:
            markers.append(_text(car.name, 2, state, textwrap.fill(car.reason, 40), 10.0, 1.7, WHITE))
        trail = self._trail(car)
        if len(trail.points) > 1:
            line = _marker(car.name, 3, Marker.LINE_STRIP, state, colour)
            line.scale.x, line.points, line.colors = 0.5, list(trail.points), list(trail.colours)
            markers.append(line)
        return markers


def _ego(state: VehicleState) -> list[Marker]:
    return [_body("ego", state, WHITE), _text("ego", 1, state, "ego", 3.5, 1.7, WHITE)]


def _body(name: str, state: VehicleState, colour: ColorRGBA) -> Marker:
    marker = _marker(name, 0, Marker.CUBE, state, colour)
    marker.pose.position = _point(state.position, CAR_SIZE[2] / 2)
    turn = marker.pose.orientation
    turn.x, turn.y, turn.z, turn.w = map(float, state.orientation)
    marker.scale.x, marker.scale.y, marker.scale.z = CAR_SIZE
    return marker


def _text(
    name: str, number: int, state: VehicleState, words: str, above: float, size: float, colour: ColorRGBA
) -> Marker:
    marker = _marker(name, number, Marker.TEXT_VIEW_FACING, state, colour)
    marker.pose.position = _point(state.position, above)
    marker.text, marker.scale.z = words, size
    return marker


def _marker(name: str, number: int, shape: int, state: VehicleState, colour: ColorRGBA) -> Marker:
    # Each car has a namespace of its own. The stamp stays zero, which to rviz means now, on any clock.
    marker = Marker(ns=name, id=number, type=shape, color=colour)
    marker.header.frame_id = state.frame or "map"
    marker.lifetime.sec = LIFETIME
    return marker


def _point(position: Vector, above: float) -> Point:
    return Point(x=float(position[0]), y=float(position[1]), z=float(position[2] + above))
