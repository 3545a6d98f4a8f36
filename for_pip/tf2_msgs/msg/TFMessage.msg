# What /tf and /tf_static carry. ROS matches types by their names and fields, so keep this as it is.
geometry_msgs/TransformStamped[] transforms
