"""Both libraries make and accept the same signatures, and none is checked without need."""

import hashlib
import random
from collections import Counter

import pytest
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from msrpa_ros.formats import keys
from msrpa_ros.protocol.follower import Follower
from msrpa_ros.security.signer import Signer
from support.cluster import QUICK_KEYS, Cluster
from support.faults import small_swarm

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
    signature, check = keys.signing(KEY)(DATA), keys.checker(KEY.public_key())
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
    assert not keys.checker(KEY.public_key())(DATA, crafted)


@pytest.mark.parametrize("timing", ["realtime", "clockless"])
@pytest.mark.parametrize("eta", [1, 5])
def test_a_follower_checks_only_a_quorum_and_two_lies_of_a_liar(monkeypatch, timing, eta):
    checked, verify = Counter(), Signer.verify

    def counting(self, message, sender, run):
        if self._owner == "agent_8" and type(message).__name__ == "Broadcast":
            checked[message.period, sender == "agent_1"] += 1
        return verify(self, message, sender, run)

    monkeypatch.setattr(Signer, "verify", counting)
    keys = {"graph": {"kind": "complete", "n": 8}, "leaders": range(1, 6), "rate": 20 * eta}
    cluster = Cluster(
        small_swarm(**keys, timing=timing, eta=eta, adversaries="1:random"), keys=QUICK_KEYS
    )
    cluster.reach(60)
    periods = range(20, 60)
    assert cluster.judged().suspects == [1] and cluster.judged().final_error == 0
    # Without a clock, a few more are checked for the time that they tell.
    spare = len(periods) * (timing == "clockless")
    assert sum(checked[period, False] for period in periods) <= 2 * len(periods) + spare
    assert sum(checked[period, True] for period in periods) <= 2 * len(periods) + spare


@pytest.mark.parametrize("tolerance", [None, 1.5])
def test_what_a_follower_does_not_heed_would_not_have_changed_what_it_accepts(tolerance):
    rng, skipped = random.Random(0), 0
    for _ in range(300):
        pair = all_of, needed = [Follower(1, (0.0,), tolerance=tolerance) for _ in range(2)]
        for period in range(1, 4):
            for _ in range(12):
                source, meant = rng.randrange(5), period + rng.randint(-1, 2)
                honest = meant + (source % 2 if tolerance else 0)
                value = (float(honest if source else rng.randrange(7)),)
                all_of.hear(source, meant, value)
                if needed.heeds(source, meant, value):
                    needed.hear(source, meant, value)
                else:
                    skipped += 1
                assert len({follower.decide() for follower in pair}) == 1
            assert all_of.update().accepted == needed.update().accepted
    assert skipped > 5000
