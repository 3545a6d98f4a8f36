"""One file for each ROS node. `python -m msrpa_ros.nodes` runs them."""
