"""Tests that each node's docstring lists exactly its topics, services and parameters.

The real nodes are made in this process, in as many configurations as it takes to create every
topic. They share the probe's DDS participant, so nothing waits for discovery.
"""

import os
import re
import socket
from contextlib import ExitStack
from importlib import import_module

import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy

from msrpa_ros.formats.yaml_io import to_yaml
from msrpa_ros.nodes.__main__ import KINDS
from msrpa_ros.robots.settings import Body
from msrpa_ros.settings import list_settings
from support.driving import node as node_arguments
from support.maps import floor, pair
from support.probe import probing

HEADINGS = ["Publishes", "Subscribes", "Services", "Parameters"]
#: The names in an entry, then any types in brackets, then a few words.
ENTRY = re.compile(r"(?P<names>[\w/, ]+?)(?: \((?P<types>[^)]+)\))?: \S.*")
SWARM = "/lab"
AGENT = "/lab/agent_1"
#: What the docstrings call TYPE: the type of a topic that a parameter names.
ANY_TYPE = "std_msgs/msg/Bool"
POSE_TYPES = PoseStamped, PoseWithCovarianceStamped, Odometry
RCLPYS_PARAMETERS = {"use_sim_time", "start_type_description_service"}
GOAL = {"kind": "goal", "start": [0, 0], "speed": 1}


def read_docstring(docstring, kind):
    """Return what a docstring lists under each heading, in the form of `inspect_node`."""
    sections = dict(re.findall(r"(?m)^(\w+):\n((?:    .*\n)+)", docstring))
    assert list(sections) == HEADINGS
    listed = {heading: set() for heading in HEADINGS}
    for heading, text in sections.items():
        for line in re.sub(r"\n {8}", " ", text).splitlines():
            if line.strip() == "None.":
                continue
            entry = ENTRY.fullmatch(line.strip())
            assert entry, f"write `name (type): words`, not {line!r}"
            names = entry["names"].split(", ")
            if heading == "Parameters":
                listed[heading].update(names)
            else:
                types = entry["types"].split(" or ")
                listed[heading].update(f"{name} ({each})" for name in names for each in types)
    # A new robot setting is declared once, in `Body`, and so the docstrings do not repeat those.
    if "ROBOT_SETTINGS" in listed["Parameters"]:
        listed["Parameters"].remove("ROBOT_SETTINGS")
        for field, declared in list_settings(Body):
            if declared.node in ("", kind):
                listed["Parameters"].add(field.name)
    return listed


def describe(node, name, ros_type, latched=False):
    """Write a topic or service of `node` as a docstring does, such as `in_N (msrpa_ros/Tick)`."""
    name = name.removeprefix(f"{node.get_namespace()}/")
    name = re.sub(f"^{SWARM}/", "SWARM/", name)
    name = re.sub(r"^(agent_\d|lead|rover)/", "AGENT/", name)
    name = re.sub(r"_\d+$", "_N", name)
    type_name = f"{ros_type.__module__.partition('.')[0]}/{ros_type.__name__}"
    if type_name == ANY_TYPE.replace("/msg", ""):
        type_name = "TYPE"
    return f"{name} ({type_name}, latched)" if latched else f"{name} ({type_name})"


def inspect_node(node):
    """Return what a node really has under each heading, apart from what rclpy gives every node."""
    return {
        "Publishes": {
            describe(node, each.topic_name, each.msg_type, is_latched(each))
            for each in node.publishers
            if each.topic_name != "/parameter_events"
        },
        "Subscribes": {
            describe(node, each.topic_name, each.msg_type) for each in node.subscriptions
        },
        "Services": {
            describe(node, each.srv_name, each.srv_type)
            for each in node.services
            if not each.srv_type.__module__.startswith("rcl_interfaces")
        },
        "Parameters": set(node.get_parameters_by_prefix("")) - RCLPYS_PARAMETERS,
    }


def is_latched(publisher):
    return publisher.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL


