"""What rviz shows: every car in its label's colour, and captions for the nearest and the alarming ones."""

import math
import time
from collections import deque
from collections.abc import Sequence
from itertools import cycle
from operator import attrgetter

from geometry_msgs.msg import Point
from rclpy.node import Node
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from tincl_ros.messages import topics
from tincl_ros.messages.states import CAR_SIZE
from tincl_ros.model.predictor import UNKNOWN, Predictor
from tincl_ros.nodes.captions import EgoAxes, caption_places, in_ascii, wrapped
from tincl_ros.nodes.cars import Car
from tincl_ros.scenario.plan import AGGRESSIVE, SAFE
from tincl_ros.traffic.state import SECOND, Vector, VehicleState


def _colour(red: int, green: int, blue: int) -> ColorRGBA:
    return ColorRGBA(r=red / 255, g=green / 255, b=blue / 255, a=1.0)


# From Okabe and Ito's palette, which every kind of colour blindness tells apart.
BLUE, ORANGE = _colour(86, 180, 233), _colour(230, 159, 0)
FURTHER = (_colour(0, 158, 115), _colour(204, 121, 167), _colour(240, 228, 66), _colour(0, 114, 178))
BLACK, GREY, WHITE = _colour(0, 0, 0), _colour(140, 140, 140), _colour(255, 255, 255)

# config/follow.rviz has this as its fixed frame.
EGO_FRAME = "tincl_ego"
NO_CARS = "no car to show\nthe node's log and /diagnostics say why"
# A car's markers have its name as their namespace, and these ids.
BODY, TITLE, SENTENCE, TRAIL, POINTER = range(5)
MOST_CAPTIONS = 6
# Among more cars, trails run through the cars behind, and seem to be theirs.
MOST_TRAILS = 3
TRAIL_POINTS = 300
TRAIL_SPACING = 0.5
# Wall-clock seconds after which rviz drops what a killed node left behind.
LIFETIME = 3
LONGEST_LIFETIME = 3600
# Drawing many cars is slow, and may take at most this share of the node's time.
SHARE_OF_TIME = 0.15


class Markers:
    """Keeps and builds nothing while no one subscribes. Without a `model`, the labels are truths."""

    def __init__(self, node: Node, model: Predictor | None) -> None:
        self._views = [
            _View(node, topics.MARKERS, from_ego=False),
            _View(node, topics.EGO_MARKERS, from_ego=True),
        ]
        self.is_watched = False
        calm, self._alarming = (model.calm_label, model.alarming_label) if model else (SAFE, AGGRESSIVE)
        self._colours = {calm: BLUE, self._alarming: ORANGE, UNKNOWN: GREY}
        self._spare_colours = cycle(FURTHER)
        for label in model.labels if model else ():
            self._colour(label)
        self._trails: dict[object, deque[tuple[Vector, ColorRGBA]]] = {}
        self._due = 0.0
        self._clocks: tuple[int, float] | None = None
        self._rate = 1.0

    def note(self, cars: Sequence[Car]) -> None:
        """Lengthen the trails by these cars' newest steps."""
        for car in cars if len(cars) <= MOST_TRAILS else ():
            position, colour = car.state.position, self._colour(car.label)
            trail = self._trails.setdefault(car.episode, deque(maxlen=TRAIL_POINTS))
            if not trail or math.dist(position, trail[-1][0]) >= TRAIL_SPACING or colour is not trail[-1][1]:
                trail.append((position, colour))

    def draw(self, cars: Sequence[Car], now: float) -> None:
        watched = [view for view in self._views if view.is_watched]
        self.is_watched = bool(watched)
        trailed = cars if watched and len(cars) <= MOST_TRAILS else ()
        kept = (car.episode for car in trailed if car.episode in self._trails)
        self._trails = {episode: self._trails[episode] for episode in kept}
        if not watched or now < self._due:
            return
        began = time.monotonic()
        ego = max((car.ego for car in cars), key=attrgetter("stamp"), default=None)
        lifetime = self._lifetime(ego.stamp, now) if ego else LIFETIME
        for view in watched:
            view.begin(ego, lifetime)
            if ego:
                self._draw_traffic(view, ego, cars)
            elif view.from_ego:
                view.text("tincl", TITLE, (0.0, 0.0, 0.0), NO_CARS, 4.0, WHITE)
            view.publish()
        self._due = now + (time.monotonic() - began) / SHARE_OF_TIME

    def clear(self) -> None:
        for view in self._views:
            view.begin(None, LIFETIME)
            view.publish()

    def _draw_traffic(self, view: "_View", ego: VehicleState, cars: Sequence[Car]) -> None:
        view.body("ego", ego, WHITE)
        view.text("ego", TITLE, _above(ego.position, 2.3), "ego", 2.0, BLACK)
        for car in cars:
            view.body(car.name, car.state, self._colour(car.label))
            view.trail(car.name, self._trails.get(car.episode, ()))
        nearest, *others = sorted(cars, key=attrgetter("distance"))
        captioned = [nearest, *(car for car in others if car.label == self._alarming)][:MOST_CAPTIONS]
        places = caption_places(EgoAxes(ego), [car.state.position for car in captioned])
        for car, place in zip(captioned, places, strict=True):
            colour = self._colour(car.label)
            view.text(car.name, TITLE, place.title, _title(car), 3.0, colour)
            if sentence := car.sentence:
                view.text(car.name, SENTENCE, place.sentence, wrapped(sentence), 2.4, WHITE)
            view.pointer(car.name, place.pointer, car.state.position, colour)

    def _colour(self, label: str) -> ColorRGBA:
        if label not in self._colours:
            self._colours[label] = next(self._spare_colours)
        return self._colours[label]

    def _lifetime(self, stamp: int, now: float) -> int:
        """rviz counts it on its own clock, which under use_sim_time runs as fast as the replay."""
        if self._clocks and now > self._clocks[1]:
            rate = (stamp - self._clocks[0]) / SECOND / (now - self._clocks[1])
            self._rate = max(1.0, rate, 0.9 * self._rate)
        self._clocks = stamp, now
        return min(round(LIFETIME * self._rate), LONGEST_LIFETIME)


