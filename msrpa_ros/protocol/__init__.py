"""MS-RPA itself. Nothing here knows of ROS, files or time: a driver calls it step by step."""
