"""Formations that turn and change shape by a script."""

import cmath
import math
import random
from itertools import pairwise

import pytest

from msrpa_ros import (
    InputError,
    check,
    compare,
    load_scenario,
    make_scenario,
    plot,
    save_scenario,
    simulate,
)
from msrpa_ros.msg import Broadcast
from msrpa_ros.protocol.angles import angle_of, direction
from msrpa_ros.protocol.formation import MOST_SHAPES, Formation
from msrpa_ros.protocol.values import MAX_SIZE
from msrpa_ros.results.saved import read_results
from msrpa_ros.scenario.storage import fingerprint
from msrpa_ros.scoring.score import Period
from msrpa_ros.view.scene import POSTURE, Scene
from support.formations import any_liar, expected_place, random_shape, turn_between
from support.graphs import robust_cases, scenario_of
from support.maps import pair, save_map
from support.swarm import read_csv

ABREAST = {1: [0, -1.5], 2: [0, -0.5], 3: [0, 0.5], 4: [0, 1.5]}
FILE = {"file": {"kind": "line", "spacing": 1}}
CORNER = {"kind": "waypoints", "points": [[0, 0], [1, 0], [1, 9]], "speed": 0.125}


def four(**keys):
    usual = {"graph": {"kind": "complete", "n": 4}, "leaders": [1, 2, 3], "f": 1}
    return make_scenario(**usual | {"reference": CORNER, "offsets": ABREAST} | keys)


def setpoints(scenario, states):
    return {agent: complex(*scenario.setpoint(agent, state)) for agent, state in states.items()}


def fastest_move(scenario):
    places = [setpoints(scenario, states) for states in simulate(scenario).states]
    return max(abs(b[agent] - a[agent]) for a, b in pairwise(places) for agent in a)


def headings(scenario):
    postures = map(scenario.formation.posture, map(scenario.reference, range(scenario.periods + 1)))
    return [posture.heading for posture in postures]


def test_our_angles_agree_with_the_maths_library():
    rng = random.Random(0)
    for angle in [rng.uniform(-math.pi, math.pi) for _ in range(2000)]:
        assert direction(angle) == pytest.approx((math.cos(angle), math.sin(angle)), abs=1e-15)
        x, y = (part * 10.0 ** round(90 * angle) for part in direction(angle))
        assert abs(turn_between(angle_of(x, y), angle)) < 2e-15


def test_the_messages_have_room_for_the_longest_value():
    assert Formation(3, 1.0, (1.0,) * MOST_SHAPES).size == MAX_SIZE
    assert Broadcast.get_fields_and_field_types()["value"] == f"sequence<double, {MAX_SIZE}>"


def circling(rng, n, edges, leaders, f, liars, noise=None):
    """Return a scenario that goes through every heading, and each agent's place in a period."""
    agents = range(1, n + 1)
    first, second = random_shape(rng, agents), random_shape(rng, agents)
    omega, speed, begins = rng.choice([-0.3, 0.3]), rng.uniform(0.1, 0.5), rng.randint(1, 12)
    scenario = scenario_of(
        *(n, edges, leaders, f),
        reference={"kind": "circle", "radius": 3, "omega": omega, "noise": noise},
        heading="travel",
        offsets=first,
        shapes={"other": second},
        shape_changes={begins: "other"},
        change_speed=speed,
        adversaries={liar: any_liar(rng) for liar in liars},
        timing=rng.choice(["lockstep", "realtime"]),
        periods=24,
        seed=rng.randrange(1000),
    )
    longest = max(math.dist(first[agent], second[agent]) for agent in agents)
    (span,) = scenario.formation.spans
    assert longest <= span < longest + 0.001

    def place(agent, period):
        centre, before = (cmath.rect(3, omega * at) for at in (period, period - 1))
        share = min(max(period - begins, 0) * speed / span, 1)
        blend = (1 - share, first[agent]), (share, second[agent])
        return expected_place((centre.real, centre.imag), cmath.phase(centre - before), blend)

    return scenario, place


def test_every_honest_setpoint_is_on_the_turned_and_blended_shape():
    caught = 0
    for case in robust_cases(seed=16, count=60):
        scenario, place = circling(*case)
        run = simulate(scenario)
        assert check(scenario).guaranteed and set(run.summary.suspects) <= set(case[-1])
        caught += len(run.summary.suspects)
        for period, states in enumerate(run.states[1:], start=1):
            for agent in states.keys() - scenario.adversaries.keys():
                assert states[agent] == scenario.reference(period)
                assert abs(setpoints(scenario, states)[agent] - place(agent, period)) < 1e-12
    assert caught > 30


