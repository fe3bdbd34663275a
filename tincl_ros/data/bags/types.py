"""The standard message types. A bag's own definitions are never parsed: a bad one must not fail the rest."""

from functools import cache
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore

ODOMETRY = "nav_msgs/msg/Odometry"
DIAGNOSTIC_ARRAY = "diagnostic_msgs/msg/DiagnosticArray"
DIAGNOSTIC_STATUS = "diagnostic_msgs/msg/DiagnosticStatus"
CLOCK = "rosgraph_msgs/msg/Clock"


@cache
def typestore() -> Typestore:
    return get_typestore(Stores.ROS2_JAZZY)


def full_type_name(name: str) -> str:
    """`nav_msgs/msg/Odometry`, also for the `nav_msgs/Odometry` of old bags."""
    return name.replace("/", "/msg/") if name.count("/") == 1 else name


def blank_message(type_name: str) -> Any:
    """A message of zeros, with the same fields as rclpy's, for the caller to fill."""
    _, fields = typestore().fielddefs[type_name]
    return typestore().types[type_name](*(_blank_field(*field) for _, field in fields))


def _blank_field(kind: Nodetype, detail: Any) -> Any:
    if kind == Nodetype.NAME:
        return blank_message(detail)
    if kind == Nodetype.ARRAY:
        (_, (element, _)), length = detail
        return np.zeros(length, element)
    if kind == Nodetype.SEQUENCE:
        return []
    return {"string": "", "float64": 0.0}.get(detail[0], 0)
