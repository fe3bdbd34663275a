"""rviz's captions. They go in a row on each side of the traffic, so that they hide no car and no other."""

import math
import re
import textwrap
import unicodedata
from collections.abc import Sequence
from typing import NamedTuple

from tincl_ros.traffic.state import Quaternion, Vector, VehicleState, rotate

# Metres.
CAPTION_WIDTH = 52.0
FURTHEST_CAPTION = 85.0
NEAREST_ROW, FURTHEST_ROW = 8.0, 24.0
MOST_IN_A_ROW = 3
LINE_LENGTH = 36
# From a row's edge, to the left and upwards. A title is above its sentence from overhead and from the right.
LEFT_ROW = ((9.0, 8.0), (4.0, 4.0), (0.0, 0.0))
RIGHT_ROW = ((-2.5, 0.0), (-8.0, -3.0), (0.0, 0.0))


class EgoAxes:
    """Ahead, left and up from ego, with its pitch and roll left out."""

    def __init__(self, ego: VehicleState) -> None:
        self._origin = ego.position
        x, y, _ = rotate(ego.orientation, (1.0, 0.0, 0.0))
        self._half_yaw = math.atan2(y, x) / 2
        self._cosine, self._sine = math.cos(2 * self._half_yaw), math.sin(2 * self._half_yaw)

    def from_frame(self, place: Vector) -> Vector:
        x, y, z = place[0] - self._origin[0], place[1] - self._origin[1], place[2] - self._origin[2]
        return self._cosine * x + self._sine * y, self._cosine * y - self._sine * x, z

    def to_frame(self, ahead: float, left: float, up: float) -> Vector:
        x, y = self._cosine * ahead - self._sine * left, self._sine * ahead + self._cosine * left
        return self._origin[0] + x, self._origin[1] + y, self._origin[2] + up

    def orientation(self, in_frame: Quaternion) -> Quaternion:
        x, y, z, w = in_frame
        cosine, sine = math.cos(self._half_yaw), math.sin(self._half_yaw)
        return cosine * x + sine * y, cosine * y - sine * x, cosine * z - sine * w, cosine * w + sine * z


class CaptionPlace(NamedTuple):
    """In the cars' frame. An arrow leads from `pointer` to the car."""

    title: Vector
    sentence: Vector
    pointer: Vector


def caption_places(axes: EgoAxes, positions: Sequence[Vector]) -> list[CaptionPlace]:
    """A place for the caption of each of at most six cars, on its own side of ego while there is room."""
    cars = [axes.from_frame(position) for position in positions]
    leftmost_first = sorted(range(len(cars)), key=lambda car: -cars[car][1])
    on_left = sum(left >= 0 for _, left, _ in cars)
    on_left = min(max(on_left, len(cars) - MOST_IN_A_ROW), MOST_IN_A_ROW)
    places = {}
    for side, parts, row in (
        (1, LEFT_ROW, leftmost_first[:on_left]),
        (-1, RIGHT_ROW, leftmost_first[on_left:]),
    ):
        row.sort(key=lambda car: cars[car][0])
        widest = max((side * cars[car][1] for car in row), default=0.0)
        edge = side * min(NEAREST_ROW + max(0.0, widest), FURTHEST_ROW)
        for car, ahead in zip(row, _spread([cars[car][0] for car in row]), strict=True):
            spots = (axes.to_frame(ahead, edge + left, cars[car][2] + up) for left, up in parts)
            places[car] = CaptionPlace(*spots)
    return [places[car] for car in range(len(cars))]


def _spread(wanted: list[float]) -> list[float]:
    """Rising places, a caption's width apart, near those wanted and within the view that follows ego."""
    wanted = [min(max(place, -FURTHEST_CAPTION), FURTHEST_CAPTION) for place in wanted]
    places = wanted[:1]
    for place in wanted[1:]:
        places.append(max(place, places[-1] + CAPTION_WIDTH))
    limit = FURTHEST_CAPTION
    for car in reversed(range(len(places))):
        places[car] = min(places[car], limit)
        limit = places[car] - CAPTION_WIDTH
    return places


def wrapped(sentence: str) -> str:
    """At most three lines, with no number parted from the word after it."""
    joined = re.sub(r"(?<=\d) ", "\N{NO-BREAK SPACE}", sentence)
    return textwrap.fill(joined, LINE_LENGTH, max_lines=3, placeholder=" ...")


def in_ascii(text: str) -> str:
    """rviz2 looks up a glyph for each byte."""
    letters = unicodedata.normalize("NFKD", text.replace("²", "^2").replace("³", "^3"))
    return "".join(c for c in letters if not unicodedata.combining(c)).encode("ascii", "replace").decode()
