"""The agent, the clock, the operator and the monitor as plain classes. Start at ports.py.

They do no I/O and read no clock: events and the time go in, and messages come out.
"""
