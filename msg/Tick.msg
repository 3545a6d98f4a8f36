# One communication step, from the clock node. While that waits, it repeats its last tick.

std_msgs/Header header
uint64 period           # 1, 2, ...; 0 during the roll call that precedes a run.
uint64 step             # Counted over the whole run from 1; 0 during the roll call.
bool done               # The run is over, and `period` was its last.

uint64 run              # Drawn at random whenever a clock starts. Signatures are bound to it.
uint64 serial           # Rises with every tick of a run, repeats too, so that none counts twice.
string scenario         # The fingerprint of the clock node's scenario.
uint64[] admitted       # The sessions (see Ack) that may join this run now,
uint64[] refused        # and those that must leave, each hashed with its member's name.

float64[<=16] reference # On `steering` only: the reference for this period,
float64[<=16] goal      # and its goal. Both are written as in an Order.

uint8[<=64] signature   # Empty without keys.
