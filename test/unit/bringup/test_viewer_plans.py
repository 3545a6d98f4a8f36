"""Tests how RViz and rqt_plot are started, and what asking for a viewer does to a run."""

import json

import pytest
import yaml

from msrpa_ros import InputError, load_scenario
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.prepared_run import PreparedRun
from msrpa_ros.members.messages import Header, StampedPose
from msrpa_ros.plots.palette import BLACK, RED
from support import viewers
from support.cluster import Cluster
from support.faults import TIMINGS, small_swarm

FLYING = {"reference": {"kind": "goal", "start": [0, 0, 1.5], "speed": 0.1}}


@pytest.fixture
def start(tmp_path, monkeypatch, out):
    """Prepare a run on a machine with both viewers. Return its processes by name."""
    found = viewers.install(tmp_path, rviz2=viewers.DEAD, rqt_plot=viewers.DEAD)
    for name, value in found.items():
        monkeypatch.setenv(name, value)

    def start(name="paper_bounded", keys=(), rules=(), **options):
        options = Options(out=str(out), overwrite=True, **options)
        prepared = PreparedRun(load_scenario(name, **dict(keys)), options, rules)
        prepared.release()
        return {process.name: process for process in prepared.plan.processes}

    return start


@pytest.mark.parametrize(
    ("keys", "options", "rate"),
    [
        ({}, {"rviz": True}, 10),
        ({"eta": 4}, {"rqt_plot": True}, 4),
        ({"eta": 4}, {"view": True}, 4),
        ({"rate": 50}, {"rviz": True}, 50),
        ({"rate": "0"}, {"rviz": True}, None),
        ({}, {}, None),
    ],
)
def test_a_watched_run_without_a_rate_takes_a_second_a_period(start, out, keys, options, rate):
    start(keys=keys, **options)
    assert load_scenario(out / "resolved.yaml").rate == rate


def test_a_viewer_that_cannot_open_neither_paces_nor_delays_the_run(start, out, monkeypatch):
    for variable in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(variable, raising=False)
    (monitor,) = start(rviz=True)["monitor"].nodes
    assert not monitor.parameters["viewers"] and not load_scenario(out / "resolved.yaml").rate


def test_rviz_gets_a_layout_among_the_results_or_the_users_own(start, out):
    saved = out / "parameters/swarm.rviz"
    assert start(rviz=True)["rviz2"].command[1:3] == ["-d", str(saved)]
    saved.write_text("as RViz saved it")
    assert start(rviz=True, rviz_config=str(saved))["rviz2"].command[1:3] == ["-d", str(saved)]
    assert saved.read_text() == "as RViz saved it"
    with pytest.raises(InputError, match=r"rviz_config: mine\.rviz: no such file"):
        start(rviz=True, rviz_config="mine.rviz")


def test_a_parents_remappings_move_tf_and_scans_for_rviz_and_the_nodes_alike(start):
    rules = [("/tf", "tf"), ("/tf_static", "tf_static"), ("scan", "front")]
    processes = start("steering", rules=rules, rviz=True, robots="simulated", namespace="lab")
    wanted = {"/tf:=/lab/tf", "/tf_static:=/lab/tf_static"}
    for name in ("rviz2", "monitor", "controllers", "robots"):
        assert wanted <= set(processes[name].command)
    assert "agent_1/scan:=/lab/agent_1/front" in processes["rviz2"].command


@pytest.mark.parametrize("name", ["paper_bounded", "paper_unbounded"])
def test_rqt_plot_has_a_few_curves_in_the_papers_colours_for_the_whole_run(start, name):
    process, scenario = start(name, rqt_plot=True)["rqt_plot"], load_scenario(name)
    curves = process.command[process.command.index("--empty") + 1 :]
    look = json.loads(process.environment["MSRPA_PLOT"])
    painted = dict(zip(map(tuple, look["colours"]), curves, strict=True))
    assert len(painted) == len(curves) == 7 and 1 < look["seconds"] / scenario.periods < 2
    roles = {f"/agent_{agent}/state/value[0]": role for agent, role in scenario.roles.items()}
    assert (roles[painted[BLACK]], roles[painted[RED]]) == ("leader", "adversary")


@pytest.mark.parametrize("timing", TIMINGS)
def test_rvizs_goal_keeps_the_height_and_a_published_zero_is_the_floor(start, out, timing):
    command = start("steering", FLYING | {"adversaries": "none"}, rviz=True)["rviz2"].command
    tools = yaml.safe_load((out / "parameters/swarm.rviz").read_text())["Visualization Manager"]
    (topic,) = [tool["Topic"]["Value"] for tool in tools["Tools"] if "Topic" in tool]
    assert f"goal_pose:={topic}" in command  # for a layout of the user's own

    cluster = Cluster(small_swarm(timing=timing, adversaries="none", **FLYING))
    cluster.reach(3)
    for goals, end in [
        ([(topic, 2, 0, 0)], (2, 0, 1.5)),
        ([("goal_pose", 9, 9, 2.5), (topic, 1, 1, 0)], (1, 1, 2.5)),
        ([("goal_pose", 1, 2, 0)], (1, 2, 0)),
    ]:
        for name, *position in goals:
            cluster.publish(f"/{name}", StampedPose(Header(), tuple(map(float, position))))
        sent = cluster.sent["/agent_4/setpoint"]
        cluster.run_until(lambda sent=sent, end=end: sent[-1].position == end, "the goal")
