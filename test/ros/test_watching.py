"""Tests what a run publishes and records for people to watch: markers, diagnostics and the bag."""

import math
import os
import re

import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from visualization_msgs.msg import Marker, MarkerArray

from msrpa_ros import load_scenario, msg
from msrpa_ros.share import find_rviz_layout
from support import viewers
from support.probe import position
from support.swarm import Swarm, read_states, run_to_end, wait_until

LAYOUT = yaml.safe_load(find_rviz_layout().read_text())["Visualization Manager"]
(DISPLAY,) = [d for d in LAYOUT["Displays"] if d["Class"] == "rviz_default_plugins/MarkerArray"]
(GOAL_TOOL,) = [t for t in LAYOUT["Tools"] if t["Class"] == "rviz_default_plugins/SetGoal"]
LIARS = {"adversaries": "2:malformed,7:equivocate"}


def numbers_in(message):
    for name in message.get_fields_and_field_types():
        value = getattr(message, name)
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, float):
                yield item
            elif hasattr(item, "get_fields_and_field_types"):
                yield from numbers_in(item)


def assert_rviz_would_draw(array):
    names = [(marker.ns, marker.id) for marker in array.markers]
    assert len(set(names)) == len(names)
    for marker in array.markers:
        assert marker.header.frame_id == LAYOUT["Global Options"]["Fixed Frame"]
        assert all(map(math.isfinite, numbers_in(marker)))
        turn = marker.pose.orientation
        assert math.hypot(turn.x, turn.y, turn.z, turn.w) == pytest.approx(1)
        if marker.action == Marker.ADD:
            assert marker.color.a > 0 and max(marker.scale.x, marker.scale.z) > 0
            if marker.type == Marker.LINE_LIST:
                assert marker.points and len(marker.points) % 2 == 0
            if marker.type == Marker.LINE_STRIP:
                assert len(marker.points) > 1


@pytest.fixture
def ring(variant):
    """`formation` with half of its robots, for whom f = 2 still holds."""

    def save(**keys):
        return variant("formation", graph={"kind": "complete", "n": 7}, **LIARS | keys)

    return save


@pytest.mark.parametrize("robots", ["none", "simulated"])
def test_markers_and_diagnostics_show_the_liars(variant, ring, out, probe, robots):
    scenario = variant("formation_3d", **LIARS) if robots == "none" else ring()
    arrays = probe.collect(MarkerArray, DISPLAY["Topic"]["Value"])
    reports = probe.collect(DiagnosticArray, "/diagnostics")
    with Swarm(scenario, out, "--robots", robots, "--processes", 1, "--periods", 0) as swarm:
        probe.spin_until(
            lambda: swarm.period > 5 and len(reports) > 1 and len(arrays) > 5, "some periods"
        )
        now = probe.get_clock().now().to_msg().sec  # the probe may be far behind in reading
        probe.spin_until(
            lambda: min(m.header.stamp.sec for m in (arrays[-1].markers[0], reports[-1])) > now,
            "markers and diagnostics from after those",
        )
        swarm.stop()
    for array in arrays:
        assert_rviz_would_draw(array)
    shown = [marker for marker in arrays[-1].markers if marker.action == Marker.ADD]
    assert {marker.ns for marker in shown} == set(DISPLAY["Namespaces"])
    labels = {marker.id: marker.text for marker in shown if marker.ns == "labels"}
    assert {labels[marker.id] for marker in shown if marker.ns == "suspects"} == {"2", "7"}
    red = {labels[m.id] for m in shown if m.ns == "robots" and m.color.r > 0.8 > m.color.g}
    assert red == {"2", "7"}

    status = {status.hardware_id: status for status in reports[-1].status}
    facts = {pair.key: pair.value for pair in status["/agent_6"].values}
    assert (facts["quorum"], facts["suspects"]) == ("true", "2, 7")
    assert "accused by 6" in status["/agent_7"].message
    assert status["/agent_6"].level == DiagnosticStatus.WARN
    of_swarm = {pair.key: pair.value for pair in status["/monitor"].values}
    assert "lying: agents 2 and 7" in of_swarm["votes"] and of_swarm["swarm"]
    assert len(status.keys() - {"/monitor"}) == len(labels)


