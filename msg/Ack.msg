# From an agent or the monitor to the clock node: a request to join, a sign of life, and in
# lockstep the end of a step.

string member          # The agent's name in ROS, or "monitor".
uint64 session         # Drawn at random whenever the member starts.
uint64 serial          # Rises with every Ack, so that none counts twice.
string scenario        # The fingerprint of the member's scenario.

uint64 run             # The run that the member has joined, or 0.
bool lost              # It hears no clock, and would join another.
bool ready             # It is connected to everyone that it listens to.
uint64 step            # The last step that it has finished.

uint64 period          # The last period that the member saw.
float64[<=3] reference # These two are empty. What a member remembers is in its MemberStatus.
float64[<=3] goal

uint8[<=64] signature  # Empty without keys.