def test_with_noisy_leaders_setpoints_are_within_the_bound_at_every_heading():
    worst, near_pi = 0.0, 0
    for case in robust_cases(seed=17, count=40, times_f=3):
        scenario, place = circling(*case, noise=0.02)
        run, found = simulate(scenario), check(scenario)
        assert found.guaranteed and run.summary.converged_period == 0 and not run.summary.deceived
        near_pi += sum(abs(heading) > 3 for heading in headings(scenario))
        for period, states in enumerate(run.states[1:], start=1):
            for agent in states.keys() - scenario.adversaries.keys():
                error = abs(setpoints(scenario, states)[agent] - place(agent, period))
                worst = max(worst, error / found.error_bound)
    assert 0.2 < worst <= 0.5 and near_pi >= 20  # the truth is in the middle of the leaders' box


@pytest.mark.parametrize(("end", "turned"), [([1, 9], 90), ([1, -9], -90), ([-9, -1], -174.3)])
def test_at_a_corner_it_turns_the_short_way_and_without_a_leap(end, turned):
    scenario = four(
        heading="travel", reference=CORNER | {"points": [[0, 0], [1, 0], end]}, periods=60
    )
    turns = [turn_between(a, b) for a, b in pairwise(headings(scenario))]
    assert math.degrees(sum(turns)) == pytest.approx(turned, abs=0.1)
    assert all(turn * turned >= -1e-9 for turn in turns)
    assert max(map(abs, turns)) == pytest.approx(0.125 / 1.5)


def test_it_turns_the_short_way_across_half_a_turn():
    path = CORNER | {"points": [[0, 0], [-1, 0.2], [-9, -2]]}
    assert all(abs(heading) > 2.8 for heading in headings(four(heading="travel", reference=path)))


def test_a_reference_that_rests_keeps_its_heading_and_starts_with_that_of_its_first_move():
    values = [[0, 0]] * 3 + [[0, 1]] * 3
    scenario = four(heading="travel", reference={"kind": "samples", "values": values}, periods=9)
    assert set(headings(scenario)) == {math.pi / 2}


def test_a_leader_that_joins_late_or_goes_back_has_the_same_value():
    keys = {"heading": "travel", "shapes": FILE, "shape_changes": {5: "file", 9: "default"}}
    in_order = list(map(four(**keys).reference, range(40)))
    reference = four(**keys).reference
    for period in random.Random(0).sample(range(40), 40):
        assert reference(period) == in_order[period]


def test_a_change_in_mid_change_causes_no_leap_and_ends_exactly_on_the_shape():
    shapes = FILE | {"ring": {"kind": "ring", "radius": 2}}
    changes = {2: "file", 6: "ring", 9: "default", 12: "ring"}
    still = {"kind": "constant", "value": [0, 0]}
    scenario = four(reference=still, shapes=shapes, shape_changes=changes, change_speed=0.2)
    assert 0.15 < fastest_move(scenario) <= 0.2
    last = simulate(scenario).states[-1]
    assert {a: scenario.setpoint(a, last[a]) for a in last} == scenario.shapes["ring"]


def test_a_change_in_period_0_gives_the_first_shape():
    scenario = four(shapes=FILE, shape_changes={0: "file"})
    assert scenario.setpoint(4, scenario.start(4)) == (1.5, 0.0)


def test_a_follower_that_catches_up_with_a_half_turn_keeps_to_its_bound():
    back = CORNER | {"points": [[0, 0], [0.25, 0], [0, 0]]}
    outage = {"outages": [{"agent": 4, "to": 45}]}
    scenario = four(heading="travel", reference=back, links=outage, input_bound=0.3, periods=60)
    run = simulate(scenario)
    assert run.errors[45] > 2.9 and run.errors[-1] == 0 and fastest_move(scenario) < 0.3 + 1e-12


def test_no_value_puts_a_place_outside_the_formation():
    formation = four(heading="travel", shapes=FILE).formation
    assert formation.place((0.0, 0.0, 1e300, 0.0, 40.0), [(0.0, 1.5), (1.5, 0.0)]) == (1.5, 0.0)


