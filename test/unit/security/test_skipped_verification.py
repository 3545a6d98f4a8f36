"""Tests that a follower verifies only the votes that it needs, and loses nothing by that."""

import random
from collections import Counter

import pytest

from msrpa_ros.protocol.follower import Follower
from msrpa_ros.security.signer import Signer
from support.cluster import QUICK_KEYS, Cluster
from support.faults import small_swarm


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
