"""Runs tincl_scenario on the stand-in server, beside a stand-in for the passive bridge.

As the real one does, the bridge makes its sensors some ticks late, and reads the actors after the tick.
The last line printed is what the scenario left on the server.
"""

import json
import math
import queue
import sys
import threading

import carla
import rclpy
from nav_msgs.msg import Odometry
from rclpy.signals import SignalHandlerOptions
from scipy.spatial.transform import Rotation

from support.carla_server import Server
from tincl_ros.nodes.main import scenario

ROLES = ("ego_vehicle", "other_vehicle")


def odometry(actor, seconds):
    message = Odometry(child_frame_id=actor.blueprint.role)
    message.header.frame_id = "map"
    message.header.stamp.sec, message.header.stamp.nanosec = int(seconds), int(seconds % 1 * 1e9)
    place, turn, velocity = actor.transform.location, actor.transform.rotation, actor.velocity
    rotation = Rotation.from_euler("xyz", [turn.roll, -turn.pitch, -turn.yaw], degrees=True)
    point, quaternion, twist = message.pose.pose.position, message.pose.pose.orientation, message.twist.twist
    point.x, point.y, point.z = place.x, -place.y, place.z
    quaternion.x, quaternion.y, quaternion.z, quaternion.w = rotation.as_quat().tolist()
    x, y, z = rotation.apply([velocity.x, velocity.y, velocity.z]).tolist()
    twist.linear.x, twist.linear.y, twist.linear.z = x, -y, z
    return message


def bridge(server, ticks, node, most_frames, sensors):
    publishers = {}
    for frame, seconds in enumerate(iter(ticks.get, None)):
        if frame in (3, 6)[:sensors]:
            role = ROLES[len(publishers)]
            publishers[role] = node.create_publisher(Odometry, f"/carla/{role}/odometry", 10)
        for role, publisher in publishers.items():
            if frame < most_frames and (actor := server.world.actors.get(role)):
                publisher.publish(odometry(actor, seconds))


def main():
    """Leading numbers are the frame at which the bridge falls silent, and the sensors that it makes."""
    most_frames = int(sys.argv.pop(1)) if sys.argv[1].isdigit() else math.inf
    sensors = int(sys.argv.pop(1)) if sys.argv[1].isdigit() else len(ROLES)
    server, ticks, context = Server(), queue.Queue(), rclpy.Context()
    carla.Client, server.on_tick = server.connect, ticks.put
    rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("carla_ros_bridge", context=context)
    thread = threading.Thread(target=bridge, args=(server, ticks, node, most_frames, sensors))
    thread.start()
    try:
        return scenario()
    finally:
        ticks.put(None)
        thread.join()
        node.destroy_node()
        context.shutdown()
        left = {"actors": list(server.world.actors), "synchronous": server.settings.synchronous_mode}
        print(json.dumps(left))


if __name__ == "__main__":
    sys.exit(main())
