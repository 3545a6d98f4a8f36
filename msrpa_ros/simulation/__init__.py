"""Runs a scenario in memory, without ROS: the functions `simulate` and `compare`."""
