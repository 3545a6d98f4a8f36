"""Waiting for a group of members to reach a step, without waiting each time for an absent one."""

from collections import Counter
from collections.abc import Iterable

#: How many absences of a member cost it no probation.
_EXCUSED_ABSENCES = 4
#: After this many positions without an absence, a member's earlier absences are forgotten.
_FORGET_AFTER = 1000


class Barrier:
    """Tracks which members have yet to reach the expected position, such as a step's number.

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
        #: The members that have yet to reach the expected position.
        self.pending: set[str] = set()
        #: The members to wait for from the next position on.
        self.awaited = set(awaited)
        self._probation = probation
        self._position = self._beats = 0
        self._reached: dict[str, int] = {}
        self._absences: Counter[str] = Counter()
        self._barred_until: dict[str, int] = {}

    def expect(self, position: int) -> None:
        """Begin to wait for the members to reach `position`, such as a step's number.

        Members that are already there, or that have been given up on, are not waited for.
        """
        self._position, self._beats = position, 0
        self.pending = {m for m in self.awaited if self._reached.get(m, 0) < position}

    def arrive(self, member: str, position: int) -> None:
        """Note that `member` has reached `position`, such as a step's number.

        A member that was given up on is waited for again from the next position, unless it has been
        absent so often that it must sit out some more.
        """
        if position <= self._reached.get(member, 0):
            return
        self._reached[member] = position
        if position >= self._position:
            self.pending.discard(member)
        if self._position >= self._barred_until.get(member, 0):
            self.awaited.add(member)

    def count_beat(self, beats: int) -> bool:
        """Count one more beat of waiting, and return whether the wait has timed out.

        It has if some member has still not arrived after more than `beats` beats.
        """
        self._beats += bool(self.pending)
        return bool(self.pending) and self._beats > beats

    def give_up(self) -> list[str]:
        """Stop waiting for the members that have not yet arrived, and return their names.

        They are not waited for at later positions either, until they make progress again.
        """
        late, self.pending = sorted(self.pending), set()
        for member in late:
            self.awaited.discard(member)
            if self._position > self._barred_until.get(member, 0) + _FORGET_AFTER:
                del self._absences[member]
            self._absences[member] += 1
            too_many = self._absences[member] - _EXCUSED_ABSENCES if self._probation else 0
            self._barred_until[member] = self._position + (4**too_many if too_many > 0 else 0)
        return late
