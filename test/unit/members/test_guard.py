"""The guard: no setpoint leaps, and none follows a stop, whatever goes wrong before it."""

import ast
import math
import random
from itertools import combinations, pairwise

import pytest

from msrpa_ros import check, load_scenario, make_scenario, simulate
from msrpa_ros.checks.paths import find_longest_move
from msrpa_ros.members.guard import GuardMemory, Setpoint, SetpointLimiter, StopLatch
from msrpa_ros.members.messages import CLOCK, Resume, StopRequest
from msrpa_ros.process.state_file import StateFile
from msrpa_ros.protocol.formation import Formation, Posture
from msrpa_ros.protocol.values import approach, pad
from support import hostile
from support.cluster import QUICK_KEYS, Cluster, signer_for
from support.faults import TIMINGS
from support.isolation import ROOT

each_timing = pytest.mark.parametrize("timing", TIMINGS)
each_clock = pytest.mark.parametrize("timing", ["lockstep", "realtime"])
BOUND = 0.04
#: Single file on a circle. No place outruns the bound, although the centre and the turn add up to.
CIRCLING = {
    "reference": {"kind": "circle", "radius": 4, "omega": 0.015},
    "offsets": {"kind": "line", "spacing": 0.55},
    "heading": "travel",
    "input_bound": 0.1,
    "initial": "reference",
}


def fleet(timing, **keys):
    usual = {
        "graph": {"kind": "complete", "n": 5},
        "leaders": [1, 2, 3],
        "f": 1,
        "eta": 2,
        "rate": 10,
        "periods": 0,
        "input_bound": BOUND,
        "reference": {"kind": "goal", "start": [0, 0], "speed": 0.03},
        "initial": "reference",
        "offsets": {"kind": "line", "spacing": 1},
    }
    return make_scenario(timing=timing, **usual | keys)


def driving(timing, seed=0, **keys):
    cluster = Cluster(fleet(timing, **keys), seed, QUICK_KEYS)
    cluster.run(2)
    cluster.steer(100, 0)
    cluster.run(2)
    return cluster


def path(cluster, agent):
    return [point.position for point in cluster.sent[f"/agent_{agent}/setpoint"]]


def longest_move(cluster, agents=range(1, 6)):
    return max(math.dist(a, b) for agent in agents for a, b in pairwise(path(cluster, agent)))


def tracks(cluster, agent):
    state = cluster.states(agent)[-1]
    place = pad(cluster.scenario.setpoint(agent, state.value))
    return state.value == state.accepted and path(cluster, agent)[-1] == place


def test_under_a_supervisor_that_says_anything_nothing_leaps_and_stops_stay():
    held_back = [hostile.play(seed) for seed in range(60)]
    assert sum(map(bool, held_back)) > 40  # so the agents did listen to it


@pytest.mark.parametrize(
    ("owner", "method", "without", "symptom"),
    [
        (SetpointLimiter, "follow", lambda _, state: Setpoint(state, state, state[:2]), "leapt"),
        (StopLatch, "stop", lambda *_: None, "after it heard a stop"),
        (StopLatch, "recall", lambda *_: None, "after it heard a stop"),
        (StopLatch, "_on_resume", lambda self, _: self.stops.clear(), "after it heard a stop"),
    ],
    ids=["no limit", "no latch", "no memory", "any resume counts"],
)
def test_without_the_guard_that_fails(monkeypatch, owner, method, without, symptom):
    monkeypatch.setattr(owner, method, without)
    with pytest.raises(AssertionError, match=symptom):
        for seed in range(60):
            hostile.play(seed)


def count_code_lines(source):
    """Count lines as cloc does: without blank ones, comments and docstrings."""
    lines = [line.strip() for line in source.splitlines()]
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            for number in range(node.lineno - 1, node.end_lineno):
                lines[number] = ""
    return sum(bool(line) and not line.startswith("#") for line in lines)


def test_it_is_short_and_knows_nothing_of_what_it_guards_against():
    source = (ROOT / "msrpa_ros/members/guard.py").read_text()
    imports = [line for line in source.splitlines() if line.startswith(("from", "import"))]
    trusted_by_none = ("supervis", "recovery", "swarm_state", "schedule", "timing")
    assert count_code_lines(source) <= 250
    assert not [line for line in imports if any(word in line for word in trusted_by_none)]


@pytest.mark.parametrize(
    ("name", "keys"),
    [
        ("paper_bounded", {}),
        ("paper_bounded", {"input_bound": 1}),  # which the reference outruns
        ("paper_bounded", {"reference": {"kind": "sine", "noise": 0.5}, "adversaries": {}}),
        ("formation_3d", {}),
        ("corridor", {}),
        ("formation", CIRCLING),
        ("formation", CIRCLING | {"reference": CIRCLING["reference"] | {"noise": 0.3}}),
    ],
)
def test_the_setpoints_of_an_undisturbed_run_are_the_states_places(name, keys):
    scenario = load_scenario(name, **keys)
    states, limits = simulate(scenario).states, (scenario.input_bound, find_longest_move(scenario))
    for agent in set(scenario.agents) - set(scenario.adversaries):
        limiter = SetpointLimiter(scenario.formation, scenario.get_offsets(agent), *limits)
        for state in (period[agent] for period in states):
            assert limiter.follow(state).place == scenario.setpoint(agent, state)


