"""ROS messages as bytes, with no rclpy. Nodes and bags share them."""
