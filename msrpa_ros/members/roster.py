"""The clock's list of who takes part.

A member draws a random session number when it starts, and asks to join. The clock answers by
naming that number in its ticks. No recording of an earlier run can name it, so with signatures
the member knows that the run is a live one. Its next Ack names the run, which the clock drew at
random, so the clock knows the same of the member, and gives it the seat.

A member that is refused exits, so nobody else must be able to bring that about. A refusal names
the session together with its member, since a liar may claim any session in its own name. And a
newcomer is refused as a double only if the seat's holder has answered a later tick, which no
recording has.
"""

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass

from msrpa_ros.members.messages import Ack

#: Members send an Ack at least twice a second. A seat is free after this many seconds without.
VACANT_AFTER = 1.5
#: An Ack's serial is this many times that of the last tick heard, plus the Acks sent since.
ACKS_A_TICK = 2**24
#: Seconds for which an answer is repeated, and how many requests are kept for one seat.
_ANSWER_FOR, _MOST_REQUESTS = 1.0, 8


def differ(fingerprint: str, other: str) -> bool:
    """Compare two scenarios. A node that is wired by hand may have no fingerprint."""
    return bool(fingerprint and other) and fingerprint != other


def ticket(member: str, session: int) -> int:
    """Return the number by which a tick refuses this member's session."""
    return int.from_bytes(hashlib.sha256(f"{member} {session}".encode()).digest()[:8], "big")


@dataclass
class _Request:
    ticket: int
    #: The serial of the last tick before it first came, and the time at which it last did.
    first: int
    last: float
    admitted: bool | None = None


class Roster:
    def __init__(self, members: Iterable[str], run: int, fingerprint: str) -> None:
        self.members = list(members)
        #: The latest Ack from each seat's holder.
        self.seated: dict[str, Ack] = {}
        #: The serial of the clock's last tick.
        self.ticks = 0
        self._run, self._fingerprint = run, fingerprint
        self._seats = set(self.members)
        self._heard: dict[str, float] = {}
        self._requests: dict[str, dict[int, _Request]] = {}

    def take(self, ack: Ack, now: float) -> bool:
        """Note an Ack. Return whether it is news from the holder of a seat."""
        holder = self.seated.get(ack.member)
        if holder is not None and holder.session == ack.session:
            fresh = ack.run == self._run and ack.serial > holder.serial
        elif differ(ack.scenario, self._fingerprint) or ack.member not in self._seats:
            fresh = False
            self._answer(ack, now, admitted=False)
        elif holder is None or now - self._heard[ack.member] > VACANT_AFTER:
            fresh = ack.run == self._run
            self._answer(ack, now, admitted=True)
        else:
            fresh = False
            self._answer(ack, now, admitted=None)
        if fresh:
            self.seated[ack.member], self._heard[ack.member] = ack, now
        return fresh

    def _answer(self, ack: Ack, now: float, admitted: bool | None) -> None:
        requests = self._requests.setdefault(ack.member if ack.member in self._seats else "", {})
        new = _Request(ticket(ack.member, ack.session), self.ticks, now)
        request = requests.setdefault(ack.session, new)
        if admitted is None and self.seated[ack.member].serial // ACKS_A_TICK > request.first:
            admitted = False
        request.last, request.admitted = now, admitted
        if len(requests) > _MOST_REQUESTS:
            del requests[min(requests, key=lambda session: requests[session].last)]

    def answers(self, now: float) -> tuple[list[int], list[int]]:
        """Return the sessions that are admitted, and the tickets of those that are refused."""
        verdicts: dict[bool | None, list[int]] = {True: [], False: [], None: []}
        for seat, requests in list(self._requests.items()):
            for session, request in list(requests.items()):
                if now - request.last <= _ANSWER_FOR:
                    verdicts[request.admitted].append(
                        session if request.admitted else request.ticket
                    )
                else:
                    del requests[session]
            if not requests:
                del self._requests[seat]
        return verdicts[True], verdicts[False]
