# On `stop_report`, from each member that is stopped: at once, and then twice a second. A supervisor
# learns of stops from it, and whoever asked for one learns who has obeyed.

string member         # The agent's name in ROS, "monitor", or "clock" for the supervisor.
uint64[] stops        # The numbers of the stops that hold it.
string reason         # Why it is stopped.
string[] confirmed    # Itself, once its robot is told to stand. The supervisor lists all who are.

string[] agents       # All agents of the swarm, if it knows them. A follower may not.
float64[] positions   # From the monitor: x and y of each of their robots, or NaN if not known.
string plan           # From the supervisor: what `resume` will do.

Resume resume         # If it has just heard of a stop that is over: the proof of that.

uint8[<=64] signature # Empty without keys. It is bound to no run.
