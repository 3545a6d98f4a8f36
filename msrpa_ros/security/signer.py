"""What a signature covers: the message's type, its sender, the run, and every field.

The period and the step are among the fields. So a signature is worthless on another topic, in
another run, or for another period.
"""

import hashlib
from typing import Any, Protocol, TypeVar

#: Any message whose last field is `signature`.
Signed = TypeVar("Signed", bound=Any)


class Keys(Protocol):
    def sign(self, data: bytes) -> bytes: ...

    def verify(self, sender: str, data: bytes, signature: bytes) -> bool: ...


class Signer:
    """Without `keys` it signs nothing, and passes everything."""

    def __init__(self, keys: Keys | None, owner: str) -> None:
        self._keys, self._owner = keys, owner
        self.active = keys is not None

    def sign(self, message: Signed, run: int) -> Signed:
        if self._keys is None:
            return message
        return message._replace(signature=self._keys.sign(_text(message, self._owner, run)))

    def verify(self, message: Signed, sender: str, run: int) -> bool:
        if self._keys is None:
            return True
        return self._keys.verify(sender, _text(message, sender, run), message.signature)


def hash_session(member: str, number: int) -> int:
    """Bind a member's random number to its name, for an answer that is meant for it alone.

    Otherwise a liar could send the number as its own, and so choose the answer.
    """
    return int.from_bytes(hashlib.sha256(f"{member} {number}".encode()).digest()[:8], "big")


def _text(message: tuple[Any, ...], sender: str, run: int) -> bytes:
    # Not the serialized message: its padding is not defined. A float's repr is exact.
    return ascii((type(message).__name__, sender, run, _listed(message[:-1]))).encode()


def _listed(fields: tuple[Any, ...]) -> list[Any]:
    return [_listed(field) if isinstance(field, tuple) else field for field in fields]
