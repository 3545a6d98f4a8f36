"""Geometry, control, avoidance and the simulated world. No I/O and no clock."""
