"""From a scenario to running processes. Nothing here imports rclpy."""
