"""Makes and loads Ed25519 keys, and signs and verifies with them.

A folder of keys has NAME.key (private) and NAME.pub, both PEM, for each agent and the supervisor.
"""

import os
from collections.abc import Iterable
from pathlib import Path

from cryptography.exceptions import InvalidSignature, UnsupportedAlgorithm
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import Encoding, PrivateFormat, PublicFormat

from msrpa_ros.errors import InputError
from msrpa_ros.formats.text import read_text

_UNENCRYPTED = serialization.NoEncryption()
_LARGEST_KEY_BYTES = 2**20
#: The curve's neutral point. A key's holder can craft signatures that begin with it, which some
#: libraries accept and others do not. All hosts must agree, or a follower could enclose a liar's
#: vote that the monitor takes for a forgery, and the follower's report would be dropped.
_NEUTRAL = b"\1" + bytes(31)


def make_keys(folder: Path, owners: list[str]) -> list[Path]:
    """Write a new key pair for each of `owners` to `folder`, and return the private keys' paths."""
    for path in (folder / f"{owner}.{kind}" for owner in owners for kind in ("key", "pub")):
        if os.path.lexists(path):
            raise InputError(f"{path} exists, and keys are never overwritten: use a new folder")
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for owner in owners:
            key = Ed25519PrivateKey.generate()
            secret = key.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, _UNENCRYPTED)
            public = key.public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)
            _create_file(folder / f"{owner}.key", secret, 0o600)
            _create_file(folder / f"{owner}.pub", public, 0o644)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}: choose another folder") from None
    return [folder / f"{owner}.key" for owner in owners]


def _create_file(path: Path, data: bytes, mode: int) -> None:
    """Write a file that must not exist yet, and has the permissions `mode` from the start."""
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode), "wb") as file:
        file.write(data)


class Keyring:
    """One member's private key, and the public keys of the `senders` that the member hears.

    The keys are loaded from `folder`. One that is missing or damaged raises InputError.
    """

    def __init__(self, folder: Path, owner: str, senders: Iterable[str] = ()) -> None:
        self._public = {name: load_public_key(folder, name) for name in (owner, *senders)}
        key = _load_pem(path := folder / f"{owner}.key")
        if not isinstance(key, Ed25519PrivateKey) or not self.verify(owner, b"", key.sign(b"")):
            raise InputError(f"{path} does not match {owner}.pub: copy both from one keygen")
        #: Returns the owner's signature of some data.
        self.sign = key.sign

    def verify(self, sender: str, data: bytes, signature: bytes) -> bool:
        """Tell whether `sender` made `signature` for `data`. An unknown sender gives False."""
        try:
            self._public[sender].verify(signature, data)
        except (KeyError, InvalidSignature):
            return False
        return not signature.startswith(_NEUTRAL)


def load_public_key(folder: Path, owner: str) -> Ed25519PublicKey:
    """Load `owner`'s public key from `folder`, or raise InputError."""
    key = _load_pem(folder / f"{owner}.pub")
    if not isinstance(key, Ed25519PublicKey):
        raise InputError(f"{folder / owner}.pub is no Ed25519 key: make keys with `msrpa keygen`")
    return key


def _load_pem(path: Path) -> object:
    """Load a PEM key of any algorithm: a private one from a .key file, or else a public one."""
    if not path.is_file():
        raise InputError(f"{path} is missing: copy it here, or make keys with `msrpa keygen`")
    data = read_text(path, _LARGEST_KEY_BYTES).encode()
    try:
        if path.suffix == ".key":
            return serialization.load_pem_private_key(data, password=None)
        return serialization.load_pem_public_key(data)
    except (ValueError, TypeError, UnsupportedAlgorithm):
        raise InputError(f"{path} is no unencrypted PEM key: copy it again") from None
