"""When to restart a process that has died, and when to give up."""

import time

#: Seconds before each restart of a process that keeps dying. After the last, it stays dead.
_DELAYS = (0.0, 0.5, 1.0, 2.0, 4.0)
#: Seconds that a process must run for its earlier deaths to be forgotten.
_RECOVERED = 30.0
GIVING_UP = f"{len(_DELAYS) + 1} times in a row, so it is not restarted again"


class Backoff:
    """Counts one process's deaths. `due` is when it is to start again, by `time.monotonic`."""

    def __init__(self) -> None:
        self._deaths, self.due = 0, 0.0

    def note_death(self) -> float | None:
        """Return the seconds until the restart, or None if there is to be none."""
        now = time.monotonic()
        self._deaths = 1 if now - self.due >= _RECOVERED else self._deaths + 1
        if self._deaths > len(_DELAYS):
            return None
        self.due = now + (delay := _DELAYS[self._deaths - 1])
        return delay
