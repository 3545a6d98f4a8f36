# What an in-neighbour claimed in place of the accepted value.

string agent        # Its name in ROS.
float64[<=16] value # Empty if the claim was malformed.