class _View:
    """One topic's markers. Places are given in the cars' frame, and with `from_ego` drawn in ego's axes."""

    def __init__(self, node: Node, topic: str, from_ego: bool) -> None:
        self._publisher = node.create_publisher(MarkerArray, topic, 10)
        self.from_ego = from_ego
        self._drawn: dict[tuple[str, int], str] = {}

    @property
    def is_watched(self) -> bool:
        return bool(self._publisher.get_subscription_count())

    def begin(self, ego: VehicleState | None, lifetime: int) -> None:
        self._axes = EgoAxes(ego) if ego and self.from_ego else None
        self._frame = EGO_FRAME if self.from_ego else (ego and ego.frame) or "map"
        self._lifetime = lifetime
        self._markers: list[Marker] = []

    def body(self, name: str, state: VehicleState, colour: ColorRGBA) -> None:
        marker = self._add(name, BODY, Marker.CUBE, colour)
        marker.pose.position = self._point(_above(state.position, CAR_SIZE[2] / 2))
        orientation = self._axes.orientation(state.orientation) if self._axes else state.orientation
        turn = marker.pose.orientation
        turn.x, turn.y, turn.z, turn.w = map(float, orientation)
        marker.scale.x, marker.scale.y, marker.scale.z = CAR_SIZE

    def text(self, name: str, number: int, place: Vector, words: str, size: float, colour: ColorRGBA) -> None:
        marker = self._add(name, number, Marker.TEXT_VIEW_FACING, colour)
        marker.pose.position, marker.text, marker.scale.z = self._point(place), in_ascii(words), size

    def pointer(self, name: str, start: Vector, end: Vector, colour: ColorRGBA) -> None:
        """A level arrow."""
        marker = self._add(name, POINTER, Marker.ARROW, colour)
        tail, tip = self._point(_above(start, 0.5)), self._point(end)
        half_yaw, turn = math.atan2(tip.y - tail.y, tip.x - tail.x) / 2, marker.pose.orientation
        marker.pose.position, turn.z, turn.w = tail, math.sin(half_yaw), math.cos(half_yaw)
        marker.scale.x, marker.scale.y, marker.scale.z = max(math.dist(start, end), 0.1), 0.25, 0.25

    def trail(self, name: str, points: Sequence[tuple[Vector, ColorRGBA]]) -> None:
        if len(points) > 1:
            marker = self._add(name, TRAIL, Marker.LINE_STRIP, points[-1][1])
            marker.points = [self._point(_above(place, 0.1)) for place, _ in points]
            marker.colors, marker.scale.x = [colour for _, colour in points], 0.4

    def publish(self) -> None:
        """Send the markers since `begin`, and delete those drawn before that are not among them."""
        markers = self._markers
        drawn = {(marker.ns, marker.id): marker.header.frame_id for marker in markers}
        for (namespace, number), frame in self._drawn.items():
            if (namespace, number) not in drawn:
                markers.append(Marker(ns=namespace, id=number, action=Marker.DELETE))
                markers[-1].header.frame_id = frame
        self._drawn = drawn
        if markers:
            self._publisher.publish(MarkerArray(markers=markers))

    def _add(self, name: str, number: int, shape: int, colour: ColorRGBA) -> Marker:
        # The stamp stays zero, which to rviz means now, on any clock.
        marker = Marker(ns=name, id=number, type=shape, color=colour)
        marker.header.frame_id, marker.lifetime.sec = self._frame, self._lifetime
        self._markers.append(marker)
        return marker

    def _point(self, place: Vector) -> Point:
        x, y, z = self._axes.from_frame(place) if self._axes else place
        return Point(x=float(x), y=float(y), z=float(z))


def _title(car: Car) -> str:
    if car.confidence is None:
        return "recording" if car.label == UNKNOWN else f"recording {car.label}"
    if car.label == UNKNOWN:
        return UNKNOWN
    return f"{car.label} {min(car.confidence, 0.99):.0%}" + " (expired)" * car.expired


def _above(position: Vector, metres: float) -> Vector:
    return position[0], position[1], position[2] + metres
