"""What can be learnt about a scenario without ROS."""
