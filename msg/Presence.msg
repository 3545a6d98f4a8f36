# On `presence`, between two processes that were started as the same agent or supervisor. The one
# that was started later exits. Nothing is sent while a process is alone on this topic.

uint64 session        # Drawn at random whenever the process starts.
uint64 answers        # The other's session, or 0 if this is a question.
float64 age           # Seconds since the process started.

uint8[<=64] signature # Empty without keys.
