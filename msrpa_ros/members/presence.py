"""Refuses a second launch: of two processes that run as the same member, the younger exits.

A process that finds another publisher on its topic `presence` asks who is there. An answer repeats
the asker's random session and is signed with the key that both have. So only a live duplicate
can give one: no liar, no recording, and no process that was killed a moment ago.
"""

from msrpa_ros.errors import RefusedError
from msrpa_ros.members import topics
from msrpa_ros.members.messages import Presence
from msrpa_ros.members.ports import Draw, Ports
from msrpa_ros.security.signer import Signer

#: Seconds that an answer may take. Processes whose ages differ by less may both exit.
_DELAY_SECONDS = 0.5


class DuplicateCheck:
    """Raises RefusedError if an older process is running as the same member.

    `name` is what the error calls the member, and `key` is the name that the member signs with.
    """

    def __init__(self, ports: Ports, signer: Signer, name: str, key: str, draw: Draw) -> None:
        self._ports, self._signer, self._name, self._key = ports, signer, name, key
        self._session, self._born = draw(63) + 1, 0.0
        ports.advertise(topics.PRESENCE)
        ports.subscribe(topics.PRESENCE, self._on_presence)
        ports.on_beat.append(self._on_beat)

    def _measure_age(self) -> float:
        """Return the seconds since this method was first called: about the process's age."""
        self._born = self._born or self._ports.now.steady
        return self._ports.now.steady - self._born

    def _on_beat(self) -> None:
        """Look for a second launch of this member: if `presence` has another publisher, ask it."""
        age = self._measure_age()
        if self._ports.count_publishers(topics.PRESENCE.name) > 1:
            self._ports.send(topics.PRESENCE, Presence(self._session, 0, age))

    def _on_presence(self, other: Presence) -> None:
        """Answer a process that asks whether this member is already running, or read its answer.

        Raise RefusedError if a signed answer shows that the other process is older than this one,
        or about as old.
        """
        if other.session == self._session:
            return
        if not other.answers:
            answer = Presence(self._session, other.session, self._measure_age())
            self._ports.send(topics.PRESENCE, self._signer.sign(answer, 0))
        elif (
            other.answers == self._session
            and other.age + _DELAY_SECONDS > self._measure_age()
            and self._signer.verify(other, self._key, 0)
        ):
            raise RefusedError(
                f"{self._name} refuses to join: another swarm is running on these topics: "
                "stop it, or use another namespace"
            )
