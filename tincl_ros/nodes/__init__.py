"""The rclpy shells: messages in, a call, messages out."""
