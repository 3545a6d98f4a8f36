# From an agent to its robot's controller, on `stop_notice`. The controller sends it back on
# `stop_confirmation` once it has commanded zero.

string reason         # Why the swarm is stopped. Empty: it is not.
uint64 session        # A random number that the agent draws when it starts.
uint64 serial         # Counts the changes since then.

uint8[<=64] signature # With keys, on the way back: the controller signs with its agent's key.
