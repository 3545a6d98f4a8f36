# What an in-neighbour claimed in place of the accepted value.

string agent       # Its name in ROS.
float64[<=3] value # Empty if the claim was malformed.
