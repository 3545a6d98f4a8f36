"""The adapter to rclpy: the base classes of the nodes, their executor, and messages."""
