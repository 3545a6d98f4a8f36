"""What the verdict remembers of a robot's troubles. The simulation and the monitor share it."""

#: Seconds that a trouble must last for the verdict to name it, unless the run ends in it.
LASTING = 2.0


class TroubleLog:
    """Keeps the trouble that one robot is in, and the longest that it has been in."""

    def __init__(self) -> None:
        #: The trouble that it is in; and the longest, with its length. Each is empty for none.
        self.present = self.longest = ""
        self._lasted, self._most = 0.0, LASTING

    def note(self, trouble: str, seconds: float, at_least: float = 0.0) -> None:
        """Add `seconds` in `trouble`, or with "" in none. It has lasted `at_least` so long."""
        self.present = trouble
        self._lasted = max(self._lasted + seconds, at_least) if trouble else 0.0
        if self._lasted >= self._most:
            self.longest, self._most = f"{trouble} (for {self._lasted:.0f} s)", self._lasted
