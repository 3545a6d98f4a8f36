# Where the swarm is sent, as part of a Directive. It holds all that a leader needs, so that
# one who has missed earlier orders still computes the same reference as the others.
#
# After the centre's coordinates come the heading in radians, if the formation turns, and the share
# of each further shape.

uint64 period          # The order with the latest period that has come is in force.
float64[<=16] origin   # The reference in that period,
float64[<=16] goal     # and where it heads from there.

uint8[<=64] signature  # Empty without keys.
