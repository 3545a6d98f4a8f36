"""When a member acts: in lockstep, in realtime, or by its host's time. Nothing here does I/O."""
