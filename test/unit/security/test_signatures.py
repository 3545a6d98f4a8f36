"""Tests that libsodium and OpenSSL make the same signatures, and accept the same ones."""

import hashlib

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from msrpa_ros.formats import keys

SEED, DATA = bytes(range(32)), b"a vote"
KEY = Ed25519PrivateKey.from_private_bytes(SEED)
#: The order of the curve's group.
ORDER = 2**252 + 27742317777372353535851937790883648493


@pytest.fixture(params=["libsodium", "openssl"])
def library(request, monkeypatch):
    assert keys.sodium, "PyNaCl is among the requirements"
    if request.param == "openssl":
        monkeypatch.setattr(keys, "sodium", None)


def number(data):
    return int.from_bytes(data, "little")


def test_each_makes_the_same_signature_and_accepts_no_other(library):
    signature, check = keys.make_signer(KEY)(DATA), keys.make_verifier(KEY.public_key())
    assert signature == KEY.sign(DATA) and check(DATA, signature)
    equivalent = signature[:32] + (number(signature[32:]) + ORDER).to_bytes(32, "little")
    flipped = [(number(signature) ^ 1 << bit).to_bytes(64, "little") for bit in range(512)]
    for forged in (b"", signature[:63], signature + b"\0", bytes(64), equivalent, *flipped):
        assert not check(DATA, forged)
    assert not check(DATA[1:], signature + DATA[:1])
    assert not check(signature[63:] + DATA, signature[:63])
    assert not check(b"", b"")


def test_a_liar_cannot_sign_so_that_only_some_hosts_believe_it(library):
    secret = number(hashlib.sha512(SEED).digest()[:32]) & (2**254 - 8) | 2**254
    public = KEY.public_key().public_bytes(keys.Encoding.Raw, keys.PublicFormat.Raw)
    neutral = (1).to_bytes(32, "little")
    challenge = number(hashlib.sha512(neutral + public + DATA).digest())
    crafted = neutral + (challenge * secret % ORDER).to_bytes(32, "little")
    KEY.public_key().verify(crafted, DATA)  # OpenSSL by itself raises nothing
    assert not keys.make_verifier(KEY.public_key())(DATA, crafted)
