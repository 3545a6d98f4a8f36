# From an agent to its robot's controller, on `stop_notice`. The controller sends it back on
# `stop_confirmation` once it has commanded zero.

string reason         # Why the swarm is stopped. Empty: it is not.
uint64 session        # Of the Directive that says so.
uint64 serial

uint8[<=64] signature # With keys, on the way back: the controller signs with its agent's key.
