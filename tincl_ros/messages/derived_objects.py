"""`derived_object_msgs/ObjectArray`, which the CARLA bridge publishes."""

from struct import Struct

import numpy as np

from tincl_ros.messages import cdr
from tincl_ros.messages.states import CAR_SIZE, Reading, gather, many_cars, pose_and_twist
from tincl_ros.traffic.scene import COLUMNS, Scene

OBJECT_ARRAY = "derived_object_msgs/msg/ObjectArray"
CAR = 6
# Pedestrians, barriers and signs. An object of unknown class may be a car, and is watched.
NOT_VEHICLES = (4, 10, 11)

_POSE_AND_TWIST = np.arange(COLUMNS)
# A Pose, a Twist and an Accel.
_MOTION_BYTES = 8 * (7 + 6 + 6)
_POINT_BYTES = 12
_TRACKED = _BOX = 1
_IDENTITY = Struct("<IB?")
# No angular twist, acceleration or polygon; then the box, which has no polygon either, and the class.
_REST = Struct("<72xIB3xI4x3dIBB2xI").pack(0, _BOX, 3, *CAR_SIZE, 0, CAR, 255, 0)


@cdr.reads("an ObjectArray")
def read_object_array(data: bytes, twist: str) -> Reading:
    """All objects count as of the array's stamp."""
    stamp, frame, start = cdr.header_at(data)
    try:
        ids, places, first, _ = _find_vehicles(data, start, shape_has_polygon=True)
    except cdr.DamagedMessage:
        # Before Humble, a SolidPrimitive ended with its dimensions. Nothing in the bytes says which it is.
        ids, places, first, end = _find_vehicles(data, start, shape_has_polygon=False)
        if len(data) - end > 3:
            raise
    if ids and not frame:
        frame = cdr.header_at(data, first)[1]
    return many_cars(stamp, frame, ids, gather(data, places, _POSE_AND_TWIST), twist)


@cdr.reads("an ObjectArray")
def _find_vehicles(data: bytes, place: int, shape_has_polygon: bool) -> tuple[list[str], list[int], int, int]:
    """The vehicles' ids, the places of their poses and of the first one's header, and the message's end."""
    number = cdr.COUNTS[data[:2]].unpack_from
    count, place = cdr.count_at(data, place)
    ids: list[str] = []
    places, first = [], 0
    for _ in range(count):
        header = place
        place += 12 + number(data, place + 8)[0]
        if not shape_has_polygon and data.find(0, header + 12) != place - 1:
            raise IndexError  # the layout is a guess, and no frame's name lies here
        place += -place % 4
        (name,) = number(data, place)
        pose = cdr.next_float64(place + 6)
        place = pose + _MOTION_BYTES
        place += 8 + _POINT_BYTES * number(data, place)[0]  # past the polygon and the shape's type
        (dimensions,) = number(data, place)
        place = cdr.next_float64(place + 4) + 8 * dimensions if dimensions else place + 4
        if shape_has_polygon:
            place += 4 + _POINT_BYTES * number(data, place)[0]
        if data[place] not in NOT_VEHICLES:
            ids.append(str(name))
            places.append(pose)
            first = first or header
        place += 8
    cdr.check_end(data, place)
    return ids, places, first, place


def object_array(scene: Scene, twist: str = "map") -> bytes:
    """The scene's cars, whose ids must be numbers of 32 bits."""
    data, header = cdr.Writer(scene.stamp, scene.frame), cdr.header(scene.stamp, scene.frame)
    data.add(cdr.COUNT.pack(len(scene.ids)))
    for name, row in zip(scene.ids, pose_and_twist(scene.states, twist), strict=True):
        data.add(header + _IDENTITY.pack(int(name), _TRACKED, True))
        data.add_float64(row.tobytes() + _REST)
    return data.finished()
