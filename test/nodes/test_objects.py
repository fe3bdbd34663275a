"""Many cars on one ObjectArray topic, over DDS."""

import math
import os
import sys
from itertools import groupby

import pytest

from support.object_messages import object_messages
from support.traffic import stamp_of, state
from tincl_ros.data.load import load_dataset
from tincl_ros.messages import topics
from tincl_ros.traffic.state import SECOND

OBJECTS = "/carla/objects"
WALKER, CAR, TRUCK = 4, 6, 7


@pytest.fixture
def messages(traffic, monkeypatch):
    """The module derived_object_msgs.msg, which the nodes can then import too."""
    if folder := object_messages():
        monkeypatch.syspath_prepend(folder)
        paths = [str(folder), *filter(None, [os.environ.get("PYTHONPATH")])]
        traffic.graph.environment["PYTHONPATH"] = os.pathsep.join(paths)
    from derived_object_msgs import msg

    return msg


def send(traffic, messages, step, objects, orientation_z=0.0):
    """Ego at the origin, and `objects` as id: (class, y). Their own headers keep a stamp of zero."""
    array = messages.ObjectArray()
    array.header.frame_id = "map"
    array.header.stamp.sec, array.header.stamp.nanosec = divmod(stamp_of(step), SECOND)
    for number, (kind, y) in objects.items():
        item = messages.Object(id=number, classification=kind)
        item.pose.position.y, item.twist.linear.y, item.pose.orientation.z = float(y), 7.0, orientation_z
        array.objects.append(item)
    traffic.send(topics.EGO, state(step))
    traffic.publish(OBJECTS, array)


def connect(traffic, messages):
    traffic.connect(topics.EGO)
    traffic.connect(OBJECTS, kind=messages.ObjectArray)


def test_cars_come_and_go_while_ego_and_walkers_are_left_out(traffic, messages):
    node = traffic.predictor(objects_topic=OBJECTS, max_gap=0.2)
    connect(traffic, messages)
    for step in range(12):
        objects = {1: (CAR, 0), 2: (WALKER, 3), 30: (TRUCK, math.nan if step == 9 else 60 + step)}
        send(traffic, messages, step, objects | ({40: (CAR, 20)} if 2 <= step <= 3 else {}))
    traffic.expect([(step, 60 + step) for step in range(12)], "30")
    traffic.expect([(0, 20), (1, 20), (-1, None)], "40")
    assert {each["car"] for each in traffic.predictions(15)} == {"30", "40"}
    assert [status.name for status in traffic.arrays[2].status] == ["30", "40"]
    changes = [label for label, _ in groupby(traffic.labels(12))]
    assert changes == ["aggressive", "safe", "aggressive"]
    traffic.fault(node, "object 30 is left out: its position is NaN")


def test_the_collector_records_each_object_with_its_twist_in_map_axes(traffic, messages):
    parameters = {"output": traffic.folder / "runs", "label": "safe", "channels": "y,vy", "ego_id": 1}
    node = traffic.ready(traffic.graph.start("collector", objects_topic=OBJECTS, **parameters))
    connect(traffic, messages)
    for step in range(3):
        send(traffic, messages, step, {1: (CAR, 1.5), 5: (CAR, 10 + step), 6: (CAR, 20)}, orientation_z=1.0)
    traffic.handled(2)
    node.stop()
    dataset = load_dataset(traffic.folder / "runs")
    assert dataset.names == ("000001_episode_5", "000002_episode_6")
    assert [trace.tolist() for trace in dataset.traces] == [[[10, 11, 12], [7] * 3], [[20] * 3, [7] * 3]]


def test_without_the_message_package_the_node_names_it(traffic):
    (traffic.folder / "derived_object_msgs.py").touch()
    traffic.graph.environment["PYTHONPATH"] = os.pathsep.join([str(traffic.folder), *sys.path])
    line = traffic.graph.refusal("collector", output=traffic.folder, objects_topic=OBJECTS)
    assert "needs the ROS package derived_object_msgs" in line