def test_what_the_viewers_are_told_to_show_exists(out, probe, tmp_path):
    environment = os.environ | viewers.install(tmp_path, rviz2=viewers.DEAD, rqt_plot=viewers.DEAD)
    options = ("--rviz", "--rqt-plot", "--namespace", "lab", "--processes", 1)
    with Swarm("steering", out, *options, env=environment) as swarm:
        wait_until(lambda: len(list(tmp_path.glob("lib/*/*.args"))) == 2, "the viewers")
        assert "__ns:=/lab" in (tmp_path / "lib/rviz2/rviz2.args").read_text()
        markers, goals = (f"/lab/{part['Topic']['Value']}" for part in (DISPLAY, GOAL_TOOL))
        probe.spin_until(lambda: probe.count_publishers(markers), markers)
        probe.spin_until(lambda: probe.count_subscribers(goals), goals)

        plotted = (tmp_path / "lib/rqt_plot/rqt_plot.args").read_text()
        curves = re.findall(r"(\S+)/(\w+)(?:\[(\d)\])?\s", plotted)
        assert len(curves) == 6
        for topic, field, index in curves:
            (publisher,) = probe.spin_until(
                lambda t=topic: probe.get_publishers_info_by_topic(t), topic
            )
            messages = probe.collect(getattr(msg, publisher.topic_type.split("/")[-1]), topic)
            first = probe.spin_until(lambda messages=messages: messages, topic)[0]
            value = getattr(first, field)
            assert isinstance(value[int(index)] if index else value, float)
            assert abs(first.header.stamp.sec - probe.get_clock().now().nanoseconds / 1e9) < 600
        assert swarm.stop() == 0  # so the viewers' exits did not end it
        assert swarm.summary["periods"] > 0 and "not waiting" not in swarm.output


def test_the_layout_leaves_no_flag_of_the_window_unset():
    window = yaml.safe_load(find_rviz_layout().read_text())["Window Geometry"]
    assert window["Hide Left Dock"] is window["Hide Right Dock"] is False


def test_another_library_reads_the_bag(out, ring):
    obstacles = [{"center": [5, 0], "radius": 0.5}]
    scenario = ring(obstacles=obstacles, periods=8, adversaries="2:constant")
    run_to_end(scenario, out, "--record", "--robots", "simulated", "--processes", 1)
    bag = {}
    with (out / "bag/bag.mcap").open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()], validate_crcs=True)
        for _, channel, _, message in reader.iter_decoded_messages():
            bag.setdefault(channel.topic, []).append(message)
    offsets = load_scenario(scenario).offsets
    for agent, states in read_states(out).items():
        assert {m.period: tuple(m.value) for m in bag[f"/agent_{agent}/state"]} == states
        (x, y), (dx, dy) = states[8], offsets[int(agent)]
        assert position(bag[f"/agent_{agent}/setpoint"][-1]) == (x + dx, y + dy, 0)
    markers = {(marker.ns, marker.id): marker for marker in bag["/markers"][-1].markers}
    assert {space for space, _ in markers} == {*DISPLAY["Namespaces"], "obstacles"}
    assert markers["obstacles", 0].pose.position.x == 5
    drawn = position(markers["robots", 6])[:2]
    assert drawn in [tuple(state.pose[:2]) for state in bag["/agent_7/robot_state"]]
    about = yaml.safe_load((out / "bag/metadata.yaml").read_text())["rosbag2_bagfile_information"]
    assert about["storage_identifier"] == "mcap"
    assert about["message_count"] == sum(map(len, bag.values()))
