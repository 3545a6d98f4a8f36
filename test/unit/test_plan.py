"""Plans: what would be started, and how it would be wired."""

from pathlib import Path

import pytest

from msrpa_ros import InputError, keygen, load_scenario
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.planner import DISCOVERY_LIMIT, make_plan
from msrpa_ros.bringup.preflight import preflight

HOSTS = {"lab": [1, 2, 3, 4, 5, 6], "field": [7, 8, 9, 10, 11, 12, 13, 14]}


def plan_for(name="paper_bounded", keys=(), **options):
    return make_plan(load_scenario(name, **dict(keys)), Options.read(options), Path("/out"))


def nodes(plan, kind):
    return {n.namespace: n for process in plan.processes for n in process.nodes if n.kind == kind}


def test_one_process_per_agent_unless_packed():
    assert len(plan_for().processes) == 16
    packed = plan_for(processes=3)
    assert [len(process.nodes) for process in packed.processes] == [1, 1, 4, 5, 5]
    assert nodes(packed, "agent") == nodes(plan_for(), "agent")


@pytest.mark.parametrize("n", [20, 21, 40, 1000])
def test_packing_starts_before_discovery_gives_out(n):
    plan = plan_for(keys={"graph": {"kind": "circulant", "n": n, "k": 5}}, robots="simulated")
    assert len(plan.processes) < DISCOVERY_LIMIT - 4 and len(nodes(plan, "agent")) == n


def test_a_follower_is_told_the_same_whoever_lies():
    honest = nodes(plan_for(keys={"adversaries": "none"}), "agent")["/agent_6"].parameters
    amid_liars = nodes(plan_for(), "agent")["/agent_6"].parameters
    assert {key for key in honest if honest[key] != amid_liars[key]} == {"fingerprint"}
    assert honest["scenario"] == ""


def test_only_leaders_hear_steering():
    agents = nodes(plan_for("steering"), "agent")
    steered = {name for name, node in agents.items() if node.remappings["tick"] == "/steering"}
    assert steered == {"/agent_1", "/agent_2", "/agent_3"}


def test_a_host_starts_its_share_and_needs_only_its_own_keys(tmp_path):
    plan = plan_for(keys={"hosts": HOSTS}, host="field", robots="external")
    assert {node.kind for p in plan.processes for node in p.nodes} == {"agent", "controller"}
    assert set(nodes(plan, "agent")) == {f"/agent_{agent}" for agent in HOSTS["field"]}

    scenario = load_scenario("paper_bounded", hosts=HOSTS)
    with pytest.raises(InputError, match="--insecure"):
        preflight(scenario, Options(host="field"))
    assert preflight(scenario, Options(host="field", insecure=True)) == []
    for private in keygen(scenario, tmp_path)[:7]:
        private.unlink()
    assert preflight(scenario, Options(host="field", keys=str(tmp_path))) == []
    with pytest.raises(InputError, match=r"agent_1\.key is missing"):
        preflight(scenario, Options(host="lab", keys=str(tmp_path)))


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


def test_nodes_cannot_be_given_a_lambda():
    with pytest.raises(InputError, match="define it at the top of a module"):
        preflight(load_scenario("paper_bounded", reference=lambda period: 0), Options())
