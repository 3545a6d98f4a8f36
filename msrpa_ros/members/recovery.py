"""What a supervisor that has just started knows of the swarm.

It believes its own record, the monitor, which has its key, and agents that remember the same, if
security/trust.py finds that one of them must be honest. It guesses nothing.

The record is saved four times a second. So a clock node that restarts, and hears too few members,
may repeat the periods since the last save.
"""

from bisect import bisect_left
from collections.abc import Mapping
from typing import Any, NamedTuple

from msrpa_ros.members.messages import MONITOR, MemberStatus, Order
from msrpa_ros.security.trust import Trust


class Record(NamedTuple):
    """All that must outlive a restart. msg/Directive.msg describes the first three fields."""

    history: int = 0
    period: int = 0
    orders: tuple[Order, ...] = ()
    #: Why the swarm is stopped, and the numbers of those stops.
    stopped: str = ""
    stops: tuple[int, ...] = ()
    #: What has been asked for and is in no order yet, as the items of `Goals.wanted`.
    wanted: tuple[tuple[str, Any], ...] = ()

    @classmethod
    def of(cls, status: MemberStatus) -> "Record":
        return cls(status.directive.history, status.period, status.directive.orders)

    @property
    def ordered(self) -> int:
        """The period of the latest order."""
        return self.orders[-1].period if self.orders else -1


def recall(own: Record, statuses: Mapping[str, MemberStatus], trust: Trust) -> Record:
    """Return the latest that can be believed. If nothing can, it has no history."""
    memories = {name: Record.of(status) for name, status in statuses.items()}
    believed = [own, memories.pop(MONITOR, Record())]
    alike: dict[Record, list[str]] = {}
    for name, memory in memories.items():
        alike.setdefault(memory._replace(period=0), []).append(name)
    believed += [memory for memory, names in alike.items() if trust.vouches(names)]
    if not (history := next((memory.history for memory in believed if memory.history), 0)):
        return own
    believed = [memory for memory in believed if memory.history == history]
    periods = {name: m.period for name, m in memories.items() if m.history == history}
    period = max(_reached(periods, trust), *(memory.period for memory in believed))
    return Record(history, period, max(believed, key=lambda m: m.ordered).orders)


def contradicts(status: MemberStatus, known: Record, slack: float) -> bool:
    """Tell whether a member remembers another history, a later order, or `slack` periods more."""
    memory = Record.of(status)
    further = memory.ordered > known.ordered or memory.period > known.period + slack
    return bool(memory.history) and (memory.history != known.history or further)


def _reached(periods: Mapping[str, int], trust: Trust) -> int:
    """Return the latest period that an honest one of these agents must have run, or 0."""

    def doubted(period: int) -> bool:
        return not trust.vouches([name for name, its in periods.items() if its >= period])

    claims = sorted(set(periods.values()))
    believed = bisect_left(claims, True, key=doubted)
    return claims[believed - 1] if believed else 0
