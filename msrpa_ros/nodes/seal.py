"""Signing messages, and checking them.

A signature covers the message's type, its sender, the run, and every field, the period and step
among them. So it is worthless on another topic, in another run, or for another period.
"""

import array
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Any


class Seal:
    """Without a `folder` of keys it signs nothing, and passes everything."""

    def __init__(self, folder: str, owner: str, senders: Iterable[str]) -> None:
        self._owner = owner
        self._keys = None
        self.active = bool(folder)
        if folder:
            from msrpa_ros.keys import Keyring

            self._keys = Keyring(Path(folder), owner, senders)

    def signed(self, message: Any, run: int) -> Any:
        if self._keys:
            message.signature = array.array("B", self._keys.sign(_text(message, self._owner, run)))
        return message

    def holds(self, message: Any, sender: str, run: int) -> bool:
        if not self._keys:
            return True
        return self._keys.verify(sender, _text(message, sender, run), bytes(message.signature))


def _text(message: Any, sender: str, run: int) -> bytes:
    # Not the serialized message: its padding is not defined. A float's repr is exact.
    return ascii((type(message).__name__, sender, run, _plain(message))).encode()


def _plain(value: Any) -> Any:
    if isinstance(value, int | float | str):
        return value
    if isinstance(value, array.array):
        return value.tolist()
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return [_plain(getattr(value, name)) for name in _signed_fields(value.__class__)]


@cache
def _signed_fields(kind: Any) -> list[str]:
    return [name for name in kind.get_fields_and_field_types() if name != "signature"]
