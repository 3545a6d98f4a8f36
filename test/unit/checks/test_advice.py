"""The advice in `check`'s problems, warnings and suggestions must work when it is typed in."""

import random
import re

import pytest
import yaml

from msrpa_ros import check, load_scenario, make_scenario, simulate
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.prepared_run import PreparedRun
from msrpa_ros.checks.places import warn_of_robots
from msrpa_ros.checks.remedies import describe_change, find_remedies
from msrpa_ros.scenario.load import amend_scenario
from msrpa_ros.scoring.terminal import format_verdict, list_warnings

SQUARE = {"kind": "waypoints", "points": [[0, 0], [1, 0], [1, 1], [0, 1], [0, 0]], "speed": 0.5}
RING = {"graph": {"kind": "circulant", "n": 8, "k": 3}, "leaders": [1, 2, 3], "f": 1}
TRIO = {"graph": {"kind": "complete", "n": 3}, "leaders": [1], "f": 0, "reference": SQUARE}


def taken(keys, advice):
    """Type each `setting: value` of the advice into the scenario, where the advice says."""
    for setting, section in re.findall(r"`(\w+: [^`]*)`(?: (?:in|to) `(\w+)`)?", advice):
        typed = yaml.safe_load(setting)
        keys = keys | ({section: keys[section] | typed} if section else typed)
    return keys


def weak_swarm(rng):
    agents = list(range(1, rng.randint(9, 12)))
    spots = {agent: [rng.uniform(0, 4), rng.uniform(0, 4)] for agent in agents}
    graphs = [
        {"kind": "circulant", "n": len(agents), "k": rng.randint(1, 3), "directed": directed}
        for directed in (True, False)
    ]
    graphs.append({"kind": "positions", "positions": spots, "range": rng.uniform(1, 2)})
    keys = {
        "graph": rng.choice(graphs),
        "leaders": rng.sample(agents, rng.randint(1, 4)),
        "f": rng.randint(0, 2),
        "eta": rng.choice(["auto", 2]),
        "adversaries": dict.fromkeys(rng.sample(agents, rng.randint(0, 2)), "silent"),
        "reference": {"kind": "constant", "value": [0, 0], "noise": rng.choice([0, 0, 0.01])},
    }
    return keys | {"offsets": spots, "links": {"range": 2}} if rng.random() < 0.2 else keys


def test_every_suggestion_passes_when_it_is_typed_in():
    rng, advised = random.Random(1), set()
    for keys in (weak_swarm(rng) for _ in range(60)):
        changes = find_remedies(scenario := make_scenario(**keys))
        assert bool(changes) != check(scenario).guaranteed, keys
        for advice in map(describe_change, changes):
            assert check(make_scenario(**taken(keys, advice))).problems == [], (keys, advice)
            advised.update(re.findall(r"`(\w+):", advice))
    assert advised == {"f", "leaders", "eta", "k", "range", "extra_edges"}


@pytest.mark.parametrize(
    ("keys", "options", "real"),
    [
        ({}, ("--robots", "external"), True),
        ({"robots": {"origins": {1: [0, 0, 0]}}}, (), True),
        ({"robots": {"pose": "amcl_pose"}}, (), True),
        ({}, ("--robots", "simulated"), False),
        ({}, (), False),
    ],
)
def test_real_robots_without_a_bound_are_offered_one(msrpa, write, keys, options, real):
    keys = TRIO | keys | {"reference": {"kind": "goal", "start": [0, 0], "speed": 0.01}}
    keys |= {"offsets": {"kind": "line", "spacing": 2}}

    def warnings(keys):
        _, out, err = msrpa("check", write("swarm.yaml", yaml.safe_dump(keys)), *options)
        return [line for line in (out + err).split("\n\n") if "warning" in line.lower()]

    advice = " ".join(warnings(keys))
    assert ("no `input_bound`" in advice) == real
    if real:
        assert "input_bound" not in " ".join(warnings(taken(keys, advice)))


def test_a_ring_is_offered_the_least_k_first():
    thin = make_scenario(**RING | {"graph": RING["graph"] | {"k": 1}})
    assert describe_change(find_remedies(thin)[0]) == "Set `k: 3` in `graph`."


def test_f_is_not_raised_past_what_the_graph_allows_without_the_rest_that_it_takes():
    scenario = make_scenario(**RING, adversaries="2:silent,5:silent")
    found = check(scenario)
    assert found.max_f == 1 and "raise f" not in found.problems[0]
    assert all(c["f"] == 2 and len(c["leaders"]) == 5 for c in find_remedies(scenario))


def test_a_lower_f_is_offered_last_and_only_if_it_withstands_the_liars():
    assert find_remedies(make_scenario(**RING | {"f": 2}))[-1] == {"f": 1}
    assert {"f": 1} not in find_remedies(
        make_scenario(**RING | {"f": 2}, adversaries="1:flood,2:flood")
    )


