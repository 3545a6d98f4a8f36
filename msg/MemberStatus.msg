# From an agent or the monitor, in answer to a Directive: to join a supervisor, and to say where
# it has stopped. Without a clock, leaders also send it twice a second, for each other.

string member         # The agent's name in ROS, or "monitor".
uint64 session        # The session and the serial of the directive that it answers.
uint64 serial
uint64 challenge      # A random number that the supervisor is to repeat. 0 once it has joined.

bool stopped          # It holds until a `resume`.
uint64 confirmed      # That serial, if it and its robot have obeyed a stop. See also StopReport.
float64 time          # Without a clock: seconds since `start`, by its own clock.

uint64 period         # What it remembers: the last period in which it ran,
Directive directive   # and the last directive that had a history.

uint8[<=64] signature # Empty without keys.
