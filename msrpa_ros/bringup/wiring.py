"""Each node's parameters and remappings. This is where the digraph becomes the ROS graph.

The parameters of the nodes that record and show a run.
"""

from collections.abc import Iterable
from dataclasses import asdict, replace
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import TF_TOPICS, Node, Process
from msrpa_ros.bringup.robot_wiring import truth_topic
from msrpa_ros.checks.paths import meant_speed
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.members import settings, topics
from msrpa_ros.members.messages import CLOCK, MONITOR
from msrpa_ros.parameters import defaults
from msrpa_ros.parameters.viewers import RecorderSettings, ViewerSettings
from msrpa_ros.results.folder import BAG, PARAMETERS, RESOLVED
from msrpa_ros.robots.geometry import RATE
from msrpa_ros.scenario.model import FOLLOWER, Scenario
from msrpa_ros.scenario.storage import fingerprint
from msrpa_ros.view.browser.local_server import MISSING


def recorder(scenario: Scenario, options: Options, folder: Path) -> Node:
    topics = {
        f"{options.prefix}/markers": "visualization_msgs/msg/MarkerArray",
        f"{options.prefix}/tracking_error": "msrpa_ros/msg/TrackingError",
    }
    for name in scenario.names.values():
        topics[f"{options.prefix}/{name}/state"] = "msrpa_ros/msg/AgentState"
        topics[f"{options.prefix}/{name}/setpoint"] = "geometry_msgs/msg/PoseStamped"
        if options.robots != "none":
            topics[f"{options.prefix}/{name}/robot_state"] = "msrpa_ros/msg/RobotState"
    settings = RecorderSettings(str(folder / BAG), list(topics), list(topics.values()))
    return Node(
        "recorder", options.prefix, asdict(settings) | {"use_sim_time": options.use_sim_time}
    )


def browser_view(
    scenario: Scenario, options: Options, folder: Path, warnings: list[str]
) -> list[Process]:
    """Return the viewer, if it was asked for. It has its own process, so it can hold up nobody."""
    if not options.view:
        return []
    if find_spec("viser") is None:
        warnings.append(f"the swarm runs without the browser view: {MISSING}")
        return []
    settings = ViewerSettings(str(folder / RESOLVED), scenario.name, options.view_port)
    node = Node("viewer", options.prefix, asdict(settings) | {"use_sim_time": options.use_sim_time})
    return [Process.of("viewer", "other", [node], folder, options.log_level)]


