"""What the nodes share: the executor, serialization, transport, parameters and shutdown."""