class Bench:
    """Makes nodes of one kind, and gathers all that they have.

    Each `make_KIND` method makes that kind of node in all the configurations that matter.
    """

    def __init__(self, kind, probe, request):
        self.module = import_module(f"msrpa_ros.nodes.{kind}")
        self.found = {heading: set() for heading in HEADINGS}
        self._kind, self._probe, self._fixture = kind, probe, request.getfixturevalue
        self._small, self._folder = self._fixture("small"), self._fixture("tmp_path")

    def make(self, namespace=SWARM, poses=(), **parameters):
        """Make a node and note what it has, once it has subscribed to `poses`: (topic, type)."""
        probe, node_class = self._probe, getattr(self.module, f"{self._kind.title()}Node")
        with ExitStack() as cleanup:
            for topic, pose_type in poses:
                publisher = probe.create_publisher(pose_type, f"{namespace}/{topic}", 1)
                cleanup.callback(probe.destroy_publisher, publisher)
            # Nodes in one process share some topics, which only the first of them would create.
            self._fixture("monkeypatch").setattr("msrpa_ros.ros.node._shared", {})
            node = node_class(node_arguments(self._kind, namespace, **parameters)[1:])
            cleanup.callback(node.destroy_node)
            if poses:
                probe.executor.add_node(node)
                cleanup.callback(probe.executor.remove_node, node)
                wanted = {describe(node, *pose) for pose in poses}
                probe.spin_until(lambda: wanted <= inspect_node(node)["Subscribes"], "the poses")
            for heading, entries in inspect_node(node).items():
                self.found[heading] |= entries
            if self._kind == "viewer":
                node.close()  # its web server
            if self._kind == "gate":
                node._link.detach()  # or collecting it would close the test's standard input

    def make_agent(self):
        sensing = {"kind": "topic", "start": [0, 0], "tolerance": 0.1}
        scenario = self._small(leaders=[1, 2, 3, 4], reference=sensing)
        self.make(AGENT, scenario=scenario, keys=self._fixture("keys"))
        scenario = self._small(timing="clockless", reference=GOAL, adversaries="2:equivocate")
        self.make(AGENT, scenario=scenario, start=1.0)
        self.make(f"{SWARM}/agent_2", scenario=scenario, start=1.0)

    def make_clock(self):
        self.make(scenario=self._small(reference=GOAL))

    def make_controller(self):
        self.make(AGENT, avoid="scan", stamped=True)
        for pose_type in POSE_TYPES:
            poses = [("pose", pose_type), ("NEIGHBOUR", pose_type)]
            self.make(AGENT, poses, use_pose=True, avoid="poses", neighbours=["NEIGHBOUR"])

    def make_gate(self):
        """The gate expects its parent's socket as its standard input."""
        parent, child = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with parent, child, os.fdopen(os.dup(0)) as standard_input:
            os.dup2(child.fileno(), 0)
            try:
                self.make(topics=["TOPIC"], types=[ANY_TYPE], reliable=[True], services=["SERVICE"])
            finally:
                os.dup2(standard_input.fileno(), 0)

    def make_monitor(self):
        poses = [(f"agent_{number}/TRUTH", each) for number, each in enumerate(POSE_TYPES, 1)]
        given = {"robots": True, "truth": "TRUTH", "keys": self._fixture("keys")}
        self.make(SWARM, poses, scenario=self._small(), out=self._folder / "tracked", **given)
        lab, scenario = floor(self._folder, size=(4, 4)), self._folder / "routed.yaml"
        scenario.write_text(to_yaml(pair(str(lab), [1, 1], route="map", timing="clockless")))
        # Or a process that searches the map would outlive the test.
        self._fixture("monkeypatch").setattr(self.module, "search_aside", lambda _: None)
        self.make(scenario=scenario, start=1.0, out=self._folder / "routed")

    def make_operator(self):
        self.make(scenario=self._small(timing="clockless", reference=GOAL), start=1.0)

    def make_recorder(self):
        self.make(bag=self._folder / "bag", topics=["TOPIC"], types=[ANY_TYPE])

    def make_relay(self):
        self.make(AGENT)

    def make_robot(self):
        self.make(AGENT)
        self.make(AGENT, stamped=True, use_pose=True, use_truth=True, base_frame="a/base_link")

    def make_throttle(self):
        self.make(interval=0.1)

    def make_viewer(self):
        for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"):  # or it would open a browser
            self._fixture("monkeypatch").delenv(name, raising=False)
        self.make(scenario=self._small(), port=0)


@pytest.mark.parametrize("kind", KINDS)
def test_a_node_has_exactly_what_its_docstring_lists(kind, request):
    with probing(shared=True) as probe:
        bench = Bench(kind, probe, request)
        getattr(bench, f"make_{kind}")()
    listed = read_docstring(bench.module.__doc__, kind)
    for heading in HEADINGS:
        unlisted = bench.found[heading] - listed[heading]
        untrue = listed[heading] - bench.found[heading]
        assert not unlisted, f"nodes/{kind}.py must list these under {heading}"
        assert not untrue, f"nodes/{kind}.py lists these under {heading}, but no node made has them"