class Wiring:
    def __init__(self, scenario: Scenario, options: Options, folder: Path) -> None:
        self._scenario, self._options, self._folder = scenario, options, folder
        self._prefix = options.prefix
        self._two_faced = {
            agent
            for agent, spec in scenario.adversaries.items()
            if spec.make and spec.make().two_faced
        }

    def namespace(self, agent: AgentId) -> str:
        return f"{self._prefix}/{self._scenario.names[agent]}"

    def _edge_topic(self, sender: AgentId, receiver: AgentId) -> str:
        topic = f"{self.namespace(sender)}/broadcast"
        return (
            f"{topic}/to_{self._scenario.names[receiver]}" if sender in self._two_faced else topic
        )

    def agent(self, agent: AgentId) -> Node:
        scenario, senders = self._scenario, defaults.heard_by(self._scenario, agent)
        remappings = self._swarm_topics(steering=scenario.knows_reference(agent))
        for number, sender in enumerate(senders):
            votes, pulse = self._edge_topic(sender, agent), f"{self.namespace(sender)}/pulse"
            remappings[f"in_{number}"] = votes if scenario.listens(agent) else pulse
        if agent in self._two_faced:
            for number, receiver in enumerate(scenario.graph.receivers(agent)):
                remappings[f"out_{number}"] = self._edge_topic(agent, receiver)
        if agent in scenario.external:
            size = scenario.formation.size
            known = {"dimension": size, "inputs": len(senders), "eta": scenario.eta}
            calendar = {"start": self._options.start, "rate": scenario.rate}
            given = scenario.adversaries[agent].parameters
            parameters = {**known, **(calendar if scenario.clockless else {}), **given}
            return Node("adversary", self.namespace(agent), parameters, remappings)

        own = defaults.of_agent(scenario, agent) | self._member
        own["robot"], own["reference_speed"] = self._options.robots != "none", self._meant_speed
        own["memory"] = str(self._folder / PARAMETERS / f"{own['member']}.guard.memory.json")
        if scenario.roles[agent] == FOLLOWER and not scenario.rule:  # a rule is read from there
            own["scenario"] = ""
        # An agent takes its stamps from the ticks, so it is spared /clock.
        parameters = asdict(settings.AgentSettings(**own)) | {"use_sim_time": False}
        return Node("agent", self.namespace(agent), parameters, remappings)

    def clock(self) -> Node:
        return self._timed("clock", settings.ClockSettings(**self._shared, record=self._record), {})

    def operator(self) -> Node:
        inputs = {
            f"in_{number}": f"{self.namespace(leader)}/pulse"
            for number, leader in enumerate(self._scenario.leaders)
        }
        return self._timed(
            "operator",
            settings.OperatorSettings(**self._member, member=CLOCK, record=self._record),
            inputs,
        )

    def monitor(self, viewers: Iterable[str] = ()) -> Node:
        parameters = settings.MonitorSettings(
            **self._member,
            member=MONITOR,
            out=str(self._folder),
            title=self._scenario.name,
            robots=self._options.robots != "none",
            simulated=self._options.robots == "simulated",
            truth=truth_topic(self._scenario, self._options),
            viewers=list(viewers),
        )
        return self._timed("monitor", parameters, self._swarm_topics(steering=True) | TF_TOPICS)

    def throttle(self) -> Node:
        """Return the node that passes /clock on, twice for each command or step."""
        interval = 1 / max(RATE, self._scenario.rate or 0) / 2
        topics = {"throttled_clock": self._throttled_clock}
        return Node("throttle", self._prefix, {"interval": interval, "use_sim_time": False}, topics)

    def throttled(self, node: Node) -> Node:
        """Have a node that uses simulated time get it from this host's throttle."""
        if not node.parameters.get("use_sim_time"):
            return node
        return replace(node, remappings={**node.remappings, "/clock": self._throttled_clock})

    @property
    def _throttled_clock(self) -> str:
        host = self._options.host and f"_{list(self._scenario.hosts).index(self._options.host)}"
        return f"{self._prefix}/throttled_clock{host}"

    @cached_property
    def _meant_speed(self) -> float:
        return meant_speed(self._scenario)

    @cached_property
    def _shared(self) -> dict[str, Any]:
        return {
            "scenario": str(self._folder / RESOLVED),
            "fingerprint": fingerprint(self._scenario),
            "keys": self._options.key_folder,
        }

    @property
    def _member(self) -> dict[str, Any]:
        planned = (
            {"start": self._options.start, "operator": True} if self._scenario.clockless else {}
        )
        return self._shared | defaults.of_member(self._scenario) | planned

    @property
    def _record(self) -> str:
        return str(self._folder / PARAMETERS / f"{CLOCK}.memory.json")

    def _swarm_topics(self, steering: bool) -> dict[str, str]:
        """Return a member's remappings to the swarm's topics. Not all may hear the `steering`."""
        shared = {topic.name: f"{self._prefix}/{topic.name}" for topic in topics.SHARED}
        if steering and self._scenario.steered:
            shared[topics.TICK.name] = f"{self._prefix}/{topics.STEERING.name}"
        return shared

    def _timed(self, kind: str, parameters: Any, remappings: dict[str, str]) -> Node:
        timed = asdict(parameters) | {"use_sim_time": self._options.use_sim_time}
        return Node(kind, self._prefix, timed, remappings)
