"""Gives each node its parameters and remappings. This is where the digraph becomes the ROS graph.

The controllers and the simulated robots get theirs in robot_wiring.py.
"""

from collections.abc import Iterable
from functools import cached_property
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import TF_TOPICS, Node
from msrpa_ros.bringup.robot_wiring import choose_truth_topic
from msrpa_ros.checks.paths import find_longest_move
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.members import settings, topics
from msrpa_ros.members.messages import CLOCK, MONITOR
from msrpa_ros.parameters import defaults
from msrpa_ros.parameters.viewers import RecorderSettings, ViewerSettings
from msrpa_ros.results.folder import BAG, PARAMETERS, RESOLVED
from msrpa_ros.robots.geometry import RATE
from msrpa_ros.scenario.model import FOLLOWER, Scenario
from msrpa_ros.scenario.storage import hash_scenario
from msrpa_ros.settings import to_parameters
from msrpa_ros.view.browser.local_server import MISSING


def make_browser_view(
    scenario: Scenario, options: Options, folder: Path, warnings: list[str]
) -> list[Node]:
    """Return a list with the node of the browser view, or an empty one if it was not asked for.

    If the library viser is missing, the list is empty too, and a line is added to `warnings`.
    """
    if not options.view:
        return []
    if find_spec("viser") is None:
        warnings.append(f"the swarm runs without the browser view: {MISSING}")
        return []
    own = ViewerSettings(str(folder / RESOLVED), scenario.name, options.view_port)
    return [_make_swarm_node("viewer", own, options, {})]


def _make_swarm_node(kind: str, own: Any, options: Options, remappings: dict[str, str]) -> Node:
    """Return a node in the swarm's namespace, with the dataclass `own` as its parameters."""
    parameters = to_parameters(own) | {"use_sim_time": options.use_sim_time}
    return Node(kind, options.prefix, parameters, remappings)


