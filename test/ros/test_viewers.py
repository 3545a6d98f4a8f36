"""Tests how a run begins and ends when a viewer was asked for."""

import os
from contextlib import ExitStack

import pytest
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker, MarkerArray

from msrpa_ros.parameters.viewers import name_viewer_token
from msrpa_ros.process.reservation import reserve
from msrpa_ros.ros import audience
from msrpa_ros.ros.node import SwarmNode
from support import viewers
from support.probe import probing
from support.swarm import PAIR, Swarm


@pytest.mark.parametrize("person", [True, False])
def test_a_run_waits_for_its_viewer_which_then_stays_for_a_person(small, out, tmp_path, person):
    env = os.environ | viewers.install(tmp_path, rviz2=viewers.SLOW)
    go = tmp_path / "lib/rviz2/rviz2.go"
    with ExitStack() as stack:
        prefix = stack.enter_context(viewers.at_a_terminal()) if person else ()
        run = small(**PAIR, periods=1), out, "--rviz", "--processes", 1
        swarm = stack.enter_context(Swarm(*run, env=env, prefix=prefix))
        swarm.says("waiting up to 20 s for rviz2")
        assert swarm.period < 1
        go.touch()
        if person:
            swarm.says("close the viewer")
            (left,) = swarm.nodes()
            assert str(out / "parameters/swarm.rviz") in left.cmdline()
            go.unlink()
        assert swarm.wait() == 0 and swarm.summary["complete"] and not swarm.nodes()
        assert "not waiting" not in swarm.output


def test_the_wait_ends_when_the_viewer_dies_or_takes_too_long():
    with probing(shared=True) as probe, reserve(name_viewer_token("out", "rviz2")):
        probe.executor.add_node(node := SwarmNode("monitor", []))
        waiting = audience.Audience(node, ["rviz2", "rqt_plot"], "out")
        beats = 0
        while waiting.awaited and beats < 1000:
            waiting.on_beat()
            assert "rqt_plot" not in waiting.awaited  # nobody holds its token
            beats += 1
        assert beats == 80


def test_the_markers_replace_an_earlier_runs_and_tell_of_a_stop(small, out, probe):
    arrays = probe.collect(MarkerArray, "markers")

    def sentence():
        return next((m for m in arrays[-1].markers if m.ns == "status"), None) if arrays else None

    with Swarm(small(**PAIR, periods=0, rate=20), out, "--processes", 1) as swarm:
        probe.spin_until(lambda: sentence() and "exactly on course" in sentence().text, "all well")
        assert arrays[0].markers[0].action == Marker.DELETEALL
        assert sentence().color.g > sentence().color.r
        client = probe.create_client(Trigger, "stop")
        probe.ask(lambda: client.call_async(Trigger.Request()))
        probe.spin_until(lambda: sentence().text.startswith("The swarm is stopped"), "the stop")
        assert sentence().color.r > sentence().color.g
        assert swarm.stop() == 0
        probe.spin_until(lambda: sentence().text.startswith("The run is over"), "the end")
