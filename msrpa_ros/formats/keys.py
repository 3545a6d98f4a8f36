"""Ed25519 keys in a folder: NAME.key (private) and NAME.pub, both PEM, for agents and clock.

Making and checking signatures: with libsodium if PyNaCl is installed, and else with OpenSSL.

libsodium checks in half the time. Hosts may differ in which they have, so the two must agree on
every signature. Otherwise a follower could enclose a liar's vote that the monitor then takes for
a forgery, and the follower's report would be dropped.
"""

import os
from collections.abc import Callable, Iterable
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import (
    Encoding,
    NoEncryption,
    PrivateFormat,
    PublicFormat,
)

from msrpa_ros.errors import InputError
from msrpa_ros.formats.text import read_text

try:
    from nacl import bindings as sodium
    from nacl.exceptions import BadSignatureError
except ImportError:
    sodium = None  # type: ignore[assignment]

_LENGTH = 64
#: The curve's neutral point. A key's holder can craft signatures that begin with it. They are the
#: only ones on which the libraries differ: OpenSSL accepts them, and libsodium does not.
_NEUTRAL = b"\1" + bytes(31)


def signing(key: Ed25519PrivateKey) -> Callable[[bytes], bytes]:
    """Return a function from data to its signature."""
    if sodium is None:
        return key.sign
    seed = key.private_bytes(Encoding.Raw, PrivateFormat.Raw, NoEncryption())
    _, secret = sodium.crypto_sign_seed_keypair(seed)
    return lambda data: sodium.crypto_sign(data, secret)[:_LENGTH]


def checker(key: Ed25519PublicKey) -> Callable[[bytes, bytes], bool]:
    """Return a function that tells whether some data has the signature beside it."""
    raw = key.public_bytes(Encoding.Raw, PublicFormat.Raw)

    def with_openssl(data: bytes, signature: bytes) -> bool:
        try:
            key.verify(signature, data)
        except InvalidSignature:
            return False
        return not signature.startswith(_NEUTRAL)

    def with_sodium(data: bytes, signature: bytes) -> bool:
        try:
            sodium.crypto_sign_open(signature + data, raw)
        except BadSignatureError:
            return False
        return len(signature) == _LENGTH  # or a part of the data has passed for a part of it

    return with_openssl if sodium is None else with_sodium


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
