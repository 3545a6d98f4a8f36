"""The life of a process: signals, restarts, and files that outlive it."""
