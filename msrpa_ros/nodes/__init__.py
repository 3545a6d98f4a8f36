"""The ROS nodes: thin shells round the protocol. `python -m msrpa_ros.nodes` runs them."""
