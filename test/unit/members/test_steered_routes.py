"""Goals on a map, in swarms in memory whose members each plan for themselves, and slowly."""

import math
import random
from concurrent.futures import Future
from itertools import pairwise

import numpy as np
import pytest

from msrpa_ros import load_scenario
from msrpa_ros.members.messages import Order
from support.cluster import QUICK_KEYS, Cluster
from support.faults import TIMINGS, small_swarm
from support.maps import floor

START, BEYOND, SPEED = (2.0, 1.5), (8.0, 1.5), 0.1
HONEST = (1, 3, 4, 5, 6)
each_timing = pytest.mark.parametrize("timing", TIMINGS)


class Search(Future):
    def result(self, timeout=None):
        assert self.done(), "a member has waited for a search"
        return super().result()


class SlowPlanners(Cluster):
    """Each process has a scenario of its own, whose searches take `seconds`."""

    seconds = 0.3

    def start(self, name):
        self.scenario = load_scenario(self.scenario)
        roadmap = self.scenario.reference.router.roadmap

        def searcher(method, *arguments):
            self.searched.append(name)
            search = Search()
            self.after(self.seconds, search.set_result, getattr(roadmap, method)(*arguments))
            return search

        roadmap.searcher, self.searched = searcher, getattr(self, "searched", [])
        super().start(name)


@pytest.fixture
def swarm(tmp_path):
    wall, door, closet = ("#", 5, 0, 5.1, 6), (".", 5, 4, 5.1, 5), ("#", 9, 0, 9.1, 6)
    path = floor(tmp_path, wall, door, closet, ("?", 0, 5, 1, 6), resolution=0.1)

    def make(timing="lockstep", route="map", **keys):
        scenario = small_swarm(
            timing=timing,
            reference={"kind": "goal", "start": START, "speed": SPEED},
            adversaries={2: {"kind": "constant", "value": [5, 1]}},
            offsets={4: [0.5, 0]},
            map=path,
            route=route,
            **keys,
        )
        cluster = (SlowPlanners if route == "map" else Cluster)(scenario, keys=QUICK_KEYS)
        cluster.reach(3)
        return cluster

    return make


def way_of(cluster, agent=6):
    return [point.position[:2] for point in cluster.sent[f"/agent_{agent}/setpoint"]]


def arrive(cluster, goal=BEYOND):
    cluster.run_until(lambda: all(way_of(cluster, a)[-1] == goal for a in (1, 3, 5, 6)), "the goal")


def assert_it_took_the_door(cluster, most=SPEED):
    way = way_of(cluster)
    assert max(math.dist(a, b) for a, b in pairwise(way)) <= most * (1 + 1e-9)
    assert (
        cluster.scenario.walls.measure_gaps(np.array([complex(*at) for at in way]), 1).min() > 0.3
    )
    summary = cluster.judged()
    assert (summary.deceived, summary.discordant, summary.suspects) == (0, 0, [2])


@each_timing
@pytest.mark.parametrize("heading", ["fixed", "travel", "goal"])
def test_the_centre_goes_round_by_the_door_while_a_leader_lies(swarm, timing, heading):
    cluster = swarm(timing, heading=heading)
    cluster.steer(*BEYOND)
    arrive(cluster)
    assert_it_took_the_door(cluster)
    assert (cluster.judged().converged_period, cluster.judged().missed) == (0, 0)
    assert not {"agent_4", "agent_5", "agent_6"} & set(cluster.searched)


def test_facing_its_travel_it_faces_each_leg(swarm):
    cluster = swarm(heading="travel")
    cluster.steer(*BEYOND)
    arrive(cluster)
    postures = [cluster.scenario.formation.to_posture(state.value) for state in cluster.states(6)]
    moves = [(complex(*b.centre) - complex(*a.centre), b.heading) for a, b in pairwise(postures)]
    whole = [(move, heading) for move, heading in moves if abs(move) > 0.999 * SPEED]
    assert len(whole) > 60 and len({round(heading, 3) for _, heading in whole}) > 2
    assert all(abs(math.remainder(np.angle(move) - to, math.tau)) < 0.5 for move, to in whole)


@each_timing
def test_the_route_goes_on_after_a_stop_and_after_restarts(swarm, timing):
    cluster = swarm(timing)
    cluster.steer(*BEYOND)
    cluster.run(2.5)
    cluster.call("stop")
    cluster.run(1)
    for restart in cluster.start, cluster.relaunch:
        restart(cluster.supervising)
        cluster.run_until(lambda: cluster.call("resume")[0], "`resume` to work")
        cluster.run(1.5)
        cluster.call("stop")
        cluster.run(1)
    cluster.call("resume")
    cluster.run(1)
    assert way_of(cluster)[-1] not in (START, BEYOND)
    cluster.start("agent_1")
    arrive(cluster)
    assert_it_took_the_door(cluster, most=math.inf)


@each_timing
def test_neither_periods_nor_a_stop_wait_for_a_search(swarm, timing):
    cluster = swarm(timing)
    cluster.seconds = 6.0
    cluster.steer(*BEYOND)
    cluster.reach(cluster.period + 15, seconds=2)
    count = cluster.call("stop")
    cluster.run_until(lambda: count.complete, "the stop to be confirmed", seconds=1)
    assert way_of(cluster)[-1] == START and cluster.judged().missed == 0


def test_a_stream_of_goals_does_not_stall_it(swarm):
    cluster, rng = swarm(), random.Random(0)
    for _ in range(60):
        cluster.steer(8 + rng.random() / 2, 1.5)
        cluster.run(0.05)
    assert math.dist(way_of(cluster)[-1], START) > 1
    cluster.steer(*BEYOND)
    arrive(cluster)


def test_no_doubters_word_starts_a_search(swarm):
    cluster = swarm()
    orders = (Order(0, START, BEYOND),)

    def boast(message):
        if not hasattr(message, "directive"):
            return message
        return message._replace(directive=message.directive._replace(history=77, orders=orders))

    cluster.forgers["agent_2"] = boast
    cluster.start("agent_2")
    cluster.run_until(lambda: cluster.said("clock", "agent_2 (bound for (8, 1.5))"), "the doubt")
    assert cluster.searched == []


@pytest.mark.parametrize(
    ("goal", "reason"),
    [
        ((5.05, 1), "(5.05, 1), which is inside a wall"),
        ((0.5, 5.5), "is on unknown ground"),
        ((-3, 1), "is off the map"),
        ((9.5, 3), "cannot be reached"),
    ],
)
def test_a_goal_out_of_reach_is_refused_at_once_and_the_last_one_stands(swarm, goal, reason):
    cluster = swarm()
    cluster.steer(3.0, 3.0)
    cluster.steer(*goal)
    cluster.run(0.001)
    assert cluster.said("clock", reason) and len(cluster.said("clock", "new goal")) == 1
    arrive(cluster, (3, 3))


@each_timing
@pytest.mark.parametrize(
    ("goal", "said"),
    [
        (BEYOND, "behind a wall"),
        ((5.05, 1), "inside a wall"),
        ((-1, 1), "off the map"),
        ((3, 3), None),
    ],
)
def test_going_straight_it_takes_such_a_goal_and_names_the_route(swarm, timing, goal, said):
    cluster = swarm(timing, route="straight")
    cluster.steer(*goal)
    cluster.run(0.001)
    warnings = cluster.said(cluster.supervising, "`route: map`")
    assert [said in line for line in warnings] == ([True] if said else [])
    arrive(cluster, goal)
