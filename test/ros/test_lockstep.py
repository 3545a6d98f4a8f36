"""Tests that lockstep on DDS gives what the simulator gives, and how its nodes are wired."""

import os
import shutil
import subprocess
import sys

import pytest

from msrpa_ros import load_scenario, run, simulate
from support.formations import TURNING
from support.isolation import ROOT
from support.rules import HOLD_BACK, MIDPOINT
from support.swarm import PAIR, PATIENCE, Swarm, read_summary, run_to_end


def assert_as_simulated(scenario, out):
    expected = simulate(scenario, out.with_name("simulated")).summary
    assert (out / "trace.csv").read_text() == (out.with_name("simulated") / "trace.csv").read_text()
    summary = read_summary(out)
    for key in ("converged_period", "missed", "suspects", "deceived", "complete"):
        assert summary[key] == getattr(expected, key)


def test_the_installed_command_runs_the_papers_swarm(out):
    environment = os.environ | {"PYTHONPATH": os.environ["PYTHONPATH"].replace(str(ROOT), "", 1)}
    path = os.pathsep.join([sys.prefix + "/bin", os.environ["PATH"]])
    command = [shutil.which("msrpa", path=path), "run", "paper_bounded", "--periods", "6"]
    done = subprocess.run(
        [*command, "--out", out],
        env=environment,
        cwd=out.parent,
        capture_output=True,
        text=True,
        timeout=2 * PATIENCE,
        check=True,
    )
    assert "period 0 of 6" in done.stderr and "the error is 0 from period 4 on" in done.stdout
    assert (out / "plot.png").exists()
    assert_as_simulated(load_scenario("paper_bounded", periods=6), out)


def test_adversaries_give_the_simulators_trace(variant, out):
    # At the safe eta, one message taken a step early or late would show.
    liars = f"2:malformed,9:{ROOT}/examples/nudge.py:Nudge"
    scenario = variant("paper_bounded", eta="auto", periods=5, adversaries=liars)
    run_to_end(scenario, out, "--processes", 2)
    assert_as_simulated(load_scenario(scenario), out)


def test_misses_too_are_the_simulators_in_3d_with_bad_links_and_keys(variant, out, keys):
    links = {"loss": 0.4, "outages": [{"agent": 7, "from": 2, "to": 3}]}
    scenario = load_scenario(variant("formation_3d", eta=3, rate=0, periods=8, links=links))
    summary = run(scenario, out=out, processes=3, keys=keys)
    assert summary.missed > 2 and summary.rejected == 0
    assert_as_simulated(scenario, out)


def test_w_msr_is_the_simulators_bit_for_bit_under_an_attack_that_listens(out, keys):
    liars = f"4:{HOLD_BACK},11:{HOLD_BACK}"
    options = ("--rule", "wmsr", "--adversaries", liars, "--periods", 4, "--keys", keys)
    swarm = run_to_end("paper_bounded", out, *options, "--processes", 2)
    assert "The followers ran W-MSR" in swarm.output and swarm.summary["rejected"] == 0
    scenario = load_scenario("paper_bounded", rule="wmsr", adversaries=liars, periods=4)
    assert_as_simulated(scenario, out)


def test_a_rule_of_ones_own_drives_robots(small, out):
    line = {"kind": "waypoints", "points": [[0, 0], [9, 0]], "speed": 0.02}
    places = {"kind": "line", "spacing": 1}
    scenario = small(rule=MIDPOINT, reference=line, offsets=places, initial=None, periods=30)
    summary = run_to_end(scenario, out, "--robots", "simulated", "--processes", 1).summary
    assert summary["contacts"] == [] and summary["final_robot_error"] < 0.3
    assert_as_simulated(load_scenario(scenario), out)


def test_a_rule_that_raises_later_fails_the_run_and_says_where(small, out):
    options = ("--rule", f"{ROOT}/test/support/rules.py:Stumbles", "--processes", 1)
    with Swarm(small(periods=10), out, *options) as swarm:
        assert swarm.wait() == 1
    assert "raised ZeroDivisionError at rules.py" in swarm.output
    assert "Exact tracking" not in swarm.output


@pytest.mark.parametrize("options", [("--rate", 0), ("--robots", "simulated")])
def test_nothing_that_must_stop_a_robot_waits_its_turn_for_a_core(small, out, options):
    with Swarm(small(**PAIR), out, *options, "--processes", 1) as swarm:
        swarm.reach(1)
        policies = {os.sched_getscheduler(swarm.node(n).pid) for n in ("clock", "agent_2.agent")}
    usual = os.sched_getscheduler(0)
    assert policies == {
        os.SCHED_BATCH if "--rate" in options and usual == os.SCHED_OTHER else usual
    }


def test_overwhelmed_followers_are_captured_and_the_output_says_why(out):
    swarm = run_to_end("overwhelmed", out, "--periods", 2, "--processes", 1)
    assert "CAPTURED" in swarm.output and "Why: more than f = 2 liars send to" in swarm.output
    assert_as_simulated(load_scenario("overwhelmed", periods=2), out)


def test_the_ros_graph_is_the_digraph(small, out, probe):
    directed = {"kind": "circulant", "n": 7, "k": 3, "directed": True}
    scenario = small(graph=directed, adversaries="2:equivocate")
    shared = {f"/lab/{topic}" for topic in ("tick", "directive", "stop_request", "resumed")}
    expected = {f"/lab/agent_{a}": {*shared, f"/lab/agent_{a}/presence"} for a in range(1, 8)}
    for agent in range(4, 8):
        for sender in range(agent - 3, agent):
            private = f"/to_agent_{agent}" if sender == 2 else ""
            expected[f"/lab/agent_{agent}"].add(f"/lab/agent_{sender}/broadcast{private}")
    with Swarm(scenario, out, "--namespace", "lab") as swarm:
        swarm.reach(1)
        assert len(swarm.nodes()) == 9

        def discovered():
            found = probe.listening()
            return all(found.get(name, set()) >= topics for name, topics in expected.items())

        probe.spin_until(discovered, "the whole graph")
        assert probe.listening() == expected
        for topic in set().union(*expected.values()) - shared:
            (publisher,) = probe.get_publishers_info_by_topic(topic)
            assert topic.startswith(publisher.node_namespace + "/")


@pytest.mark.parametrize("formation", [{}, TURNING], ids=["plain", "turning"])
def test_an_executable_from_another_package_lies(small, out, tmp_path, formation):
    (tmp_path / "lib/liar_node").mkdir(parents=True)
    shutil.copy(ROOT / "examples/liar_node/liar.py", tmp_path / "lib/liar_node/liar")
    environment = os.environ | {
        "AMENT_PREFIX_PATH": f"{tmp_path}:{os.environ.get('AMENT_PREFIX_PATH', sys.prefix)}",
        "PATH": f"{sys.prefix}/bin:{os.environ['PATH']}",
    }
    options = ("--adversaries", "2:liar_node/liar", "--periods", 10, "--processes", 1)
    summary = run_to_end(small(**formation), out, *options, env=environment).summary
    assert (summary["converged_period"], summary["suspects"]) == (1, [2])


def test_names_that_ros_would_refuse(small, out):
    names = ["base station", "=1+1", "Zoë$(x)", "clock", "1e3"]
    graph = {"kind": "edges", "edges": [[names[0], name] for name in names[1:]]}
    scenario = small(graph=graph, leaders=names[:1], f=0, periods=2, frame="it's: #1")
    out = out.with_name("a 'b' $(c): d")
    run_to_end(scenario, out, "--processes", 1)
    assert_as_simulated(load_scenario(scenario), out)
