"""Autoware's `TrackedObjects` and `PredictedObjects`. An id is the object's UUID, as 32 hex digits."""

from math import atan2, cos, hypot, sin
from struct import Struct

import numpy as np

from tincl_ros.messages import cdr
from tincl_ros.messages.states import CAR_SIZE, Reading, gather, many_cars, pose_and_twist, twist_of
from tincl_ros.traffic.scene import ORIENTATION, VELOCITY, Scene

TRACKED_OBJECTS = "autoware_perception_msgs/msg/TrackedObjects"
PREDICTED_OBJECTS = "autoware_perception_msgs/msg/PredictedObjects"
OLDER_TRACKED_OBJECTS = "autoware_auto_perception_msgs/msg/TrackedObjects"
OLDER_PREDICTED_OBJECTS = "autoware_auto_perception_msgs/msg/PredictedObjects"

# Classes from the pedestrian's on are no vehicles. An object of unknown class may be a car, and is watched.
UNKNOWN, CAR, PEDESTRIAN = 0, 1, 7
UNAVAILABLE, SIGN_UNKNOWN, AVAILABLE = range(3)
# Below this many m/s, the direction of a velocity is mostly noise.
MOVING = 1.0

# Numbers in a pose, and in a twist or an acceleration, each with its covariance.
_POSE, _MOTION = 7 + 36, 6 + 36
_KINEMATICS_BYTES = 8 * (_POSE + 2 * _MOTION)
_CLASS = cdr.ByteOrder("B3xf")
_CERTAIN_CAR = Struct("<fIB3xf").pack(1.0, 1, CAR, 1.0)
_TRACKED = Struct("<7d288x3d648xB?BxI3d")


@cdr.reads("a TrackedObjects")
def read_tracked_objects(data: bytes, twist: str) -> Reading:
    return _read(data, twist)


@cdr.reads("a TrackedObjects")
def read_older_tracked_objects(data: bytes, twist: str) -> Reading:
    """The older package has `orientation_availability` between the pose and the twist."""
    return _read(data, twist, older=True)


@cdr.reads("a PredictedObjects")
def read_predicted_objects(data: bytes, twist: str) -> Reading:
    """Both packages' are alike. Only the initial state is read."""
    return _read(data, twist, predicted=True)


def _read(data: bytes, twist: str, older: bool = False, predicted: bool = False) -> Reading:
    number, classification = cdr.COUNTS[data[:2]].unpack_from, _CLASS[data[:2]].unpack_from
    stamp, frame, place = cdr.header_at(data)
    count, place = cdr.count_at(data, place)
    ids, places, unoriented = [], [], {}
    for _ in range(count):
        name = data[place : place + 16].hex()
        (classes,) = number(data, place + 20)
        place += 24
        kind, likeliest = UNKNOWN, -1.0
        for _ in range(classes):
            label, probability = classification(data, place)
            if probability > likeliest:
                kind, likeliest = label, probability
            place += 8
        pose = cdr.next_float64(place)
        place = pose + _KINEMATICS_BYTES
        if predicted:
            availability, (paths,) = AVAILABLE, number(data, place)
            place += 4
            for _ in range(paths):
                (poses,) = number(data, place)
                place = (cdr.next_float64(place + 4) + 56 * poses if poses else place + 4) + 12
        elif older:
            availability = data[pose + 8 * _POSE]
            place += 8
        else:
            availability = data[place]
        # The last flags and the shape's type share four bytes. The footprint and the dimensions follow.
        place = cdr.next_float64(place + 8 + 12 * number(data, place + 4)[0]) + 24
        if kind < PEDESTRIAN:
            ids.append(name)
            places.append(pose)
            if availability != AVAILABLE:
                unoriented[name] = availability
    cdr.check_end(data, place)
    rows = gather(data, places, np.array([*range(7), *range(_POSE + older, _POSE + older + 3)]))
    if UNAVAILABLE in unoriented.values():
        # Such an orientation may be left empty.
        empty = np.array([unoriented.get(name) == UNAVAILABLE for name in ids]) & ~rows[:, ORIENTATION].any(1)
        rows[empty, ORIENTATION] = (0.0, 0.0, 0.0, 1.0)
    scene, unusable = many_cars(stamp, frame, ids, rows, twist)
    if unoriented:
        _face_forwards(scene, unoriented)
    return scene, unusable


def _face_forwards(scene: Scene, availabilities: dict[str, int]) -> None:
    """Turn the cars that the tracker cannot orient, and that move more sideways or backwards than ahead."""
    ahead, left, _ = twist_of(scene.states.T, "body")
    for row in np.flatnonzero(ahead < np.abs(left)):
        availability, state = availabilities.get(scene.ids[row]), scene.states[row]
        (x, y, z, w), (vx, vy, _) = state[ORIENTATION], state[VELOCITY]
        if availability == SIGN_UNKNOWN and ahead[row] < -MOVING:
            state[ORIENTATION] = (y, -x, w, -z)  # half a turn about its own vertical
        elif availability == UNAVAILABLE and hypot(vx, vy) > MOVING:
            state[ORIENTATION] = (0.0, 0.0, sin(atan2(vy, vx) / 2), cos(atan2(vy, vx) / 2))


def tracked_objects(scene: Scene, twist: str = "body") -> bytes:
    """The scene's cars, whose ids must be at most 32 hex digits."""
    data = cdr.Writer(scene.stamp, scene.frame)
    data.add(cdr.COUNT.pack(len(scene.ids)))
    for name, row in zip(scene.ids, pose_and_twist(scene.states, twist).tolist(), strict=True):
        data.add(bytes.fromhex(name.zfill(32)) + _CERTAIN_CAR)
        data.add_float64(_TRACKED.pack(*row, AVAILABLE, False, 0, 0, *CAR_SIZE))
    return data.finished()
