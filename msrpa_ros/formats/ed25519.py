"""Making and checking signatures: with libsodium if PyNaCl is installed, and else with OpenSSL.

libsodium checks in half the time. Hosts may differ in which they have, so the two must agree on
every signature. Otherwise a follower could enclose a liar's vote that the monitor then takes for
a forgery, and the follower's report would be dropped.
"""

from collections.abc import Callable

from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey, Ed25519PublicKey
from cryptography.hazmat.primitives.serialization import (
    Encoding,
    NoEncryption,
    PrivateFormat,
    PublicFormat,
)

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
