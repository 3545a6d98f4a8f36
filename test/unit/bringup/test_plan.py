"""Tests plans: which processes and nodes would be started, and how they would be wired."""

import os
from pathlib import Path

import pytest

from msrpa_ros import InputError, keygen, load_scenario
from msrpa_ros.bringup.including import expand_name, read_options
from msrpa_ros.bringup.networking import DISCOVERY_LIMIT
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.planner import make_plan
from msrpa_ros.bringup.preflight import check_run
from msrpa_ros.parameters.reading import CROWDED

HOSTS = {"lab": [1, 2, 3, 4, 5, 6], "field": [7, 8, 9, 10, 11, 12, 13, 14]}


def plan_for(name="paper_bounded", changes=(), rules=(), **options):
    scenario = load_scenario(name, **dict(changes))
    return make_plan(scenario, Options.read(options), Path("/out"), rules)


def nodes(plan, kind):
    return {n.namespace: n for process in plan.processes for n in process.nodes if n.kind == kind}


def test_one_process_per_agent_unless_packed():
    assert len(plan_for().processes) == 16
    packed = plan_for(processes=3)
    assert [len(process.nodes) for process in packed.processes] == [1, 1, 4, 5, 5]
    assert nodes(packed, "agent") == nodes(plan_for(), "agent")


@pytest.mark.parametrize("n", [20, 21, 40, 1000])
def test_packing_starts_before_discovery_gives_out(n):
    plan = plan_for(changes={"graph": {"kind": "circulant", "n": n, "k": 5}}, robots="simulated")
    assert len(plan.processes) < DISCOVERY_LIMIT - 4 and len(nodes(plan, "agent")) == n


def test_a_follower_is_told_the_same_whoever_lies():
    honest = nodes(plan_for(changes={"adversaries": "none"}), "agent")["/agent_6"].parameters
    amid_liars = nodes(plan_for(), "agent")["/agent_6"].parameters
    assert {key for key in honest if honest[key] != amid_liars[key]} == {"fingerprint"}
    assert honest["scenario"] == ""


def test_only_leaders_hear_steering():
    agents = nodes(plan_for("steering"), "agent")
    steered = {name for name, node in agents.items() if node.remappings["tick"] == "/steering"}
    assert steered == {"/agent_1", "/agent_2", "/agent_3"}


def test_a_host_starts_its_share_and_needs_only_its_own_keys(tmp_path):
    plan = plan_for(changes={"hosts": HOSTS}, host="field", robots="external")
    assert {node.kind for p in plan.processes for node in p.nodes} == {"agent", "controller"}
    assert set(nodes(plan, "agent")) == {f"/agent_{agent}" for agent in HOSTS["field"]}

    scenario = load_scenario("paper_bounded", hosts=HOSTS)
    with pytest.raises(InputError, match="--insecure"):
        check_run(scenario, Options(host="field"))
    assert check_run(scenario, Options(host="field", insecure=True)) == []
    for private in keygen(scenario, tmp_path)[:7]:
        private.unlink()
    assert check_run(scenario, Options(host="field", keys=str(tmp_path))) == []
    with pytest.raises(InputError, match=r"agent_1\.key is missing"):
        check_run(scenario, Options(host="lab", keys=str(tmp_path)))


def test_a_missing_viewer_is_a_warning(monkeypatch):
    monkeypatch.setenv("PATH", "")
    monkeypatch.setenv("AMENT_PREFIX_PATH", "")
    monkeypatch.setattr("sys.prefix", "/nowhere")
    plan = plan_for(rviz=True, rqt_plot=True)
    assert len(plan.processes) == 16
    assert [warning.split(",")[0] for warning in plan.warnings] == [
        "rviz2 is not installed",
        "rqt_plot is not installed",
    ]


