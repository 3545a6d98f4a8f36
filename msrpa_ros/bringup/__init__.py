"""Turns a scenario and options into running processes. Nothing here imports rclpy."""
