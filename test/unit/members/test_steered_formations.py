"""Formations that a person turns and reshapes, or that turn with a target: swarms in memory."""

import math
import random
from itertools import pairwise

import pytest

from msrpa_ros import InputError, check
from msrpa_ros.members.messages import Header, StampedPose
from msrpa_ros.members.ports import Ports
from msrpa_ros.members.settings import AgentSettings
from msrpa_ros.parameters import factories
from support.cluster import QUICK_KEYS, Cluster
from support.faults import TIMINGS, small_swarm
from support.formations import Twister, expected_place, random_shape, turn_between, yaw_of

SPEED = 0.25
SHAPES = {name: random_shape(random.Random(name), range(1, 7)) for name in ("default", "a", "b")}
HONEST = (1, 3, 4, 5, 6)
each_timing = pytest.mark.parametrize("timing", TIMINGS)


def steered(timing="lockstep", keys="", **changes):
    shapes = dict(SHAPES)
    usual = {
        "reference": {"kind": "goal", "speed": SPEED},
        "heading": "goal",
        "offsets": shapes.pop("default"),
        "shapes": shapes,
        "input_bound": 0.3,
        "adversaries": {2: Twister},
    }
    cluster = Cluster(small_swarm(timing=timing, **usual | changes), keys=keys)
    cluster.reach(3)
    return cluster


def sent(cluster, agent):
    return cluster.sent[f"/agent_{agent}/setpoint"]


def arrive(cluster, centre, heading, shape):
    def there(agent):
        point = sent(cluster, agent)[-1]
        wanted = expected_place(centre, heading, [(1, SHAPES[shape][agent])])
        off = abs(complex(*point.position[:2]) - wanted)
        return off < 1e-12 and abs(turn_between(yaw_of(point), heading)) < 1e-12

    cluster.run_until(lambda: all(map(there, HONEST)), "the formation")


def fastest_move(cluster):
    moves = (pair for agent in HONEST for pair in pairwise(sent(cluster, agent)))
    return max(math.dist(a.position, b.position) for a, b in moves)


@each_timing
@pytest.mark.parametrize("keys", ["", QUICK_KEYS])
def test_goals_and_shapes_in_mid_change_move_no_place_faster_than_the_speed(timing, keys):
    cluster, rng = steered(timing, keys), random.Random(timing + keys)
    for _ in range(14):
        if rng.random() < 0.5:
            cluster.reshape(rng.choice([*SHAPES]))
        else:
            cluster.steer(rng.uniform(-2, 2), rng.uniform(-2, 2), yaw=rng.uniform(-4, 4))
        cluster.run(rng.uniform(0.05, 1))
    cluster.steer(1.0, -2.0, yaw=2.5)
    cluster.reshape("b")
    arrive(cluster, (1, -2), 2.5, "b")
    assert SPEED / 2 < fastest_move(cluster) <= SPEED * (1 + 1e-9)
    summary = cluster.judged()
    assert (summary.converged_period, summary.suspects, summary.rejected) == (0, [2], 0)


def test_it_turns_the_short_way_across_half_a_turn():
    cluster = steered()
    cluster.steer(0.0, 0.0, yaw=2.8)
    arrive(cluster, (0, 0), 2.8, "default")
    since = len(sent(cluster, 6))
    cluster.steer(0.0, 0.0, yaw=-2.8)
    arrive(cluster, (0, 0), -2.8, "default")
    yaws = list(map(yaw_of, sent(cluster, 6)[since:]))
    assert len(yaws) > 5 and min(map(abs, yaws)) >= 2.8 - 1e-12


@each_timing
def test_with_travel_it_faces_the_goal_before_it_sets_off(timing):
    cluster = steered(timing, heading="travel")
    cluster.steer(0.0, -2.0)
    arrive(cluster, (0, -2), -math.pi / 2, "default")
    formation = cluster.scenario.formation
    postures = [formation.to_posture(state.value) for state in cluster.states(6)]
    assert {posture.heading for posture in postures if any(posture.centre)} == {-math.pi / 2}
    cluster.reshape("a")
    arrive(cluster, (0, -2), -math.pi / 2, "a")


@each_timing
def test_a_change_goes_on_after_a_stop_and_after_restarts(timing):
    cluster = steered(timing, QUICK_KEYS)
    cluster.steer(3.0, 0.0, yaw=-2.0)
    cluster.reshape("a")
    cluster.run(1.2)
    cluster.call("stop")
    cluster.run(1)
    cluster.call("resume")
    cluster.run(1)
    assert fastest_move(cluster) <= SPEED * (1 + 1e-9)
    cluster.relaunch(cluster.supervising)
    cluster.start("agent_5")
    arrive(cluster, (3, 0), -2.0, "a")


def test_a_shape_sent_during_a_stop_keeps_the_goal():
    cluster = steered()
    cluster.steer(3.0, 0.0, yaw=1.0)
    cluster.run(0.5)
    cluster.call("stop")
    cluster.reshape("b")
    cluster.run(1)
    assert "heading" in cluster.sent["/directive"][-1].stopped
    cluster.call("resume")
    arrive(cluster, (3, 0), 1.0, "b")