@pytest.mark.parametrize("number", [math.nan, math.inf, 1e200])
def test_a_state_that_is_no_place_gives_no_setpoint(number):
    assert SetpointLimiter(Formation(1), [(0.0,)], 1.0, 0.5).follow((number,)) is None


def test_a_setpoint_catches_up_with_any_reference_that_keeps_the_bound():
    scenario = load_scenario("formation", **CIRCLING)
    assert check(scenario).reference_speed < scenario.input_bound < find_longest_move(scenario)
    limits = scenario.input_bound, find_longest_move(scenario)
    limiter = SetpointLimiter(scenario.formation, scenario.get_offsets(1), *limits)
    for period in (0, *range(20, 200)):
        place = limiter.follow(state := scenario.reference(period)).place
    assert place == scenario.setpoint(1, state)


def test_leaders_and_followers_keep_any_formation_while_they_catch_up_with_any_turn():
    rng, bound = random.Random(1), 0.1
    for _ in range(40):
        offsets = [(rng.uniform(-2, 2), rng.uniform(-2, 2)) for _ in range(4)]
        formation = Formation(2, max(math.hypot(*offset) for offset in offsets))
        far = rng.choice([0, 1, 10])
        posture = Posture((rng.uniform(-far, far), rng.uniform(-far, far)), rng.uniform(-3.2, 3.2))
        followed, goal = formation.to_value(Posture((0.0, 0.0), 0.0)), formation.to_value(posture)
        limiters = [SetpointLimiter(formation, [offset], bound, 0.05) for offset in offsets]
        for period in range(250):
            states = [followed, goal if period else followed] * 2
            places = [it.follow(state).place for it, state in zip(limiters, states, strict=True)]
            followed = approach(followed, goal, bound)
            for a, b in combinations(range(4), 2):
                assert math.dist(places[a], places[b]) > 0.85 * math.dist(offsets[a], offsets[b])
        assert places == [formation.to_place(goal, [offset]) for offset in offsets]


@each_clock
@pytest.mark.parametrize("cut_off", [{"clock"}, {"agent_1", "agent_2"}], ids=["clock", "leaders"])
def test_the_reference_waits_while_too_few_leaders_are_in_reach(timing, cut_off):
    cluster = driving(timing)
    before, cluster.island = cluster.sent["/steering"][-1].reference[0], cut_off
    cluster.run(15)
    assert cluster.sent["/steering"][-1].reference[0] < before + 0.5
    assert cluster.said(CLOCK, "the reference waits") and not cluster.call("resume")[0]
    cluster.island = set()
    cluster.run_until(lambda: path(cluster, 1)[-1][0] > before - 1, "the leaders")
    cluster.run_until(lambda: all(tracks(cluster, agent) for agent in range(1, 6)), "tracking")
    assert longest_move(cluster) <= BOUND + 1e-9


@each_timing
@pytest.mark.parametrize("agent", [1, 5], ids=["leader", "follower"])
def test_one_that_was_dead_for_long_goes_on_from_its_last_setpoint(timing, agent):
    cluster = driving(timing, timeouts={"step": 0.5})
    cluster.kill(f"agent_{agent}")
    cluster.run(5)
    cluster.start(f"agent_{agent}")
    cluster.run(1)
    cluster.run_until(lambda: tracks(cluster, agent), "it to catch up")
    assert longest_move(cluster, [agent]) <= BOUND + 1e-9


def test_a_restarted_follower_of_a_rule_starts_among_the_honest():
    liar = {2: {"kind": "constant", "value": [-40, 0]}}
    for seed in range(12):
        cluster = Cluster(fleet("lockstep", rule="wmsr", adversaries=liar), seed)
        cluster.run(2)
        cluster.relaunch("agent_5")  # so that its guard cannot help
        cluster.run_until(lambda c=cluster: c.states(5)[-1].period > 20, "it")
        assert cluster.states(5)[-1].value == (0, 0)
        assert longest_move(cluster, [5]) == 0


