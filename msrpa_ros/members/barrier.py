"""Waiting for a group to reach a step, where one that stays away is waited for only once."""

from collections import Counter
from collections.abc import Iterable

#: Absences that cost no probation, and the positions without one after which all are forgotten.
_EXCUSED, _FORGOTTEN = 4, 1000


class Barrier:
    """Tracks who has yet to reach the expected position.

    A member that is given up on is awaited again once it makes progress. One outage may make it
    late a few times. After that it must first sit out a `probation`, four times longer each time,
    so that one who comes and goes on purpose cannot cost a wait in every step.

    >>> barrier = Barrier(["a", "b"])
    >>> barrier.expect(1); barrier.arrive("a", 1); barrier.give_up()
    ['b']
    >>> barrier.expect(2); barrier.pending
    {'a'}
    """

    def __init__(self, awaited: Iterable[str] = (), probation: bool = True) -> None:
        self.pending: set[str] = set()
        self._awaited = set(awaited)
        self._probation = probation
        self._position = self._beats = 0
        self._reached: dict[str, int] = {}
        self._strikes: Counter[str] = Counter()
        self._barred_until: dict[str, int] = {}

    def await_all(self, members: Iterable[str]) -> None:
        self._awaited.update(members)

    def expect(self, position: int) -> None:
        self._position, self._beats = position, 0
        self.pending = {m for m in self._awaited if self._reached.get(m, 0) < position}

    def arrive(self, member: str, position: int) -> None:
        if position <= self._reached.get(member, 0):
            return
        self._reached[member] = position
        if position >= self._position:
            self.pending.discard(member)
        if self._position >= self._barred_until.get(member, 0):
            self._awaited.add(member)

    def overdue(self, beats: int) -> bool:
        """Count one beat of waiting, and tell whether there have been more than `beats`."""
        self._beats += bool(self.pending)
        return bool(self.pending) and self._beats > beats

    def give_up(self) -> list[str]:
        """Stop waiting for those still pending, and return them."""
        late, self.pending = sorted(self.pending), set()
        for member in late:
            self._awaited.discard(member)
            if self._position > self._barred_until.get(member, 0) + _FORGOTTEN:
                del self._strikes[member]
            self._strikes[member] += 1
            too_many = self._strikes[member] - _EXCUSED if self._probation else 0
            self._barred_until[member] = self._position + (4**too_many if too_many > 0 else 0)
        return late
