"""When an agent acts. No I/O and no clock: events and the time go in, and messages come out."""
