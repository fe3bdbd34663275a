"""The cars in a `derived_object_msgs/ObjectArray`."""

from typing import Any

from tincl_ros.errors import InputError
from tincl_ros.traffic.state import VehicleState, state_from_pose

# Pedestrians, barriers and signs. An object of unknown class may be a car, and is watched.
NOT_VEHICLES = (4, 10, 11)


def object_array_type() -> Any:
    try:
        from derived_object_msgs.msg import ObjectArray
    except ImportError as error:
        raise InputError(
            "objects_topic needs the ROS package derived_object_msgs: install it, or use other_topics"
        ) from error
    return ObjectArray


def vehicle_states(message: Any, twist: str, ego_id: int) -> tuple[dict[str, VehicleState], dict[str, str]]:
    """The other vehicles' states by id, at the array's stamp, and why each unusable one is left out."""
    states, unusable = {}, {}
    for item in message.objects:
        if item.classification in NOT_VEHICLES or item.id == ego_id:
            continue
        if not message.header.frame_id:
            message.header.frame_id = item.header.frame_id
        try:
            states[str(item.id)] = state_from_pose(message.header, item.pose, item.twist.linear, twist)
        except InputError as error:
            unusable[str(item.id)] = str(error)
    return states, unusable
