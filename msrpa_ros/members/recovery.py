"""Where a restarted clock goes on: what the members remember of the earlier run, if it is credible.

The monitor is believed, since it has the clock's key. Agents are believed only together, when
trust.py finds that one of them must be honest. Of the goal, only leaders know.
"""

from bisect import bisect_left
from collections.abc import Mapping

from msrpa_ros.members.messages import MONITOR, Ack
from msrpa_ros.protocol.values import Value, as_value
from msrpa_ros.security.trust import Trust


class EarlierRun:
    """`acks` has the latest from each member."""

    def __init__(self, acks: Mapping[str, Ack], trust: Trust) -> None:
        self._trust, self._monitor = trust, acks.get(MONITOR, Ack())
        #: The agents that say that they were in an earlier run.
        self.veterans = {name: a for name, a in acks.items() if a.period and name != MONITOR}
        #: The last period that the earlier clock is known to have begun, or 0.
        self.period = max(self._monitor.period, self._reached_by(self.veterans))

    def reference(self, dimension: int) -> Value | None:
        claims = {name: ack.reference for name, ack in self.veterans.items()}
        return self._believed(self._monitor.reference, claims, dimension)

    def goal(self, dimension: int) -> Value | None:
        leaders = self._trust.leaders
        claims = {name: ack.goal for name, ack in self.veterans.items() if name in leaders}
        return self._believed(self._monitor.goal, claims, dimension)

    def _reached_by(self, acks: Mapping[str, Ack]) -> int:
        """Return the latest period that an honest one of these agents must have seen, or 0."""

        def doubted(period: int) -> bool:
            return not self._trust.vouches([n for n, ack in acks.items() if ack.period >= period])

        periods = sorted({ack.period for ack in acks.values()})
        believed = bisect_left(periods, True, key=doubted)
        return periods[believed - 1] if believed else 0

    def _believed(
        self, monitors: Value, claims: Mapping[str, Value], dimension: int
    ) -> Value | None:
        """Return the most recent value that the monitor or an honest agent remembers."""
        camps: dict[Value, dict[str, Ack]] = {}
        for name, claim in claims.items():
            if value := as_value(claim, dimension):
                camps.setdefault(value, {})[name] = self.veterans[name]
        believed, when = as_value(monitors, dimension), self._monitor.period
        for value, camp in camps.items():
            if (period := self._reached_by(camp)) > when:
                believed, when = value, period
        return believed
