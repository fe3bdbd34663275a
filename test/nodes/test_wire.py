"""Our CDR against rclpy's own."""

import struct
from importlib.util import find_spec

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.commands import need
from tincl_ros.errors import InputError
from tincl_ros.messages import wire
from tincl_ros.traffic.state import VehicleState, fill_odometry, nanoseconds, state_from_odometry

texts = st.text(st.characters(exclude_categories=["Cs"], exclude_characters="\0"), max_size=9)
stamps = st.integers(-(2**31) * 10**9, (2**31 - 1) * 10**9)
vectors = st.tuples(*[st.floats(-1e6, 1e6)] * 3)
statuses = st.builds(
    wire.Status, st.integers(0, 3), texts, texts, st.lists(st.tuples(texts, texts), max_size=3)
)


@pytest.fixture(scope="module", autouse=True)
def _rclpy():
    need(find_spec("rclpy"), "rclpy: install the ros extra")


@given(stamps, texts, texts, vectors, vectors, st.sampled_from(["body", "carla", "map"]))
def test_odometry_reads_as_rclpy_reads_it(stamp, frame, child, position, velocity, twist):
    from nav_msgs.msg import Odometry
    from rclpy.serialization import serialize_message

    state = VehicleState(stamp, frame, position, (0.1, 0.2, 0.3, 0.9), velocity)
    message = fill_odometry(Odometry(child_frame_id=child), state, "map")
    message.pose.covariance[:] = 7.0
    data = serialize_message(message)
    assert wire.read_odometry(data, twist) == state_from_odometry(message, twist)
    assert wire.odometry_stamp(data) == stamp


def test_big_endian_odometry_is_read_and_a_cut_one_refused():
    data = bytes(4) + struct.pack(">iII4sI4s7d288x3d", 2, 5, 4, b"map", 2, b"a", 1, 2, 3, 0, 0, 0, 1, 4, 5, 6)
    assert wire.read_odometry(data, "map") == (2_000_000_005, "map", (1, 2, 3), (0, 0, 0, 1), (4, 5, 6))
    with pytest.raises(InputError, match="not an Odometry message"):
        wire.read_odometry(data[:-1], "map")


@given(stamps, texts, st.lists(statuses, max_size=3))
def test_rclpy_reads_what_we_write(stamp, text, written):
    from diagnostic_msgs.msg import DiagnosticArray
    from rclpy.serialization import deserialize_message
    from std_msgs.msg import Header, String

    assert deserialize_message(wire.string_message(text), String).data == text
    header = deserialize_message(wire.header_message(stamp, text), Header)
    assert (nanoseconds(header.stamp), header.frame_id) == (stamp, text)
    array = deserialize_message(wire.diagnostic_array(stamp, written), DiagnosticArray)
    read = [
        (ord(s.level), s.name, s.message, [(pair.key, pair.value) for pair in s.values]) for s in array.status
    ]
    assert (nanoseconds(array.header.stamp), read) == (stamp, written)
