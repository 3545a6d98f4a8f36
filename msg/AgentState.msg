# An agent after the update that ends a period.

std_msgs/Header header
uint64 period          # 0 is the start.
float64[<=16] value    # The state. NaN while a restarted follower waits for its first quorum.

float64[<=16] accepted # What it moved toward. Empty if it had no quorum.
bool conflict          # Two values reached a quorum: more than f in-neighbours lie.
Lie[] lies             # The in-neighbours that contradicted `accepted`.
uint64 rejected        # Messages that failed the signature check since its last AgentState.

uint8[<=64] signature  # Empty without keys.
