"""Tells a simulator that is paused from one that is only slow."""

from collections import deque

#: A slow simulator is given at most this many times as long as real time would need.
_SLOWEST = 10.0


class PauseWatch:
    """Detects that a simulator is paused, and not only slow, from how long its clock stands still.

    It counts as paused after as much real time as it lately needed for `timeout` simulated seconds,
    but after no less than `timeout` real seconds.
    """

    def __init__(self, timeout: float) -> None:
        self._timeout = timeout
        #: Pairs of a real time and the new simulated time that was first seen then.
        self._seen: deque[tuple[float, float]] = deque()

    def is_paused(self, real: float, simulated: float) -> bool:
        """Note the real and the simulated seconds, and tell whether the simulator is paused."""
        seen = self._seen
        if seen and simulated < seen[-1][1]:  # it was reset
            seen.clear()
        if not seen or simulated > seen[-1][1]:
            seen.append((real, simulated))
        while len(seen) > 2 and seen[1][1] <= simulated - self._timeout:
            seen.popleft()
        (first_real, first), (last_real, last) = seen[0], seen[-1]
        slowness = (last_real - first_real) / (last - first) if last > first else 1.0
        return real - last_real >= self._timeout * min(max(slowness, 1.0), _SLOWEST)