@pytest.mark.parametrize("name", ["paper_bounded", "steering"])
def test_a_clockless_plan_has_an_operator_in_place_of_the_clock(name):
    plan = plan_for(name, {"timing": "clockless"}, processes=1, start=2e9)
    assert [process.name for process in plan.processes] == ["operator", "monitor", "agents_1"]
    assert {node.parameters["start"] for p in plan.processes for node in p.nodes} == {2e9}


@pytest.mark.parametrize(
    ("timing", "options", "confined"),
    [
        ("clockless", {"keys": "k"}, True),
        ("clockless", {"keys": "k", "confine": "false"}, False),
        ("clockless", {}, False),
        ("realtime", {"keys": "k", "confine": "auto"}, False),
        ("realtime", {"keys": "k", "confine": True}, True),
    ],
)
def test_keyed_runs_are_confined_or_are_told_how(timing, options, confined):
    assert Options.read(options).is_confined(load_scenario("realtime", timing=timing)) == confined
    warnings = plan_for("realtime", {"timing": timing}, **options).warnings
    assert any("--confine" in text for text in warnings) == ("keys" in options and not confined)


RANGE = "ROS_AUTOMATIC_DISCOVERY_RANGE"


@pytest.mark.parametrize(
    ("options", "when_sourced", "when_unset"),
    [
        ({}, "SUBNET", "LOCALHOST"),
        ({"robots": "simulated"}, "here", "here"),
        ({"robots": "simulated", "discovery": "inherit"}, "SUBNET", None),
        ({"robots": "simulated", "host": "lab"}, "SUBNET", None),
        ({"robots": "external"}, "SUBNET", None),
        ({"robots": "external", "discovery": "localhost"}, "here", "here"),
    ],
)
def test_how_far_discovery_reaches(monkeypatch, options, when_sourced, when_unset):
    def reach():
        planned = plan_for("formation", {"hosts": HOSTS}, **options).environment
        environment = os.environ | planned
        return environment.get(RANGE) if environment["ROS_STATIC_PEERS"] else "here"

    monkeypatch.setenv("ROS_STATIC_PEERS", "rover")
    monkeypatch.setenv(RANGE, "SUBNET")
    assert reach() == when_sourced
    monkeypatch.delenv(RANGE)
    assert reach() == when_unset


@pytest.mark.parametrize("robots", ["simulated", "external"])
def test_only_in_a_rehearsal_do_robots_and_controllers_look_for_a_real_base(robots):
    plan = plan_for("formation", robots=robots)
    driving = [*nodes(plan, "controller").values(), *nodes(plan, "robot").values()]
    assert {node.parameters["rehearsal"] for node in driving} == {robots == "simulated"}


@pytest.mark.parametrize(
    ("middleware", "kept"),
    [("rmw_cyclonedds_cpp", True), ("rmw_zenoh_cpp", False), ("rmw_connextdds", False)],
)
def test_a_rehearsal_replaces_the_users_settings_or_says_that_it_may_get_out(
    monkeypatch, middleware, kept
):
    monkeypatch.setenv("RMW_IMPLEMENTATION", middleware)
    plan = plan_for("formation", robots="simulated")
    assert ("127.0.0.1" in plan.environment.get("CYCLONEDDS_URI", "")) == kept
    assert any("cannot be kept on this machine" in text for text in plan.warnings) != kept
    assert not plan_for("formation", robots="simulated", discovery="inherit").warnings


@pytest.mark.parametrize(
    ("options", "processes"),
    [
        ({"robots": "simulated"}, 1),
        ({"robots": "simulated", "respawn": True}, 14),
        ({"robots": "simulated", "processes": 14}, 14),
        ({"robots": "external"}, 14),
    ],
)
def test_by_default_only_a_rehearsal_shares_a_process_and_keeps_its_parameter_services(
    options, processes
):
    packs = [p for p in plan_for("formation", **options).processes if p.role == "agents"]
    assert len(packs) == processes and not any(CROWDED in pack.environment for pack in packs)


def test_the_agents_of_a_large_swarm_go_without_parameter_services():
    plan = plan_for("paper_bounded", {"graph": {"kind": "circulant", "n": 60, "k": 5}})
    assert {CROWDED in p.environment for p in plan.processes if p.role == "agents"} == {True}


