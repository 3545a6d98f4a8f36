"""Ed25519 keys in a folder: NAME.key (private) and NAME.pub, both PEM, for agents and clock."""

import os
from collections.abc import Iterable
from pathlib import Path

from cryptography.exceptions import UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey

from msrpa_ros.errors import InputError
from msrpa_ros.formats.ed25519 import checker, signing
from msrpa_ros.formats.text import read_text

_LARGEST_KEY = 2**20


def make_keys(folder: Path, owners: list[str]) -> list[Path]:
    """Write a new key pair for each of `owners`, and return the private files."""
    for path in (folder / f"{owner}.{kind}" for owner in owners for kind in ("key", "pub")):
        if os.path.lexists(path):
            raise InputError(f"{path} exists, and keys are never overwritten: use a new folder")
    pem = serialization.Encoding.PEM
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for owner in owners:
            key = Ed25519PrivateKey.generate()
            secret = key.private_bytes(
                pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
            )
            public = key.public_key().public_bytes(
                pem, serialization.PublicFormat.SubjectPublicKeyInfo
            )
            _create(folder / f"{owner}.key", secret, 0o600)
            _create(folder / f"{owner}.pub", public, 0o644)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}: choose another folder") from None
    return [folder / f"{owner}.key" for owner in owners]


def _create(path: Path, data: bytes, mode: int) -> None:
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
        file.write(data)


class Keyring:
    """One member's private key, and the public keys of those that it hears."""

    def __init__(self, folder: Path, owner: str, senders: Iterable[str] = ()) -> None:
        self._checks = {name: checker(public_key(folder, name)) for name in (owner, *senders)}
        key = _load(folder / f"{owner}.key")
        if not isinstance(key, Ed25519PrivateKey) or not self.verify(owner, b"", key.sign(b"")):
            raise InputError(
                f"{folder / owner}.key does not match {owner}.pub: copy both from one keygen"
            )
        self.sign = signing(key)

    def verify(self, sender: str, data: bytes, signature: bytes) -> bool:
        return sender in self._checks and self._checks[sender](data, signature)


def public_key(folder: Path, owner: str) -> Ed25519PublicKey:
    key = _load(folder / f"{owner}.pub")
    if not isinstance(key, Ed25519PublicKey):
        raise InputError(f"{folder / owner}.pub is no Ed25519 key: make keys with `msrpa keygen`")
    return key


def _load(path: Path) -> object:
    if not path.is_file():
        raise InputError(f"{path} is missing: copy it here, or make keys with `msrpa keygen`")
    data = read_text(path, _LARGEST_KEY).encode()
    try:
        if path.suffix == ".key":
            return serialization.load_pem_private_key(data, password=None)
        return serialization.load_pem_public_key(data)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise InputError(f"{path} is no unencrypted PEM key: copy it again") from None
