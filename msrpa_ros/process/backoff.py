"""Decides when to restart a process that has died, and when to give up."""

import time

#: Seconds before each restart of a process that keeps dying. After the last, it stays dead.
_DELAY_SECONDS = (0.0, 0.5, 1.0, 2.0, 4.0)
#: Seconds that a process must run for its earlier deaths to be forgotten.
_RECOVERY_SECONDS = 30.0
#: The end of the message, after "NAME was killed", that says that a process stays dead.
GIVING_UP = f"{len(_DELAY_SECONDS) + 1} times in a row, so it is not restarted again"


class Backoff:
    """Counts one process's deaths in a row, and has it wait longer before each restart."""

    def __init__(self) -> None:
        self._deaths = 0
        #: When the process is to start again, by `time.monotonic`.
        self.due = 0.0

    def note_death(self) -> float | None:
        """Count a death of the process. Return the seconds until a restart, or None to give up."""
        now = time.monotonic()
        self._deaths = 1 if now - self.due >= _RECOVERY_SECONDS else self._deaths + 1
        if self._deaths > len(_DELAY_SECONDS):
            return None
        self.due = now + (delay := _DELAY_SECONDS[self._deaths - 1])
        return delay
