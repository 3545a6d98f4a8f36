"""Signs and verifies the messages between the members of a swarm.

A signature covers the message's type, its signer's name, the number of the run, and every field. So
a signed message cannot be altered, or passed off as another signer's, another type's or another
run's. The topic is NOT covered, and nor is the time of sending: anyone can publish a copy later, or
on another topic of that type. It is the receivers that make copies harmless:

- A receiver chooses whose key must fit. An agent checks each input against the in-neighbour that
  is wired to it, and the monitor checks each report against the agent whose topic it is on. On any
  other agent's topic a copy fails.
- A vote names its period, and a follower counts one vote from each input, for its present period
  and the next only. So a copy can only repeat what its signer did say about that period. What a
  two-faced liar told one listener does pass with another, but is still that liar's one vote.
- A pulse, by which an agent without a clock node tells its step, has the type of a vote. It has no
  value, so it counts as none.
- Ticks, acknowledgements, directives and statuses carry serial numbers or sessions, by which their
  receivers tell an old one from a new one.
- Messages about stops and presence must work outside any run, and are signed for run 0. They name
  the random number of the stop or of the session that they are about.

A vote's period protects only an agent that knows the present period. docs/protocol.md says what
copies can do to an agent whose system time is wrong.
"""

import hashlib
from typing import Any, Protocol, TypeVar

#: Any message whose last field is `signature`.
Signed = TypeVar("Signed", bound=Any)


class Keys(Protocol):
    """The signing keys that a member holds: its own private key, and the others' public keys."""

    def sign(self, data: bytes) -> bytes:
        """Return the signature of `data` by the member's own private key."""

    def verify(self, sender: str, data: bytes, signature: bytes) -> bool:
        """Tell whether `signature` was made for `data` with the private key of `sender`."""


class Signer:
    """Signs the messages of the member named `owner`, and verifies those of other members.

    If `keys` is None it is not `active`: it signs nothing, and lets every message pass.
    """

    def __init__(self, keys: Keys | None, owner: str) -> None:
        self._keys, self._owner = keys, owner
        self.active = keys is not None

    def sign(self, message: Signed, run: int) -> Signed:
        """Return `message` with the owner's signature for `run`, or unchanged without keys."""
        if self._keys is None:
            return message
        return message._replace(signature=self._keys.sign(_encode(message, self._owner, run)))

    def verify(self, message: Signed, sender: str, run: int) -> bool:
        """Tell whether `sender` signed `message` for `run`. Without keys this is always true."""
        if self._keys is None:
            return True
        return self._keys.verify(sender, _encode(message, sender, run), message.signature)


def hash_session(member: str, number: int) -> int:
    """Return a 64-bit hash of a member's name and its random `number`, such as its session.

    An answer that is meant for one member alone names this hash. If it named the bare number, a
    liar could send that number as its own, and so choose the answer.
    """
    return int.from_bytes(hashlib.sha256(f"{member} {number}".encode()).digest()[:8], "big")


def _encode(message: tuple[Any, ...], sender: str, run: int) -> bytes:
    """Return the bytes that are signed: the message's type, `sender`, `run` and the fields."""
    # Not the serialized message: its padding is not defined. A float's repr is exact.
    return ascii((type(message).__name__, sender, run, _to_lists(message[:-1]))).encode()


def _to_lists(fields: tuple[Any, ...]) -> list[Any]:
    """Return nested tuples as nested lists, so that their text has no class names in it."""
    return [_to_lists(field) if isinstance(field, tuple) else field for field in fields]
