# What an agent tells its out-neighbours. It names no sender: a vote belongs to the input that
# it arrives on. A node of your own needs to fill in only `period` and `value`.
#
# A value is the formation's centre, in 1 to 3 coordinates. If the scenario has `heading` or `shapes`,
# those follow, as docs/formations.md describes.

uint64 period          # The period that `value` is claimed for.
float64[<=16] value    # The reference, says the sender. Empty: "I have nothing to relay yet".

uint64 step            # The tick that this answers. Lockstep listeners wait for it.
bool more              # True if the sender has further messages for this step.
uint8[<=64] signature  # Empty without keys.
