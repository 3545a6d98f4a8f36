# How well the swarm tracked in one period.

std_msgs/Header header
uint64 period
float64 error # The greatest distance from an honest follower to an honest leader.
uint32 missed # Honest followers that had no quorum, or did not report.
