"""A keyring accepts a true signature, and no forged or crafted one."""

import hashlib
from functools import partial

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from cryptography.hazmat.primitives.serialization import (
    Encoding,
    NoEncryption,
    PrivateFormat,
    PublicFormat,
)

from msrpa_ros.formats.keys import Keyring

SEED, DATA = bytes(range(32)), b"a vote"
KEY = Ed25519PrivateKey.from_private_bytes(SEED)
#: The order of the curve's group.
ORDER = 2**252 + 27742317777372353535851937790883648493


@pytest.fixture
def keyring(tmp_path):
    private = KEY.private_bytes(Encoding.PEM, PrivateFormat.PKCS8, NoEncryption())
    public = KEY.public_key().public_bytes(Encoding.PEM, PublicFormat.SubjectPublicKeyInfo)
    (tmp_path / "a.key").write_bytes(private)
    (tmp_path / "a.pub").write_bytes(public)
    return Keyring(tmp_path, "a")


def number(data):
    return int.from_bytes(data, "little")


def test_it_accepts_its_own_signature_and_no_other(keyring):
    signature, check = keyring.sign(DATA), partial(keyring.verify, "a")
    assert signature == KEY.sign(DATA) and check(DATA, signature)
    equivalent = signature[:32] + (number(signature[32:]) + ORDER).to_bytes(32, "little")
    flipped = [(number(signature) ^ 1 << bit).to_bytes(64, "little") for bit in range(512)]
    for forged in (b"", signature[:63], signature + b"\0", bytes(64), equivalent, *flipped):
        assert not check(DATA, forged)
    assert not check(DATA[1:], signature + DATA[:1])
    assert not check(signature[63:] + DATA, signature[:63])
    assert not check(b"", b"") and not keyring.verify("stranger", DATA, signature)


def test_a_liar_cannot_sign_so_that_only_some_hosts_believe_it(keyring):
    secret = number(hashlib.sha512(SEED).digest()[:32]) & (2**254 - 8) | 2**254
    public = KEY.public_key().public_bytes(Encoding.Raw, PublicFormat.Raw)
    neutral = (1).to_bytes(32, "little")
    challenge = number(hashlib.sha512(neutral + public + DATA).digest())
    crafted = neutral + (challenge * secret % ORDER).to_bytes(32, "little")
    KEY.public_key().verify(crafted, DATA)  # OpenSSL by itself raises nothing
    assert not keyring.verify("a", DATA, crafted)
