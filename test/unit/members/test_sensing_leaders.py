"""Leaders that follow their own measurements, in memory."""

import math

import pytest

from msrpa_ros import check
from msrpa_ros.members.messages import Header, StampedPose
from support.cluster import EPOCH, Cluster
from support.faults import small_swarm

SEEN = {1: (1.0, 2.0, 0.0), 2: (1.02, 1.99, 0.0), 3: (0.97, 2.04, 0.0), 4: (1.01, 2.01, 0.0)}


def sensing(timing="realtime", **keys):
    topic = {"kind": "topic", "start": [0, 0], "tolerance": 0.1}
    graph, leaders = {"kind": "complete", "n": 6}, [1, 2, 3, 4]
    return Cluster(
        small_swarm(graph=graph, leaders=leaders, reference=topic, timing=timing, **keys)
    )


def measure(cluster, seconds, odd=None):
    """Feed every leader, or leader 1 with `odd` in place of its measurement."""
    for _ in range(round(10 * seconds)):
        stamp = cluster.hosts["agent_1"].now(cluster.time).stamp
        for leader, seen in SEEN.items():
            point = StampedPose(Header(stamp, "map"), seen)
            if point := odd(point) if odd and leader == 1 else point:
                cluster.publish(f"/agent_{leader}/target", point)
        cluster.run(0.1)


@pytest.mark.parametrize("timing", ["lockstep", "realtime", "clockless"])
def test_followers_stay_inside_what_the_honest_leaders_measure(timing):
    cluster = sensing(timing, adversaries="4:constant")
    measure(cluster, 3)
    x, y = cluster.states(6)[-1].value
    assert 0.97 <= x <= 1.02 and 1.99 <= y <= 2.04 and cluster.states(2)[-1].value == (1.02, 1.99)
    assert (cluster.judged().suspects, cluster.judged().deceived) == ([4], 0)


@pytest.mark.parametrize(
    ("odd", "why"),
    [
        (lambda point: None, "stale"),
        (lambda point: point._replace(header=Header((5, 0), "map")), "stale"),
        (lambda point: point._replace(header=Header((EPOCH - 9, point.header.stamp[1]))), "stale"),
        (lambda point: point._replace(position=(math.nan, 0.0, 0.0)), "not finite"),
        (lambda point: point._replace(header=Header(frame_id="odom")), "in the frame 'odom'"),
    ],
    ids=["none", "repeated", "old", "nan", "frame"],
)
@pytest.mark.parametrize("timing", ["lockstep", "clockless"])
def test_a_leader_without_a_sound_measurement_is_silent_says_why_and_stops(timing, odd, why):
    cluster = sensing(timing)
    measure(cluster, 2)
    measure(cluster, 1.5, odd)
    votes, setpoints = (len(cluster.sent[f"/agent_1/{t}"]) for t in ("broadcast", "setpoint"))
    measure(cluster, 1, odd)
    assert not any(vote.value for vote in cluster.sent["/agent_1/broadcast"][votes:])
    assert len(cluster.sent["/agent_1/setpoint"]) == setpoints
    assert any(why in line for line in cluster.said("agent_1", "staying silent"))
    assert not cluster.states(1)[-1].accepted and cluster.judged().missed == 0
    measure(cluster, 0.5)
    assert cluster.states(1)[-1].accepted == (1, 2) and cluster.said("agent_1", "leading again")


def test_before_any_measurement_nobody_moves():
    cluster = sensing(initial={"kind": "values", "values": {6: [5, 5]}})
    cluster.reach(5)
    assert cluster.states(6)[-1].value == (5, 5) and not cluster.sent["/agent_1/setpoint"]
    assert cluster.said("agent_1", "no measurement on `target`")
    assert cluster.judged().converged_period is None


@pytest.mark.parametrize("timing", ["realtime", "clockless"])
def test_check_says_that_a_fast_clock_makes_a_leader_a_liar(timing):
    caveats = " ".join(check(sensing(timing).scenario).caveats)
    assert ("whose clock runs ahead" in caveats) == (timing == "clockless")
