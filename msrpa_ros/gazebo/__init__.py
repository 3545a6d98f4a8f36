"""The files that put a scenario into Gazebo: its world, its robots and the bridge's topics."""
