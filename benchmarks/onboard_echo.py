"""The floor for any rclpy node: one label for each Odometry message, and nothing else."""

import contextlib

import rclpy
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from std_msgs.msg import String

if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("echo")
    publisher, label = node.create_publisher(String, "/echo/label", 10), String(data="safe")
    node.create_subscription(Odometry, "/echo/other", lambda _: publisher.publish(label), 10)
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        rclpy.spin(node)