def test_check_judges_the_fastest_place_and_not_the_centre():
    keys = {"reference": {"kind": "circle", "radius": 1, "omega": 0.1}, "input_bound": 0.2}
    assert check(four(**keys)).guaranteed
    found = check(four(**keys, heading="travel"))
    assert found.reference_speed == pytest.approx(
        fastest_move(four(**keys | {"input_bound": 9}, heading="travel"))
    )
    assert found.reference_speed > 0.24 and "fastest place" in found.problems[0]


@pytest.mark.parametrize("periods", [0, 10**9])
def test_check_allows_for_a_change_of_shape_beyond_the_periods_that_it_follows(periods):
    keys = {"shapes": FILE, "shape_changes": {10**8: "file"}, "input_bound": 0.2, "rate": 1}
    found = check(four(**keys, periods=periods))
    assert found.outruns_bound and "periods only" in found.caveats[0]


def test_with_sensing_leaders_a_change_of_shape_takes_from_the_speed_of_the_target():
    keys = {"graph": {"kind": "complete", "n": 5}, "leaders": [1, 2, 3, 4], "input_bound": 0.3}
    keys |= {"reference": {"kind": "topic"}, "shapes": FILE, "shape_changes": {3: "file"}}
    assert check(four(**keys, change_speed=0.1)).guaranteed
    assert "lower change_speed" in check(four(**keys, change_speed=0.2)).problems[0]


SWAPPED = {"swapped": ABREAST | {2: [0.1, 0.5], 3: [-0.1, -0.5]}}


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"shapes": SWAPPED, "shape_changes": {7: "swapped"}}, "0.1 m of each other in the change"),
        ({"shapes": SWAPPED, "reference": "goal"}, "between the shapes 'default' and 'swapped'"),
        ({"shapes": {"heap": ABREAST | {2: [0, 0.4]}}}, "give the shape 'heap' offsets at least"),
    ],
)
def test_check_warns_of_places_that_come_too_near(keys, said):
    (warning,) = check(four(**keys, rate=1)).warnings
    assert "agents 2 and 3" in warning and said in warning


def test_check_does_not_warn_of_a_change_that_is_clear_or_never_happens():
    assert not check(four(shapes=FILE | SWAPPED, shape_changes={7: "file"}, rate=1)).warnings


def test_the_map_is_checked_against_the_turned_places(tmp_path):
    path = save_map(tmp_path / "map", "#....... " * 8)
    keys = pair(path, [1.5, 0.75], [1.5, 2.5])
    assert not check(make_scenario(**keys)).warnings
    (warning,) = check(make_scenario(**keys, heading="travel")).warnings
    assert "agent rover is inside or against a wall in period 0, at (0.5, 0.75)" in warning


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"heading": "goal"}, "a script has no yaw: use `travel`"),
        ({"heading": "travel", "reference": "topic"}, "use `goal`, which takes the target's yaw"),
        ({"heading": "travel", "reference": "sine", "offsets": None}, "give a 2D or 3D reference"),
        ({"heading": "travle"}, "did you mean 'travel'"),
        ({"heading": 90}, "use one of fixed, goal, travel"),
        ({"shapes": FILE, "shape_changes": {4: "fil"}}, "did you mean 'file'"),
        ({"shape_changes": {4: "file"}}, "shape_changes.4: 'file' is unknown"),
        ({"shapes": FILE, "shape_changes": {"file": 4}}, "'file' is no period"),
        ({"shapes": FILE, "shape_changes": {-1: "file"}}, "-1 is no period"),
        ({"shapes": FILE, "shape_changes": {4: "file", "04": "file"}}, "given twice"),
        ({"shapes": FILE, "shape_changes": {4: "file"}, "reference": "goal"}, "publish the shape"),
        ({"shapes": {"default": "ring"}}, "is `offsets`"),
        ({"shapes": {"a,b": "ring"}}, "cannot name a shape"),
        ({"shapes": {"file": None}}, "missing: give offsets"),
        ({"shapes": {"file": {9: [0, 0]}}}, "unknown agent 9"),
        ({"shapes": {"file": {1: [0, 0, 1]}}}, "no more coordinates"),
        ({"shapes": {f"s{n}": "ring" for n in range(12)}}, "keep at most 11"),
        ({"change_speed": 1}, "add one, or remove it"),
        ({"change_speed": 1, "reference": "goal"}, "a goal's own `speed`"),
    ],
)
def test_what_cannot_be_made_sound_is_refused(keys, said):
    with pytest.raises(InputError) as refusal:
        four(**keys)
    assert said in str(refusal.value)


