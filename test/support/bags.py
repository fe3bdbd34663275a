"""Real bags of two cars on a straight road, in each form that recorders write."""

from rosbags import rosbag1, rosbag2
from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin
from rosbags.typesys import Stores, get_typestore

from support.object_lists import rosbags_blank
from support.traffic import fill_odometry
from tincl_ros.data.bags.types import typestore
from tincl_ros.messages.diagnostics import DIAGNOSTIC_ARRAY
from tincl_ros.messages.odometry import ODOMETRY
from tincl_ros.traffic.state import VehicleState

TICK = 50_000_000
ORIGIN = 1_700_000_000 * 10**9


def odometry(topic, tick, start, speed, frame="map"):
    state = VehicleState(
        ORIGIN + tick * TICK, frame, (start + speed * tick / 20, 0, 0), (0, 0, 0, 1), (speed, 0, 0)
    )
    return topic, state.stamp, fill_odometry(rosbags_blank(ODOMETRY), state, "body")


def drive(ticks):
    """Ego at 10 m/s, and the other car 20 m ahead at 15 m/s: `ahead` is 20 + tick / 4."""
    return [
        entry for tick in ticks for entry in (odometry("/ego", tick, 0, 10), odometry("/other", tick, 20, 15))
    ]


def status(topic, tick, name, text):
    message, entry = rosbags_blank(DIAGNOSTIC_ARRAY), rosbags_blank("diagnostic_msgs/msg/DiagnosticStatus")
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(ORIGIN + tick * TICK, 10**9)
    entry.name, entry.message, message.status = name, text, [entry]
    return topic, ORIGIN + tick * TICK, message


def announced(name, label, ticks, namespace=""):
    return [
        status(f"{namespace}/tincl/episode", ticks[0], name, "start"),
        *drive(ticks),
        status(f"{namespace}/tincl/episode", ticks[-1], name, "end"),
        *([status(f"{namespace}/tincl/truth", ticks[-1], name, label)] if label else []),
    ]


def ros2_bag(path, entries, storage="SQLITE3", compression="NONE"):
    writer = rosbag2.Writer(path, version=9, storage_plugin=StoragePlugin[storage])
    writer.set_compression(CompressionMode[compression], CompressionFormat.ZSTD)
    return _written(writer, entries, typestore(), typestore().serialize_cdr)


def ros1_bag(path, entries, compression=None):
    writer = rosbag1.Writer(path)
    if compression:
        writer.set_compression(writer.CompressionFormat[compression])

    def serialize(message, kind):
        return typestore().cdr_to_ros1(typestore().serialize_cdr(message, kind), kind)

    return _written(writer, entries, get_typestore(Stores.ROS1_NOETIC), serialize)


def _written(writer, entries, types, serialize):
    with writer:
        connections = {}
        for topic, time, message in entries:
            if topic not in connections:
                connections[topic] = writer.add_connection(topic, message.__msgtype__, typestore=types)
            writer.write(connections[topic], time, serialize(message, message.__msgtype__))
    return writer.path
