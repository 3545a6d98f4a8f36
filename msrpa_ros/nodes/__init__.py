"""The ROS nodes, one to a file. `python -m msrpa_ros.nodes` runs them.

Each node's file opens with its topics, services and parameters, and
test/ros/test_node_interfaces.py checks those lists against the running node. They give the names
before any remapping, relative to the node's namespace. `SWARM` is the swarm's namespace, `AGENT`
is an agent's, `N` is a number, and any other word in capitals comes from a parameter. Left out is
what rclpy gives every node, such as `use_sim_time` and its subscription to /clock. A node's class
of settings describes each parameter, and so does `ros2 param describe`.
"""
