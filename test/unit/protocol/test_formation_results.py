"""A formation's heading and shape in saved scenarios, results, plots, markers and comparisons."""

import pytest

from msrpa_ros import InputError, compare, load_scenario, plot, save_scenario, simulate
from msrpa_ros.results.saved import read_results
from msrpa_ros.scenario.storage import hash_scenario
from msrpa_ros.scoring.score import Period
from msrpa_ros.view.scene import POSTURE, Scene
from support.formations import FILE, four, headings, setpoints
from support.swarm import read_csv


@pytest.fixture
def turning():
    shapes = {"single file": FILE["file"], "Ring": "ring"}
    changes = {"3": "single file", 30: "Ring"}
    return four(heading="travel", shapes=shapes, shape_changes=changes, adversaries="2:random")


def test_it_is_saved_and_loaded_whole(turning, saved, write, tmp_path):
    save_scenario(turning, tmp_path / "first.yaml")
    again = load_scenario(write("again.yaml", saved((tmp_path / "first.yaml").read_text())))
    assert hash_scenario(again) == hash_scenario(turning)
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
    shapes = {shape[:2]: shape for shape in scene.draw({})}
    assert shapes[POSTURE].text == "heading 90°, shape single file"
    tail, tip = shapes["reference", 4].points[:2]
    assert tail == (1, 2.75, 0) and tip == pytest.approx((1, 3.75, 0))
    assert shapes["robots", 3].points[0] == pytest.approx((1, 4.25, 0))


def test_compare_runs_the_baselines_on_the_longer_value(turning):
    ours, trimmed, averaged = compare(turning)
    assert ours.exact_periods == 40 and trimmed.settled_error < 0.1 < averaged.settled_error


@pytest.mark.parametrize("wrong", ['"dimension": 7', '"dimension": "two"', '"size": 2'])
def test_a_damaged_formation_in_a_summary_gets_one_line(turning, out, wrong):
    simulate(turning, out)
    summary = out / "summary.json"
    summary.write_text(summary.read_text().replace('"dimension": 2', wrong))
    with pytest.raises(InputError, match=r"summary\.json: damaged"):
        plot(out)
