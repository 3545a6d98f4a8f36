"""When a member acts: in lockstep, in realtime, or by its own clock. No I/O."""