@pytest.mark.parametrize(
    ("heading", "goal", "yaw"),
    [("goal", (0, 0), 3.1), ("goal", (3, 1), -2.5), ("travel", (-4, 0), 0)],
)
def test_followers_that_catch_up_with_a_turn_keep_their_distance(heading, goal, yaw):
    late, grid = range(4, 8), {4: [1, 0], 5: [1, 1], 6: [0, 1], 7: [-1, -1], 2: [0, -1], 3: [-1, 1]}
    links = {"outages": [{"agent": agent, "from": 5, "to": 130} for agent in late]}
    graph = {"kind": "edges", "edges": [[a, b] for a in (1, 2, 3) for b in late]}
    goals = {"kind": "goal", "start": [0, 0], "speed": 0.08}
    keys = {"offsets": grid, "links": links, "reference": goals, "input_bound": 0.1}
    cluster = Cluster(fleet("realtime", graph=graph, heading=heading, **keys))
    cluster.run(3)
    cluster.steer(*goal, yaw=yaw)
    cluster.reach(132)
    cluster.run_until(lambda: all(tracks(cluster, agent) for agent in late), "the turn", 60)
    for a, b in combinations(late, 2):
        nearest = min(map(math.dist, path(cluster, a), path(cluster, b)))
        assert nearest > 0.85 * math.dist(grid[a], grid[b])
    assert longest_move(cluster, late) <= 0.1 + 1e-9


@pytest.mark.parametrize(("goal", "yaw"), [((0, 0), 3.1), ((4, 1), 0.6), ((2, -2), -2.0)])
def test_so_do_a_leader_and_followers_that_were_cut_off_together(goal, yaw):
    late = range(3, 10)
    graph = {"kind": "edges", "edges": [[a, b] for a in (1, 2, 3) for b in late[1:]]}
    goals = {"kind": "goal", "start": [0, 0], "speed": 0.08}
    keys = {"offsets": {"kind": "ring", "radius": 1.5}, "reference": goals, "input_bound": 0.1}
    cluster = Cluster(fleet("realtime", graph=graph, heading="goal", **keys))
    cluster.run(3)
    cluster.island = {f"agent_{agent}" for agent in late}
    cluster.steer(*goal, yaw=yaw)
    cluster.run(16)
    cluster.island = set()
    cluster.run(2)
    cluster.run_until(lambda: all(tracks(cluster, agent) for agent in late), "the turn", 60)
    ways = {
        agent: {p.header.stamp: p.position for p in cluster.sent[f"/agent_{agent}/setpoint"]}
        for agent in late
    }
    for a, b in combinations(late, 2):
        gaps = [math.dist(at, ways[b][stamp]) for stamp, at in ways[a].items() if stamp in ways[b]]
        assert min(gaps) > 0.8 * gaps[0]
    assert longest_move(cluster, late) <= 0.1 + 1e-9


def test_simulated_robots_in_memory_get_the_guards_setpoints():
    turn = {"kind": "waypoints", "points": [[0, 0], [0.2, 0], [-9, 0]], "speed": 0.08}
    keys = {"heading": "travel", "reference": turn, "input_bound": 0.15, "periods": 150}
    links = {"outages": [{"agent": agent, "from": 2, "to": 70} for agent in (4, 5)]}
    offsets = {1: [0, 2], 2: [1, 2], 3: [-1, 2], 4: [0, 0.5], 5: [0, -0.5]}
    scenario = fleet("lockstep", offsets=offsets, links=links, robots={"avoid": "none"}, **keys)
    assert simulate(scenario, robots="simulated").summary.contacts == []


def test_a_resume_ends_only_the_stops_that_it_names():
    cluster = driving("clockless")
    cluster.kill("operator")
    latch, signer = cluster.guards["agent_1"].latch, signer_for(QUICK_KEYS, CLOCK, ())
    for number in (7, 8):
        cluster.tell("agent_1", "stop_request", StopRequest.from_reason("a door", number))
    forged = signer_for(QUICK_KEYS, "agent_2", ()).sign(Resume((7, 8)), 0)
    for resume, left in ((forged, [7, 8]), (signer.sign(Resume((0, 7)), 0), [8])):
        cluster.tell("agent_1", "resumed", resume)
        assert list(latch.stops) == left
    cluster.tell("agent_1", "stop_request", StopRequest(""))
    cluster.tell("agent_1", "resumed", signer.sign(Resume((8,)), 0))
    assert latch.reason == "no reason was given"


def test_a_flood_of_stops_takes_bounded_room_and_outlasts_a_restart(tmp_path):
    cluster, file = driving("realtime"), StateFile(str(tmp_path / "memory.json"))
    guard = cluster.guards["agent_1"]
    guard.latch._report = lambda *_: None
    for number in range(1, 5000):
        cluster.tell(
            "agent_1", "stop_request", StopRequest.from_reason("\U0001f6d1\n" * 999, number)
        )
    assert len(guard.latch.stops) <= 4096 and "\n" not in guard.latch.reason
    assert file.read_guard(2, 2) == GuardMemory()
    file.close(guard.memory)
    assert (
        file.read_guard(2, 2) == guard.memory and (tmp_path / "memory.json").stat().st_size == 8192
    )
    assert "damaged" in file.read_guard(3, 3).reason
    cluster.start("agent_1")
    assert cluster.guards["agent_1"].latch.stops