@pytest.fixture
def turning():
    shapes = {"single file": FILE["file"], "Ring": "ring"}
    changes = {"3": "single file", 30: "Ring"}
    return four(heading="travel", shapes=shapes, shape_changes=changes, adversaries="2:random")


def test_it_is_saved_and_loaded_whole(turning, saved, write, tmp_path):
    save_scenario(turning, tmp_path / "first.yaml")
    again = load_scenario(write("again.yaml", saved((tmp_path / "first.yaml").read_text())))
    assert fingerprint(again) == fingerprint(turning)
    assert simulate(again).states == simulate(turning).states


def test_a_lambda_is_saved_as_the_centres_alone(tmp_path):
    scenario = four(heading="travel", reference=lambda period: (period / 9, (period / 9) ** 2))
    save_scenario(scenario, tmp_path / "saved.yaml")
    assert simulate(tmp_path / "saved.yaml").states == simulate(scenario).states


def test_results_have_the_heading_and_the_shape(turning, out, saved):
    run = simulate(turning, out)
    rows = [row for row in read_csv(out / "trace.csv") if row["agent"] == "4"]
    assert [*rows[0]][3:] == ["x", "y", "heading", "cos", "sin", "shape_Ring", "shape_single file"]
    assert [float(row["heading"]) for row in rows] == headings(turning)
    assert [rows[period]["shape_single file"] for period in (3, 30)] == ["0.0", "1.0"]

    (out / "trace.csv").write_bytes(saved((out / "trace.csv").read_text() + "41,1,leader,0"))
    (track,) = (track for track in read_results(out).tracks if track.agent == "4")
    wanted = [setpoints(turning, states)[4] for states in run.states]
    assert [complex(*point) for point in track.points] == pytest.approx(wanted)
    assert plot(out).stat().st_size > 10_000


@pytest.mark.parametrize("centre", [[0.0], [0, 0, 1]])
def test_shapes_are_drawn_on_a_line_and_in_space(centre, out):
    path = {"kind": "waypoints", "points": [centre, [x + 1 for x in centre]], "speed": 0.1}
    heading = "travel" if centre[1:] else "fixed"
    keys = {"offsets": None, "shapes": FILE, "shape_changes": {3: "file"}, "periods": 5}
    simulate(four(reference=path, heading=heading, **keys), out)
    assert read_results(out).dimension == len(centre) and plot(out, gif=True).exists()


def test_markers_show_the_heading_and_the_shape(turning):
    scene, states = Scene(turning, signed=True), simulate(turning).states[30]
    scene.update(Period(30, states, states[1], 0.0, 0), {})
    shapes = {shape[:2]: shape for shape in scene.shapes({})}
    assert shapes[POSTURE].text == "heading 90°, shape single file"
    tail, tip = shapes["reference", 4].points[:2]
    assert tail == (1, 2.75, 0) and tip == pytest.approx((1, 3.75, 0))
    assert shapes["robots", 3].points[0] == pytest.approx((1, 4.25, 0))


def test_compare_runs_the_baselines_on_the_longer_value(turning):
    ours, trimmed, averaged = compare(turning)
    assert ours.exact_periods == 40 and trimmed.settled_error < 0.1 < averaged.settled_error


def test_the_wedge_gets_through_the_door_in_single_file():
    found, run = check("corridor"), simulate("corridor", robots="simulated")
    assert found.guaranteed and not found.warnings
    summary = run.summary
    assert (summary.contacts, summary.missed, summary.suspects) == ([], 0, [1])
    assert all(x > 9 and abs(y - 4) < 0.05 for x, y, _ in run.poses[-1][1].values())


def test_shapes_that_nothing_can_choose_get_a_note():
    assert "give `shape_changes`" in check(four(shapes=FILE)).notes[0]
    assert not check(four(shapes=FILE, reference="goal")).notes


@pytest.mark.parametrize("wrong", ['"dimension": 7', '"dimension": "two"', '"size": 2'])
def test_a_damaged_formation_in_a_summary_gets_one_line(turning, out, wrong):
    simulate(turning, out)
    summary = out / "summary.json"
    summary.write_text(summary.read_text().replace('"dimension": 2', wrong))
    with pytest.raises(InputError, match=r"summary\.json: damaged"):
        plot(out)
