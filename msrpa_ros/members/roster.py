"""The clock's list of who takes part.

A member draws a random session number when it starts, and asks to join. The clock answers by
naming that number in its ticks. No recording of an earlier run can name it, so with signatures
the member knows that the run is a live one. Its next Ack names the run, which the clock drew at
random, so the clock knows the same of the member, and gives it the seat.

A new member that is refused exits, so nobody else must be able to bring that about. A refusal names
the session together with its member, since a liar may claim any session in its own name.
"""

from collections.abc import Iterable

from msrpa_ros.members.messages import Ack, Tick
from msrpa_ros.security.signer import ticket

#: Members send an Ack at least twice a second. A seat is free after this many seconds without.
VACANT_AFTER = 1.5


def differ(fingerprint: str, other: str) -> bool:
    """Compare two scenarios. A node that is wired by hand may have no fingerprint."""
    return bool(fingerprint and other) and fingerprint != other


class Roster:
    def __init__(self, members: Iterable[str], run: int, fingerprint: str) -> None:
        self.members = dict.fromkeys(members)
        #: The latest Ack from each seat's holder.
        self.seated: dict[str, Ack] = {}
        self._run, self._fingerprint, self._ticks = run, fingerprint, 0
        self._heard: dict[str, float] = {}
        self._admitted: set[int] = set()
        self._refused: set[int] = set()

    def take(self, ack: Ack, now: float) -> bool:
        """Note an Ack. Return whether it is news from the holder of a seat."""
        holder, fresh = self.seated.get(ack.member), False
        if holder and holder.session == ack.session:
            fresh = ack.run == self._run and ack.serial > holder.serial
        elif differ(ack.scenario, self._fingerprint) or ack.member not in self.members:
            self._refused.add(ticket(ack.member, ack.session))
        elif not holder or now - self._heard[ack.member] > VACANT_AFTER:
            fresh = ack.run == self._run
            self._admitted.add(ack.session)
        if fresh:
            self.seated[ack.member], self._heard[ack.member] = ack, now
        return fresh

    def answer(self, tick: Tick) -> Tick:
        """Make it the next tick, with the answers to the Acks since the last."""
        admitted, refused = tuple(self._admitted), tuple(self._refused)
        self._ticks, self._admitted, self._refused = self._ticks + 1, set(), set()
        return tick._replace(serial=self._ticks, admitted=admitted, refused=refused)
