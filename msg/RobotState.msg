# A robot as its controller knows it, for the monitor. Nothing in it can move a robot.

std_msgs/Header header
float64[<=3] pose     # x, y and yaw in the swarm's frame. Empty while it is not known.
float64[<=2] setpoint # The last one that it got. Empty before the first.
string holding        # Why it commands zero, and what to do. Empty while it may drive.
string fault          # What else keeps the robot from obeying, such as a cmd_vel that nobody hears.
bool blocked          # Something has been in its way for a while.
