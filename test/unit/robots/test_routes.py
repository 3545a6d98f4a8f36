"""`route: map`: the way that the centre takes, and what is refused."""

import cmath
import hashlib
import math
import random
from itertools import pairwise

import numpy as np
import pytest
from scipy import ndimage

from msrpa_ros import InputError, check, load_scenario, make_scenario, save_scenario
from msrpa_ros.robots.floor import Floor
from msrpa_ros.robots.geometry import ORIGIN
from msrpa_ros.robots.guide import Guide
from msrpa_ros.scenario.storage import hash_scenario
from support.maps import floor, ring, via

WALL = "#", 5, 0, 5.1, 6


def door(middle, width, mark="."):
    return mark, 5, middle - width / 2, 5.1, middle + width / 2


def routed(path, *points, **keys):
    return make_scenario(**ring(path, via(*points or ([2, 1.5], [8, 1.5])), route="map") | keys)


def crossing(tour, x=5.05):
    ((start, end),) = [(a, b) for a, b in pairwise(tour) if a[0] < x <= b[0]]
    return np.interp(x, *zip(start[:2], end[:2], strict=True))


@pytest.mark.parametrize(("width", "resolution"), [(0.7, 0.05), (1.2, 0.05), (1, 0.1), (1, 0.0125)])
def test_the_centre_keeps_to_the_middle_of_a_door(tmp_path, width, resolution):
    tour = routed(floor(tmp_path, WALL, door(4.2, width), resolution=resolution)).tour
    assert (tour[0], tour[-1]) == ((2, 1.5), (8, 1.5))
    assert crossing(tour) == pytest.approx(4.2, abs=0.08)


@pytest.mark.parametrize(("radius", "middle"), [(0.05, 1.5), (0.9, 4.5)])
def test_it_goes_further_for_a_door_that_the_formation_fits(tmp_path, radius, middle):
    path = floor(tmp_path, WALL, door(1.5, 0.8), door(4.5, 2.6))
    tour = routed(path, offsets={"kind": "ring", "radius": radius}).tour
    assert crossing(tour) == pytest.approx(middle, abs=0.3)


def test_open_ground_is_crossed_in_a_straight_line(tmp_path):
    assert routed(floor(tmp_path), [2, 2], [8, 3.7]).tour == [(2, 2), (8, 3.7)]


@pytest.mark.parametrize("free_thresh", [0.196, 0.25])
def test_no_route_leads_through_unexplored_grey(tmp_path, free_thresh):
    path = floor(tmp_path, WALL, door(1.5, 2.6, "?"), door(5, 0.8), free_thresh=free_thresh)
    assert crossing(routed(path).tour) == pytest.approx(5, abs=0.08)


def test_a_map_that_is_turned_turns_the_route(tmp_path):
    turn = cmath.rect(1, 2.0)
    ends = [[(z := 3 + at * turn).real, z.imag] for at in (2 + 1.5j, 8 + 1.5j)]
    tour = routed(floor(tmp_path, WALL, door(4.2, 1), origin=[3, 0, 2.0]), *ends).tour
    back = [((z := (complex(*at) - 3) / turn).real, z.imag) for at in tour]
    assert crossing(back) == pytest.approx(4.2, abs=0.08)


def test_in_three_dimensions_it_climbs_evenly(tmp_path):
    tour = routed(floor(tmp_path, WALL, door(4.2, 1)), [2, 1.5, 1], [8, 1.5, 3]).tour
    slopes = [(b[2] - a[2]) / math.dist(a[:2], b[:2]) for a, b in pairwise(tour)]
    assert len(slopes) > 2 and slopes == pytest.approx([slopes[0]] * len(slopes))


