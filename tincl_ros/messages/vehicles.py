"""The message types that carry vehicles, by name."""

from collections.abc import Callable
from typing import NamedTuple

from tincl_ros.messages import autoware
from tincl_ros.messages.derived_objects import OBJECT_ARRAY, read_object_array
from tincl_ros.messages.joint_states import JOINT_STATES, read_joint_states
from tincl_ros.messages.odometry import ODOMETRY, read_odometry
from tincl_ros.messages.pose import POSE_STAMPED, POSE_WITH_COVARIANCE_STAMPED, read_pose
from tincl_ros.messages.states import Reading
from tincl_ros.traffic.state import twist_convention


class VehicleType(NamedTuple):
    """`read(data, twist)` raises DamagedMessage. `twist` is the convention that the type's makers use."""

    read: Callable[[bytes, str], Reading]
    is_list: bool
    twist: str

    def convention(self, setting: str, topic: str) -> str:
        """What the setting `twist` or `objects_twist` means for this type on `topic`."""
        if self.twist == "pose" or (self.is_list and setting == "auto"):
            return self.twist
        return twist_convention(setting, topic)


VEHICLE_TYPES = {
    ODOMETRY: VehicleType(read_odometry, False, "body"),
    POSE_STAMPED: VehicleType(read_pose, False, "pose"),
    POSE_WITH_COVARIANCE_STAMPED: VehicleType(read_pose, False, "pose"),
    OBJECT_ARRAY: VehicleType(read_object_array, True, "map"),
    autoware.TRACKED_OBJECTS: VehicleType(autoware.read_tracked_objects, True, "body"),
    autoware.PREDICTED_OBJECTS: VehicleType(autoware.read_predicted_objects, True, "body"),
    autoware.OLDER_TRACKED_OBJECTS: VehicleType(autoware.read_older_tracked_objects, True, "body"),
    autoware.OLDER_PREDICTED_OBJECTS: VehicleType(autoware.read_predicted_objects, True, "body"),
    JOINT_STATES: VehicleType(read_joint_states, True, "map"),
}
SINGLE_TYPES = tuple(name for name, kind in VEHICLE_TYPES.items() if not kind.is_list)
LIST_TYPES = tuple(name for name, kind in VEHICLE_TYPES.items() if kind.is_list)
