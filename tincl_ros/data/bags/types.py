"""The standard message types. A bag's own definitions are never parsed: a bad one must not fail the rest."""

from functools import cache

from rosbags.typesys import Stores, get_typestore
from rosbags.typesys.store import Typestore


@cache
def typestore() -> Typestore:
    return get_typestore(Stores.ROS2_JAZZY)


def full_type_name(name: str) -> str:
    """`nav_msgs/msg/Odometry`, also for the `nav_msgs/Odometry` of old bags."""
    return name.replace("/", "/msg/") if name.count("/") == 1 else name