class Wiring:
    """Works out the parameters and remappings of a run's nodes, but for controllers and robots.

    `folder` is the run's results folder, where the nodes find the scenario and save their state.
    """

    def __init__(self, scenario: Scenario, options: Options, folder: Path) -> None:
        self._scenario, self._options, self._folder = scenario, options, folder
        self._namespaces = {a: f"{options.prefix}/{name}" for a, name in scenario.names.items()}
        #: The liars that tell each receiver something else, and so have a topic for each.
        self._two_faced = {
            agent
            for agent, spec in scenario.adversaries.items()
            if spec.make and spec.make().two_faced
        }
        #: The parameters that the clock node shares with all other members.
        self._shared: dict[str, Any] = {
            "scenario": str(folder / RESOLVED),
            "fingerprint": hash_scenario(scenario),
            "keys": options.key_folder,
        }
        #: The parameters that the agents, the operator and the monitor share.
        self._member = self._shared | defaults.derive_member(scenario)
        if scenario.clockless:
            self._member |= {"start": options.start, "operator": True}
        self._record = str(folder / PARAMETERS / f"{CLOCK}.memory.json")
        host = options.host and f"_{list(scenario.hosts).index(options.host)}"
        self._throttled_clock = f"{options.prefix}/throttled_clock{host}"

    def make_agent(self, agent: AgentId) -> Node:
        """Return the plan's entry for an agent, with inputs remapped to its in-neighbours' topics.

        For an adversary that is another package's executable, the node's kind is "adversary".
        """
        scenario, senders = self._scenario, defaults.list_inputs(self._scenario, agent)
        remappings = self._remap_to_swarm(steering=scenario.knows_reference(agent))
        for number, sender in enumerate(senders):
            votes, pulse = self._name_edge(sender, agent), f"{self._namespaces[sender]}/pulse"
            remappings[f"in_{number}"] = votes if scenario.listens(agent) else pulse
        if agent in self._two_faced:
            for number, receiver in enumerate(scenario.graph.receivers(agent)):
                remappings[f"out_{number}"] = self._name_edge(agent, receiver)
        if agent in scenario.external:
            size = scenario.formation.size
            known = {"dimension": size, "inputs": len(senders), "eta": scenario.eta}
            calendar = {"start": self._options.start, "rate": scenario.rate}
            given = scenario.adversaries[agent].parameters
            parameters = {**known, **(calendar if scenario.clockless else {}), **given}
            return Node("adversary", self._namespaces[agent], parameters, remappings)

        own = defaults.derive_agent(scenario, agent) | self._member
        own["robot"], own["reference_speed"] = self._options.robots != "none", self._meant_speed
        own["memory"] = str(self._folder / PARAMETERS / f"{own['member']}.guard.memory.json")
        if scenario.roles[agent] == FOLLOWER and not scenario.rule:  # a rule is read from there
            own["scenario"] = ""
        # An agent takes its stamps from the ticks, so it is spared /clock.
        parameters = to_parameters(settings.AgentSettings(**own)) | {"use_sim_time": False}
        return Node("agent", self._namespaces[agent], parameters, remappings)

    def make_clock(self) -> Node:
        """Return the plan's entry for the clock node, with its parameters."""
        own = settings.ClockSettings(**self._shared, record=self._record)
        return _make_swarm_node("clock", own, self._options, {})

    def make_operator(self) -> Node:
        """Return the plan's entry for the operator, which supervises a clockless run.

        Its inputs are remapped to the leaders' `pulse` topics, which say what step each is in.
        """
        leaders = enumerate(self._scenario.leaders)
        inputs = {f"in_{number}": f"{self._namespaces[agent]}/pulse" for number, agent in leaders}
        own = settings.OperatorSettings(**self._member, member=CLOCK, record=self._record)
        return _make_swarm_node("operator", own, self._options, inputs)

    def make_monitor(self, viewers: Iterable[str] = ()) -> Node:
        """Return the plan's entry for the monitor.

        `viewers` names the programs, rviz2 or rqt_plot, that it waits for before the run begins.
        """
        own = settings.MonitorSettings(
            **self._member,
            member=MONITOR,
            out=str(self._folder),
            title=self._scenario.name,
            robots=self._options.robots != "none",
            simulated=self._options.robots == "simulated",
            truth=choose_truth_topic(self._scenario, self._options),
            viewers=list(viewers),
        )
        remappings = self._remap_to_swarm(steering=True) | TF_TOPICS
        return _make_swarm_node("monitor", own, self._options, remappings)

    def make_recorder(self) -> Node:
        """Return the plan's entry for the node that bags markers, errors, states and setpoints."""
        types = {
            f"{self._options.prefix}/markers": "visualization_msgs/msg/MarkerArray",
            f"{self._options.prefix}/tracking_error": "msrpa_ros/msg/TrackingError",
        }
        for namespace in self._namespaces.values():
            types[f"{namespace}/state"] = "msrpa_ros/msg/AgentState"
            types[f"{namespace}/setpoint"] = "geometry_msgs/msg/PoseStamped"
            if self._options.robots != "none":
                types[f"{namespace}/robot_state"] = "msrpa_ros/msg/RobotState"
        own = RecorderSettings(str(self._folder / BAG), list(types), list(types.values()))
        return _make_swarm_node("recorder", own, self._options, {})

    def make_throttle(self) -> Node:
        """Return the plan's entry for the node that republishes a simulator's /clock less often.

        Its rate is twice that of the robots' velocity commands or of the steps, whichever is
        higher.
        """
        own = {"interval": 1 / max(RATE, self._scenario.rate or 0) / 2, "use_sim_time": False}
        remappings = {"throttled_clock": self._throttled_clock}
        return Node("throttle", self._options.prefix, own, remappings)

    def use_throttle(self, node: Node) -> Node:
        """Return `node` with /clock remapped to the slower copy from this host's throttle node.

        A node without use_sim_time is returned unchanged.
        """
        simulated = node.parameters.get("use_sim_time")
        return node.add_remapping("/clock", self._throttled_clock) if simulated else node

    @cached_property
    def _meant_speed(self) -> float:
        """The longest distance that the scenario's reference moves in one period.

        An agent's guard lets setpoints move that far. It is 0 for a scenario without an
        `input_bound`, which needs no such figure. It is slow to find, and so is cached.
        """
        return find_longest_move(self._scenario)

    def _name_edge(self, sender: AgentId, receiver: AgentId) -> str:
        """Return the topic on which `receiver` hears the votes of `sender`."""
        private = f"/to_{self._scenario.names[receiver]}" if sender in self._two_faced else ""
        return f"{self._namespaces[sender]}/broadcast{private}"

    def _remap_to_swarm(self, steering: bool) -> dict[str, str]:
        """Return the remappings that join a member to the topics in the swarm's namespace.

        With `steering`, and if the user steers the swarm by goals, `tick` is remapped to the topic
        `steering`, whose ticks also carry the reference.
        """
        shared = {topic.name: f"{self._options.prefix}/{topic.name}" for topic in topics.SHARED}
        if steering and self._scenario.steered:
            shared[topics.TICK.name] = f"{self._options.prefix}/{topics.STEERING.name}"
        return shared