@pytest.mark.parametrize("seed", range(6))
def test_among_random_boxes_a_route_is_found_if_a_robot_fits_and_keeps_clear(tmp_path, seed):
    rng, boxes = random.Random(seed), []
    for _ in range(30):
        x, y = rng.uniform(1, 10), rng.uniform(0, 6)
        boxes.append((rng.choice("##?"), x, y, x + rng.uniform(0.05, 1), y + rng.uniform(0.05, 1)))
    start = 0.5, 3.0
    scenario = routed(floor(tmp_path, *boxes), reference={"kind": "goal", "start": start})
    room = 0.05 * ndimage.distance_transform_edt(np.pad(scenario.map.cells == 0, 1))[1:-1, 1:-1]
    parts, _ = ndimage.label(room > 0.3)
    router, found = scenario.reference.router, []
    for goal in ((rng.uniform(0, 10), rng.uniform(0, 6)) for _ in range(60)):
        if parts[int(goal[1] / 0.05), int(goal[0] / 0.05)] == parts[60, 10]:
            assert not router.find_refusal(goal)
            legs = pairwise([start, *router.find_corners(start, goal), goal])
            x, y = (np.concatenate([np.linspace(*leg, 200) for leg in legs]) / 0.05).astype(int).T
            assert room[y, x].min() > 0.16
            found.append(complex(*goal))
    assert found
    for place in found[:8]:  # a point that goes where its guide leads
        here, guide = complex(*start), Guide(scenario.roadmap, 0.125)
        for now in np.arange(0, 60, 0.2):
            move = (guide.lead(now, here, place, moving=False) or place) - here
            here += move * min(0.1 / abs(move), 1) if move else 0
            assert room[int(here.imag / 0.05), int(here.real / 0.05)] > 0.1
            if here == place:
                break
        assert here == pytest.approx(place)


def test_the_room_is_the_true_distance_as_far_as_it_is_measured():
    shut = np.random.default_rng(0).random((150, 90)) < 0.002
    ground = Floor(shut, shut, 0.05, ORIGIN)
    true = np.rint(ndimage.distance_transform_edt(~ground.shut) ** 2)
    assert np.array_equal(ground.measure_room(13).clip(0, 169), true.clip(0, 169))


def test_every_host_plans_these_very_bits():
    """Leaders on different hosts plan for themselves, and must then vote alike."""
    stops = via([3.5, 2.4], [14.3, 9.1], [2.2, 10.3], [13.6, 2.1], speed=0.075, loop=True)
    scenario = load_scenario("building", reference=stops, heading="travel", offsets={1: [0.9, 0]})
    values = repr([scenario.reference(period) for period in range(0, 1200, 7)])
    assert hashlib.sha256(values.encode()).hexdigest()[:16] == "5cae1a6e37e98cd3"


def test_a_tour_keeps_its_speed_and_is_the_same_when_saved(tmp_path):
    path = floor(tmp_path / "maps", WALL, door(4.2, 1))
    scenario = routed(path, periods=200, heading="travel", input_bound=0.3)
    centres = [scenario.reference(period)[:2] for period in range(201)]
    assert max(map(math.dist, centres, centres[1:])) == pytest.approx(0.1)
    assert centres[-1] == (8, 1.5) and check(scenario).warnings == []
    save_scenario(scenario, tmp_path / "saved.yaml")
    again = load_scenario(tmp_path / "saved.yaml")
    assert (again.tour, hash_scenario(again)) == (scenario.tour, hash_scenario(scenario))


def test_only_a_route_on_the_map_changes_the_fingerprint():
    prints = [hash_scenario(load_scenario("door", **keys)) for keys in ({}, {"route": "straight"})]
    assert prints[0] == prints[1] != hash_scenario(load_scenario("door", route="map"))


def test_check_names_the_route_to_those_whose_path_meets_a_wall(tmp_path):
    path = floor(tmp_path, WALL, door(4.2, 1))
    (warning,) = check(routed(path, route="straight", periods=100)).warnings
    assert "write `route: map`" in warning
    (warning,) = check(routed(path, [2, 1.5], [5.85, 1.5], periods=200)).warnings
    assert "against a wall" in warning and "route: map" not in warning


@pytest.mark.parametrize(
    ("keys", "said"),
    [
        ({"route": "maps"}, "did you mean"),
        ({"map": None}, "no map"),
        ({"reference": via(1, 2, speed=1), "offsets": None}, "on a line"),
        (
            {"reference": via([2, 2], [8, 2], speed=1)},
            r"waypoint 2, at \(8, 2\), cannot be reached",
        ),
        ({"reference": via([2, 2], [-1, 2], speed=1)}, "is off the map"),
        ({"reference": via([2, 2], [1e90, 2], speed=1)}, "is off the map"),
        ({"reference": via([2, 2], [0.5, 5.5], speed=1)}, "is on unknown ground"),
        ({"reference": {"kind": "goal", "start": [5.05, 1]}}, "`start`, .* is inside a wall"),
        ({"reference": via(*[[2, 2]] * 1001, speed=1)}, "1,001 waypoints are too many"),
    ],
)
def test_what_cannot_be_routed_is_refused_with_the_reason(tmp_path, keys, said):
    path = floor(tmp_path, WALL, door(3, 0.4), ("?", 0, 5, 1, 6))
    with pytest.raises(InputError, match=said):
        routed(path, **keys)
