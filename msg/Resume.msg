# On `resumed`, from the supervisor: a person has called `resume`. It ends the stops that it names
# and no others, so a recording of it can never end a later stop.

uint64[] stops        # The numbers of all stops that the supervisor knew of at that moment.

uint8[<=64] signature # Empty without keys. It is bound to no run.
