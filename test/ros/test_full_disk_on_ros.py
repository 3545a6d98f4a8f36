"""Tests runs on DDS whose disk fills up while they record their results."""

import signal

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus

from msrpa_ros.msg import TrackingError
from msrpa_ros.results.saved import read_results
from support.disks import fill, small_disk
from support.swarm import Swarm


def test_an_endless_run_outlives_its_disk_and_names_a_dead_controller(out, probe, small):
    errors = probe.collect(TrackingError, "/tracking_error")
    arrays = probe.collect(DiagnosticArray, "/diagnostics")

    def error_of(name):
        statuses = arrays[-1].status if arrays else []
        bad = (s for s in statuses if s.level == DiagnosticStatus.ERROR)
        return next((status.message for status in bad if status.hardware_id == name), "")

    scenario = small(timing="realtime", rate=10, offsets={"kind": "line", "spacing": 1})
    options = ("--record", "--robots", "simulated", "--processes", 1)
    with small_disk(out, "1m"), Swarm(scenario, out, *options) as swarm:
        swarm.reach(3)
        fill(out)
        probe.spin_until(lambda: "not recording" in error_of("/monitor"), "diagnostics to say so")
        swarm.says("(NOT RECORDING)")
        controllers = swarm.node("agent_4.controller")
        controllers.send_signal(signal.SIGSTOP)
        probe.spin_until(lambda: "controller is dead" in error_of("/agent_4"), "its silence")
        controllers.send_signal(signal.SIGCONT)
        since = probe.spin_until(lambda: errors, "an error")[-1].period
        probe.spin_until(lambda: errors[-1].period > since + 3, "the swarm to go on")
        assert swarm.stop() == 0
        summary = swarm.summary
        assert {"bag", "robots.csv", "plot.png"} <= summary["unrecorded"].keys()
        assert "4" in summary["robot_faults"] and read_results(out).periods[:4] == [0, 1, 2, 3]
    assert "NOT RECORDED" in swarm.output and "Exact tracking" not in swarm.output


def test_a_finite_run_on_a_full_disk_fails(out, small):
    with small_disk(out, "1m"), Swarm(small(periods=15), out, "--processes", 1) as swarm:
        swarm.says("6 agents")  # its parameters are written, and its nodes are yet to start
        fill(out)
        assert swarm.wait() == 1
    assert "NOT RECORDED" in swarm.output and "No space left" in swarm.output