def test_a_shape_alone_sends_no_swarm_to_its_start_whose_place_is_unknown():
    cluster = Cluster(steered("clockless").scenario, without=["operator"])
    cluster.run(4)
    cluster.start("operator")
    cluster.run(2)
    cluster.reshape("a")
    cluster.run(3)
    assert not sent(cluster, 1)
    cluster.steer(0.5, 0.0)
    cluster.run(3)
    arrive(cluster, (0.5, 0), 0.0, "a")


@pytest.mark.parametrize(
    ("keys", "mend"), [({}, "did you mean 'default'?"), ({"shapes": None}, "add it to the")]
)
def test_an_unknown_shape_is_refused_with_a_warning(keys, mend):
    cluster = steered(**keys)
    cluster.reshape("defualt")
    cluster.run(1)
    (warning,) = cluster.said("clock", "refused the unknown shape 'defualt'")
    assert mend in warning and fastest_move(cluster) == 0


@pytest.mark.parametrize("heading", ["fixed", "travel"])
def test_a_yaw_that_is_ignored_gets_one_warning_and_the_place_is_taken(heading):
    cluster = steered(heading=heading)
    cluster.steer(0.5, 0.0)
    cluster.run(1)
    assert not cluster.said("clock", "yaw")
    for x in (1.0, 2.0):
        cluster.steer(x, 0.0, yaw=1.0)
        arrive(cluster, (x, 0), 0.0, "default")
    (warning,) = cluster.said("clock", "yaw is ignored")
    assert f"is {heading}" in warning


@pytest.mark.parametrize(
    ("orientation", "heading"), [((0, 0, 0, 0), 1.0), ((0, 0, 5, 5), math.pi / 2)]
)
def test_a_quaternion_may_have_any_length_and_none_keeps_the_heading(orientation, heading):
    cluster = steered()
    cluster.steer(0.0, 0.0, yaw=1.0)
    cluster.run(0.5)
    cluster.publish("/goal_pose", StampedPose(Header(), (1.0, 0.0, 0.0), orientation))
    arrive(cluster, (1, 0), heading, "default")


def sensing(timing, rng):
    scenario = small_swarm(
        timing=timing,
        leaders=[1, 2, 3, 4],
        reference={"kind": "topic", "tolerance": 0.1},
        heading="goal",
        offsets=SHAPES["default"],
        shapes={"a": SHAPES["a"]},
        shape_changes={1: "a"},
        change_speed=9,
        adversaries={2: {"kind": "python", "class": Twister, "by": rng.uniform(-0.1, 0.1)}},
    )
    return Cluster(scenario, seed=rng.randrange(1000), keys=QUICK_KEYS)


def measure(cluster, seconds, rng, yaw):
    """Tell each leader of a target at (1, 2), with as much error as the tolerance allows."""
    for _ in range(round(10 * seconds)):
        for leader in (1, 2, 3, 4):
            x, y, off = (rng.uniform(-0.05, 0.05) for _ in range(3))
            half = math.remainder(yaw + off / cluster.scenario.formation.radius, math.tau) / 2
            point = StampedPose(
                Header(), (1 + x, 2 + y, 0.0), (0.0, 0.0, math.sin(half), math.cos(half))
            )
            cluster.publish(f"/agent_{leader}/target", point)
        cluster.run(0.1)


@each_timing
@pytest.mark.parametrize("yaw", [math.pi, -math.pi + 0.01, 0.7])
def test_sensing_leaders_turn_it_with_the_target_to_within_the_bound(timing, yaw):
    cluster = sensing(timing, rng := random.Random(f"{timing} {yaw}"))
    measure(cluster, 5, rng, yaw)
    bound = check(cluster.scenario).error_bound
    for agent in HONEST:
        wanted = expected_place((1, 2), yaw, [(1, SHAPES["a"][agent])])
        points = sent(cluster, agent)[-20:]
        assert len(points) == 20
        assert all(abs(complex(*point.position[:2]) - wanted) <= bound / 2 for point in points)
        assert all(abs(turn_between(yaw_of(point), yaw)) < 0.04 for point in points)
    assert (cluster.judged().deceived, cluster.judged().discordant) == (0, 0)


def test_a_leader_whose_target_has_no_yaw_is_silent():
    cluster = sensing("lockstep", random.Random(0))
    for _ in range(20):
        cluster.publish("/agent_1/target", StampedPose(Header(), (1.0, 2.0, 0.0), (0.0,) * 4))
        cluster.run(0.1)
    assert cluster.said("agent_1", "without a yaw") and not sent(cluster, 1)


@pytest.mark.parametrize(
    ("wrong", "said"),
    [
        ({"initial": [0.0, 0.0]}, "must have 4 finite numbers"),
        ({"radius": -1.0}, "do not fit together"),
        ({"shape_spans": [1.0]}, "do not fit together"),
    ],
)
def test_a_follower_that_is_wired_by_hand_refuses_numbers_that_do_not_fit(wrong, said):
    sound = {"member": "a", "initial": [0.0, 0.0, 1.0, 0.0], "offset": [1.0, 0.0], "radius": 1.0}
    factories.make_agent(Ports(len), AgentSettings(**sound), None, random.getrandbits)
    with pytest.raises(InputError, match=said):
        factories.make_agent(Ports(len), AgentSettings(**sound | wrong), None, random.getrandbits)
