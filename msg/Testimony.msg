# With keys: what an agent tells the monitor after each period.

AgentState state
Broadcast[] proofs # For each of state.lies, the message in which the accused signed it.
