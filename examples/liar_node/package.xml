<?xml version="1.0"?>
<package format="3">
  <name>liar_node</name>
  <version>0.1.0</version>
  <description>An adversary for msrpa_ros, as a ROS executable in a package of its own.</description>
  <maintainer email="maintainers@example.org">msrpa_ros maintainers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <exec_depend>msrpa_ros</exec_depend>
  <exec_depend>rclpy</exec_depend>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