def test_on_each_host_only_its_throttle_hears_the_simulators_clock():
    heard = []
    for host in HOSTS:
        plan = plan_for(
            "formation", {"hosts": HOSTS}, host=host, robots="external", use_sim_time=True
        )
        timed = [n for p in plan.processes for n in p.nodes if n.parameters["use_sim_time"]]
        heard.append(topic(plan, "throttle", "", "throttled_clock"))
        assert {node.remappings["/clock"] for node in timed} == {heard[-1]}
        assert topic(plan, "throttle", "", "/clock") == "/clock"
    assert len(set(heard)) == len(HOSTS)


def topic(plan, kind, namespace, name):
    """Resolve a name as ROS does: by the first of the node's rules that fits it."""
    rules = nodes(plan, kind)[namespace].remappings.items()
    name = expand_name(name, namespace)
    fitting = (new for old, new in rules if expand_name(old, namespace) == name)
    return expand_name(next(fitting, name), namespace)


@pytest.mark.parametrize(
    "rule",
    [
        ("cmd_vel", "mux"),
        ("base/cmd", "mux"),
        ("/lab/agent_7/cmd_vel", "/lab/agent_7/mux"),
        ("/lab/agent_7/base/cmd", "mux"),
        ("agent_7/base/cmd", "agent_7/mux"),
        ("controller:cmd_vel", "mux"),
        ("rostopic://cmd_vel", "mux"),
    ],
    ids=lambda rule: rule[0],
)
def test_a_parents_remapping_beats_the_scenarios_topic(rule):
    changes, rules = {"robots": {"cmd_vel": "base/cmd"}}, [rule, ("cmd_vel", "second")]
    plan = plan_for("formation", changes, rules, robots="simulated", namespace="lab")
    expected = "/lab/mux" if rule == ("/lab/agent_7/base/cmd", "mux") else "/lab/agent_7/mux"
    assert topic(plan, "controller", "/lab/agent_7", "cmd_vel") == expected


def test_a_rule_for_controllers_leaves_simulated_robots_behind_the_mux():
    plan = plan_for("formation", rules=[("controller:cmd_vel", "mux")], robots="simulated")
    assert topic(plan, "robot", "/agent_7", "cmd_vel") == "/agent_7/cmd_vel"


def test_a_parents_remapping_moves_both_ends_of_a_topic():
    rules = [(name, f"my_{name}") for name in ("broadcast", "tick", "state", "odom")]
    plan = plan_for("formation", {"robots": {"avoid": "poses"}}, rules, robots="external")
    first = "/" + nodes(plan, "agent")["/agent_7"].parameters["inputs"][0]
    assert topic(plan, "agent", "/agent_7", "in_0") == f"{first}/my_broadcast"
    assert topic(plan, "agent", first, "broadcast") == f"{first}/my_broadcast"
    assert topic(plan, "agent", first, "tick") == topic(plan, "clock", "", "tick") == "/my_tick"
    assert topic(plan, "monitor", "", "agent_7/state") == "/agent_7/my_state"
    assert "/agent_1/my_odom" in nodes(plan, "controller")["/agent_7"].parameters["neighbours"]


def test_all_commands_on_one_topic_are_warned_of():
    plan = plan_for("formation", rules=[("cmd_vel", "/mux")], robots="external")
    assert any("14 robots' commands are remapped to /mux" in text for text in plan.warnings)


def test_an_argument_beats_inherited_simulated_time_and_the_last_setting_counts(tmp_path):
    (tmp_path / "all.yaml").write_text("/**: {ros__parameters: {use_sim_time: true}}")
    inherited = {"global_params": [("use_sim_time", False), str(tmp_path / "all.yaml")]}
    assert read_options(inherited).use_sim_time
    assert not read_options(inherited | {"use_sim_time": "False"}).use_sim_time
    assert not read_options({}).use_sim_time
