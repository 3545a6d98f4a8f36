"""Makes the files that put a scenario into Gazebo: its world, robots and bridged topics."""
