"""The host's network, and how DDS is set up on it."""
