# From the supervisor (the clock node, or else the operator) to all members, twice a second:
# whether the swarm may move, and what a restarted supervisor would have to learn again.

uint64 run            # What signatures are bound to. See Tick.
uint64 session        # Drawn at random whenever the supervisor starts.
uint64 serial         # Rises with every directive of a session, so that none counts twice.
uint64[] answered     # The challenges (see MemberStatus) of the members that may join the session,
                      # each hashed with its member's name.

string stopped        # Why the swarm is stopped, and what `resume` will do. Empty if it is not.
float64 time          # Without a clock: seconds since `start`, by the operator's clock.

uint64 history        # Drawn at random when a swarm starts anew, and kept through restarts.
                      # 0 while the supervisor does not know where the reference is.
uint64 period         # The last period that the swarm has begun.
Order[<=2] orders     # With a `goal` reference: the last orders, the latest one last.

uint8[<=64] signature # Empty without keys.
