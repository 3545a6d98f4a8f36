"""Running a scenario in memory, without ROS."""
