"""The stops of a run, in time: for how long the swarm has run, and whether robots should stand."""

import math

from msrpa_ros.scenario.model import Scenario

#: After a stop, robots have two periods and this many seconds to get a setpoint and to say so.
_GET_GOING = 2.0


class Stopwatch:
    """Runs while the swarm does. Times are seconds on a clock that never goes back."""

    def __init__(self, scenario: Scenario) -> None:
        period = scenario.period_length
        self._get_going = 2 * period + _GET_GOING
        self._stopped, self._resumed = False, -math.inf
        #: The seconds that the swarm had run by the time `_since`, which is None before the start.
        self._ran = 0.0
        self._since: float | None = None

    def start(self, now: float) -> None:
        self._since = now

    def note_stop(self, stopped: bool, now: float) -> None:
        """Learn whether the swarm is stopped from `now` on."""
        if self._since is not None:
            self._ran, self._since = self.ran(now), now
        if self._stopped and not stopped:
            self._resumed = now
        self._stopped = stopped

    def ran(self, now: float) -> float:
        """Return the seconds since the start, less the stops."""
        return self._ran if self._stopped or self._since is None else self._ran + now - self._since

    def resting(self, now: float) -> bool:
        """Tell whether robots are right to hold: during a stop, and for a moment after it."""
        return self._stopped or now - self._resumed < self._get_going