@pytest.mark.parametrize(
    ("options", "said"),
    [
        (["--adversaries", ",".join(f"{n}:silent" for n in range(1, 8))], "too many liars"),
        (["--rule", "wmsr", "--eta", 2], "other problems remain:\n  - Set `eta: 4`."),
        ([], "No edges need adding."),
    ],
)
def test_suggest_says_so_if_it_cannot_make_a_scenario_pass(msrpa, options, said):
    assert said in msrpa("check", "paper_bounded", "--suggest", *options).out


@pytest.mark.parametrize(
    ("keys", "ways"),
    [
        ({}, 2),
        ({"reference": {"kind": "circle", "radius": 2, "omega": -2.5}}, 2),
        ({"reference": {"kind": "goal", "speed": 1}}, 2),
        ({"reference": {"kind": "samples", "values": [[0, 0], [1, 0]]}}, 1),
        ({"shapes": {"wide": "ring"}, "shape_changes": {1: "wide"}, "change_speed": 1}, 1),
    ],
)
def test_each_slower_setting_is_slow_enough(keys, ways):
    keys = TRIO | {"offsets": {"kind": "ring", "radius": 2}} | keys
    (warning,) = check(make_scenario(**keys)).warnings
    advice = warning.partition(" m/s: set ")[2].partition(" (and if")[0].split(", or ")
    assert [check(make_scenario(**taken(keys, way))).warnings for way in advice] == [[]] * ways


def test_robots_keep_their_places_once_the_warnings_are_heeded():
    keys = TRIO | {"periods": 15}
    fast, crowded = warn_of_robots(scenario := make_scenario(**keys), driven=True)
    assert all(figure in fast for figure in ("0.5 m ", "0.2 s", "2.5 m/s"))
    said = format_verdict(scenario, simulate(scenario, robots="simulated").summary, "out")
    assert "ROBOTS IN TROUBLE" in said and fast in said and crowded in said

    scenario = make_scenario(**taken(keys, fast.partition(", or ")[0] + crowded))
    said = format_verdict(scenario, simulate(scenario, robots="simulated").summary, "out")
    assert warn_of_robots(scenario) == [] and said.startswith("Exact tracking")


def test_without_a_rate_check_simulate_and_run_agree(msrpa, write, tmp_path):
    path = write("trio.yaml", yaml.safe_dump(TRIO | {"periods": 2}))
    checked = msrpa("check", path, "--robots", "simulated")
    simulated = msrpa("simulate", path, "--robots", "simulated", "--out", "memory")
    options = Options(robots="simulated", out=str(tmp_path / "ros"), namespace="advice")
    (session := PreparedRun(load_scenario(path), options)).release()

    warnings = re.findall("Warning: (.*)", checked.out)
    assert checked.status == simulated.status == 0 and len(warnings) == 2
    assert warnings == re.findall("warning: (.*)", simulated.err) == session.warnings[:2]
    rates = [load_scenario(tmp_path / run / "resolved.yaml").rate for run in ("memory", "ros")]
    assert rates == [10, 10] and "Warning" not in msrpa("check", path).out


def test_a_liar_that_no_follower_hears_is_pointed_out(msrpa, write):
    star = {"graph": {"kind": "robust", "n": 6}, "adversaries": "2:random,6:random", "periods": 1}
    path, said = write("star.yaml", yaml.safe_dump(RING | star)), "hears agent 6, whose lies"
    assert said in msrpa("check", path).out and said in list_warnings(load_scenario(path))[0]
    assert "whose lies" not in msrpa("check", "paper_bounded").out


def test_followers_that_never_moved_do_not_track_because_the_path_came_back():
    scenario = make_scenario(**RING | {"graph": RING["graph"] | {"k": 1}}, reference=SQUARE)
    summary = simulate(scenario).summary
    said = format_verdict(scenario, summary, "out")
    assert summary.final_error == 0 and "Exact tracking" not in said and "Not tracking" in said


@pytest.mark.parametrize(("spacing", "radius"), [(1, 0.125), (0.9371, 0.125), (1, 0.3)])
def test_an_advised_range_leaves_each_robot_room_to_stray_by_its_radius(spacing, radius):
    scenario = make_scenario(
        graph={"kind": "complete", "n": 5},
        leaders=[1, 2, 3],
        f=1,
        reference={"kind": "waypoints", "points": [[0, 0], [2, 0], [2, 3]], "speed": 0.06},
        heading="travel",
        offsets={"kind": "line", "spacing": spacing},
        links={"range": 2.5},
        robots={"radius": radius},
    )
    wider = [
        amend_scenario(scenario, change) for change in find_remedies(scenario) if "links" in change
    ]
    (named,) = re.findall(r"raise links.range to ([\d.]+)", " ".join(check(scenario).problems))
    wider.append(load_scenario(scenario, links={"range": float(named)}))
    assert len(wider) > 1 and all(check(trial).range_margin >= radius for trial in wider)
