"""Where a formation puts its agents, also while it turns and changes shape by a script."""

import cmath
import math
import random
from itertools import pairwise

import pytest

from msrpa_ros import check, load_scenario, simulate
from msrpa_ros.msg import Broadcast
from msrpa_ros.protocol.angles import to_angle, to_cos_sin
from msrpa_ros.protocol.formation import MOST_SHAPES, Formation
from msrpa_ros.protocol.values import MAX_SIZE
from support.formations import (
    CORNER,
    FILE,
    any_liar,
    expected_place,
    fastest_move,
    four,
    headings,
    random_shape,
    setpoints,
    turn_between,
)
from support.graphs import robust_cases, scenario_of


def test_our_angles_agree_with_the_maths_library():
    rng = random.Random(0)
    for angle in [rng.uniform(-math.pi, math.pi) for _ in range(2000)]:
        assert to_cos_sin(angle) == pytest.approx((math.cos(angle), math.sin(angle)), abs=1e-15)
        x, y = (part * 10.0 ** round(90 * angle) for part in to_cos_sin(angle))
        assert abs(turn_between(to_angle(x, y), angle)) < 2e-15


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
    assert scenario.setpoint(4, scenario.get_start(4)) == (1.5, 0.0)


def test_a_follower_that_catches_up_with_a_half_turn_keeps_to_its_bound():
    back = CORNER | {"points": [[0, 0], [0.25, 0], [0, 0]]}
    outage = {"outages": [{"agent": 4, "to": 45}]}
    scenario = four(heading="travel", reference=back, links=outage, input_bound=0.3, periods=60)
    run = simulate(scenario)
    assert run.errors[45] > 2.9 and run.errors[-1] == 0 and fastest_move(scenario) < 0.3 + 1e-12


def test_no_value_puts_a_place_outside_the_formation():
    formation = four(heading="travel", shapes=FILE).formation
    assert formation.to_place((0.0, 0.0, 1e300, 0.0, 40.0), [(0.0, 1.5), (1.5, 0.0)]) == (1.5, 0.0)


def test_the_wedge_gets_through_the_door_in_single_file():
    found, run = check("corridor"), simulate("corridor", robots="simulated")
    assert found.guaranteed and not found.warnings
    summary = run.summary
    assert (summary.contacts, summary.missed, summary.suspects) == ([], 0, [1])
    assert all(x > 9 and abs(y - 4) < 0.05 for x, y, _ in run.poses[-1][1].values())


@pytest.mark.parametrize(
    ("shape", "first", "second"),
    [
        ({"kind": "ring", "radius": 2}, (2, 0), (0, 2)),
        ({"kind": "line", "spacing": 2}, (-3, 0), (-1, 0)),
        ("grid", (-0.5, 0.5), (0.5, 0.5)),
        ({2: [1, 2]}, (0, 0), (1, 2)),
    ],
)
def test_offsets(shape, first, second):
    keys = {"graph": {"kind": "complete", "n": 4}, "leaders": [1], "adversaries": "none"}
    scenario = load_scenario("formation", **keys, offsets=shape)
    assert (*scenario.get_offset(1), *scenario.get_offset(2)) == pytest.approx((*first, *second))
