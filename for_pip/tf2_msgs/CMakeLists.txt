# tf2_msgs has no wheel, so the pip build generates the one message of it that we use.
project(tf2_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
mend_message_wheels(builtin_interfaces std_msgs geometry_msgs)

rosidl_generate_interfaces(${PROJECT_NAME} msg/TFMessage.msg DEPENDENCIES geometry_msgs)
ament_package()
