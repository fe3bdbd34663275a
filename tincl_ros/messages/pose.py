"""`geometry_msgs/PoseStamped` and `PoseWithCovarianceStamped`, which begin alike and have no twist."""

from tincl_ros.messages import cdr
from tincl_ros.messages.states import Reading, one_car

POSE_STAMPED = "geometry_msgs/msg/PoseStamped"
POSE_WITH_COVARIANCE_STAMPED = "geometry_msgs/msg/PoseWithCovarianceStamped"

_POSE = cdr.ByteOrder("7d")


@cdr.reads("a stamped pose")
def read_pose(data: bytes, twist: str = "pose") -> Reading:
    """The velocity is NaN, whatever `twist` says."""
    stamp, frame, place = cdr.header_at(data)
    pose = _POSE[data[:2]].unpack_from(data, cdr.next_float64(place))
    return one_car(stamp, frame, (*pose, 0.0, 0.0, 0.0), "pose")
