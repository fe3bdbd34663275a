"""Getting messages from ROS: subscriptions and the loop that waits for them."""
