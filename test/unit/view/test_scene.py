"""The shapes that show a swarm, and the browser's legend for them."""

import pytest

from msrpa_ros import load_scenario
from msrpa_ros.plots import palette
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.scoring.score import Scorer
from msrpa_ros.simulation import agents
from msrpa_ros.view.browser.panel import list_legend
from msrpa_ros.view.scene import Scene

HERE = (0.0, 0.0)


def shown(name, **keys):
    """Return the shapes that are visible in the tenth period of a bundled scenario."""
    scenario = load_scenario(name, periods=10, **keys)
    scorer, scene = Scorer(scenario), Scene(scenario, signed=False)
    for number, reports in enumerate(agents.run_agents(scenario)):
        scene.update(scorer.score(number, reports), reports)
    return [shape for shape in scene.draw({}) if shape.points]


def test_the_accusations_of_deceived_followers_are_not_drawn():
    assert not {"suspects", "accusers", "claims"} & {shape.layer for shape in shown("overwhelmed")}


@pytest.mark.parametrize("signed", [False, True])
def test_honest_accusers_are_named_unless_lies_are_signed(signed):
    scenario = load_scenario("formation")
    reports = dict.fromkeys(scenario.agents, Outcome(HERE, HERE))
    reports |= dict.fromkeys((7, 9, 10), Outcome(HERE, HERE, {8: (5.0, 5.0)}))  # 10 is a liar
    scene = Scene(scenario, signed)
    scene.update(Scorer(scenario).score(1, reports), reports)
    texts = [shape.text for shape in scene.draw({}) if shape.layer == "accusers" and shape.points]
    assert texts == ([] if signed else ["accused by 7, 9", ""])


def test_the_scene_has_robots_to_scale_and_obstacles():
    obstacles = [{"center": [3, 1], "radius": 0.5}]
    scenario = load_scenario("formation", obstacles=obstacles, robots={"radius": 0.2})
    shapes = {shape[:2]: shape for shape in Scene(scenario, True).draw({1: Pose(1, 2, 3)})}
    robot, obstacle = shapes["robots", 0], shapes["obstacles", 0]
    assert (robot.kind, robot.points, robot.width, robot.yaw) == ("cylinder", ((1, 2, 0),), 0.4, 3)
    assert (obstacle.points[0][:2], obstacle.width) == ((3, 1), 1)


def test_in_one_dimension_no_agent_hides_another():
    places = [s.points[0] for s in shown("paper_bounded") if s.layer == "robots"]
    assert len({y for _, y, _ in places}) == len(places) == 14


def test_the_legend_has_what_is_drawn_in_its_colours():
    def entries(**keys):
        drawn = {shape[:2] for shape in shown("steering", **keys)}
        return {
            entry.name: entry for entry in list_legend(load_scenario("steering", **keys), drawn)
        }

    honest = entries(adversaries="none")
    assert list(honest) == ["Leader", "Follower", "Reference", "Goal", "Link"]
    assert tuple(honest["Follower"].colours) == palette.FOLLOWER_COLOURS[:3]
    assert {"Liar", "False vote", "Caught lying", "Accusation"} <= entries().keys()
