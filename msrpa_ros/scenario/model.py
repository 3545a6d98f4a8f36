"""`Scenario`: the validated settings of a run, and what follows from them."""

import copy
import math
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from msrpa_ros.errors import blame_user_code
from msrpa_ros.formats.graph import AgentId, Graph
from msrpa_ros.formats.maps import OCCUPIED, GridMap
from msrpa_ros.protocol.adversary import Adversary, Compromised
from msrpa_ros.protocol.agent import Agent, Neighbourhood
from msrpa_ros.protocol.averaging import Average
from msrpa_ros.protocol.follower import Follower
from msrpa_ros.protocol.formation import DEFAULT, Formation
from msrpa_ros.protocol.leader import Leader
from msrpa_ros.protocol.links import Links
from msrpa_ros.protocol.references import Blurred, Reference, Sensed, Steered
from msrpa_ros.protocol.robustness import Adjacency, Percolation, find_threshold, percolate
from msrpa_ros.protocol.rule import Rule, RuleFollower
from msrpa_ros.protocol.scripted import Scripted, ShapeChanges
from msrpa_ros.protocol.values import Value
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.robots.roadmap import Roadmap
from msrpa_ros.robots.routers import Tour
from msrpa_ros.robots.settings import ControllerSettings
from msrpa_ros.robots.walls import Walls
from msrpa_ros.scenario.read_formation import Shapes
from msrpa_ros.scenario.read_links import SureEdges
from msrpa_ros.scenario.read_map import MAP, make_roadmap
from msrpa_ros.scenario.read_robots import TF, RobotSpec
from msrpa_ros.scenario.read_rule import RuleSpec

LEADER = "leader"
FOLLOWER = "follower"
ADVERSARY = "adversary"
ROLES = (LEADER, FOLLOWER, ADVERSARY)


@dataclass(frozen=True)
class AdversarySpec:
    """Says how one agent lies: as an `Adversary` object, or as another ROS package's executable."""

    #: What reports call this way of lying.
    kind: str
    #: Makes the `Adversary`. None for an executable.
    make: Callable[[], Adversary] | None
    #: The executable's package and name, and its further ROS parameters.
    executable: tuple[str, str] | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    #: Whether the agent gets its in-neighbours' messages even if it leads. Users' own liars do.
    overhears: bool = False


@dataclass(frozen=True)
class Timeouts:
    """How many seconds nodes wait for each other."""

    #: How long the roll call waits for all agents to answer.
    discovery: float
    #: How long an agent waits for a neighbour or the clock node.
    step: float
    #: How long a finite run may be without a clock node, or enough leaders, before it fails.
    clock: float


@dataclass(frozen=True, repr=False)
class Scenario:
    """The validated settings of a run. Get one from `load_scenario` or `make_scenario`.

    A scenario cannot be changed, but `load_scenario(scenario, ...)` makes a changed copy. Only the
    attributes below, and `setpoint`, are public. A state is a tuple of floats: the formation's
    centre, then any heading and shape.

    Attributes:
        name: The file's name without its suffix.
        agents: All agents, each a whole number or a name, in sorted order.
        leaders: The agents that know the reference, be they honest or not.
        roles: "leader", "follower" or "adversary" for each agent.
        f: The most liars that any one agent may hear.
        eta: The steps in a period, with `auto` worked out.
        input_bound: The furthest that a state may move in a period, or None for no limit.
        periods: The length of the run, or 0 if it is endless.
        seed: The seed for everything random.
        reference: Called with a period, it returns the state that the swarm should then have.
        tolerance: How far honest leaders may differ in a coordinate; None if they agree exactly.
        initial: The state in which each agent starts, unless it is an honest leader.
        offsets: The agents' places relative to the centre. An agent without one is at the centre.
        names: Each agent's ROS namespace, without a slash.
        frame: The coordinate frame of setpoints, goals and markers.
        hosts: The agents on each machine. Empty if the scenario names no machines.
        robots: The robots' settings, of which `origins` and `scan` are public.
        map: The occupancy grid, or None without one.

    >>> from msrpa_ros import load_scenario
    >>> scenario = load_scenario("paper_bounded")
    >>> len(scenario.agents), scenario.f, scenario.names[7], scenario.roles[7]
    (14, 2, 'agent_7', 'follower')
    """

    name: str
    graph: Graph
    leaders: list[AgentId]
    f: int
    eta: int
    input_bound: float | None
    periods: int
    seed: int
    reference: Reference
    #: The algorithm that honest followers run. None for MS-RPA.
    rule: RuleSpec | None
    tolerance: float | None
    initial: Mapping[AgentId, Value]
    adversaries: Mapping[AgentId, AdversarySpec]
    on_no_quorum: str
    timing: str
    #: On ROS, whether the run begins "running", or "stopped" until a first `resume`.
    begin: str
    #: Steps a second. None if the run goes as fast as it can.
    rate: float | None
    #: Whether the user gave `rate`, even as `rate: 0` for no rate at all.
    rate_given: bool
    shapes: Shapes
    #: What the numbers in a state mean.
    formation: Formation
    shape_changes: ShapeChanges
    frame: str
    links: Links
    hosts: Mapping[str, list[AgentId]]
    clock_host: str
    robots: RobotSpec
    map: GridMap | None
    route: str
    timeouts: Timeouts
    names: Mapping[AgentId, str]
    #: What was skipped or assumed in reading the scenario, by top-level key.
    notes_on: Mapping[str, list[str]]
    #: The guesses about the graph that could change a verdict, each with the key that settles it.
    assumptions: list[str]
    #: All the scenario's keys, in the canonical form in which they are saved; see fields.py.
    resolved: Mapping[str, Any]

    def __repr__(self) -> str:
        return f"<Scenario {self.name}: {len(self.agents)} agents, f={self.f}, eta={self.eta}>"

    @property
    def agents(self) -> list[AgentId]:
        """All agents of the graph, in sorted order with numbers before names."""
        return self.graph.agents

    @property
    def notes(self) -> list[str]:
        """Sentences for the user on what was skipped or assumed in reading the scenario."""
        return [note for notes in self.notes_on.values() for note in notes]

    @property
    def dimension(self) -> int:
        """How many coordinates a position has, from 1 to 3.

        An agent's state may have more numbers than this, for the formation's heading and shape.
        """
        return self.formation.dimension

    @property
    def offsets(self) -> Mapping[AgentId, Value]:
        """Each agent's offset from the formation's centre in the default shape.

        An agent that is not listed stands at the centre.
        """
        return self.shapes[DEFAULT]

    @property
    def realtime(self) -> bool:
        """Whether agents relay votes at once and wait for nobody: any timing but lockstep."""
        return self.timing != "lockstep"

    @property
    def clockless(self) -> bool:
        """Whether there is no clock node, so that each agent steps by its host's own time."""
        return self.timing == "clockless"

    @property
    def period_length(self) -> float:
        """The seconds that a period lasts, or 0 if the run goes as fast as it can."""
        return self.eta / self.rate if self.rate else 0.0

    @property
    def max_skew(self) -> float | None:
        """The seconds by which hosts' times may differ in a clockless run; otherwise None."""
        return self.period_length / 2 if self.clockless else None

    @cached_property
    def error_bound(self) -> float:
        """The tracking error that honest leaders' disagreement can cause. 0 if they agree exactly.

        Leaders may differ by the scenario's `tolerance` in each coordinate, so their values lie in
        a box with sides of that length, and the bound is its diagonal. If the formation turns, the
        heading's two numbers lie in such a box too, whose diagonal is added.
        """
        heading = math.sqrt(2) if self.formation.radius else 0.0
        return (self.tolerance or 0.0) * (math.sqrt(self.dimension) + heading)

    @property
    def threshold(self) -> int:
        """The r for which the graph must be strongly r-robust for tracking to be guaranteed.

        Each follower must then hear r agents that get the leaders' value before it does. r is 2f +
        1, or 3f + 1 if honest leaders' values may differ within a tolerance.
        """
        return find_threshold(self.f, self.tolerance)

    @property
    def sensed(self) -> bool:
        """Whether each leader measures a target for itself, as with a reference of kind `topic`."""
        return isinstance(self.reference, Sensed)

    @property
    def steered(self) -> bool:
        """Whether the swarm follows goals that a user sends, as with a reference of kind `goal`."""
        return isinstance(self.reference, Steered)

    @cached_property
    def walls(self) -> Walls | None:
        """The map's occupied cells, or None without a map. An unknown cell is no wall."""
        if self.map is None:
            return None
        return Walls(self.map.cells == OCCUPIED, self.map.resolution, Pose(*self.map.origin))

    @cached_property
    def roadmap(self) -> Roadmap | None:
        """The route planner for a single robot, or None unless the scenario has `route: map`.

        The formation's centre has a planner of its own, within `reference`.
        """
        if self.map is None or self.route != MAP:
            return None
        return make_roadmap(self.map, self.robots, spare=3 * self.robots.radius)

    @property
    def tour(self) -> list[Value]:
        """The corners of the formation's route through its waypoints, round the map's walls.

        The list is empty unless the scenario has `route: map` and a reference of waypoints.
        """
        script = self.reference.script if isinstance(self.reference, Scripted) else self.reference
        return script.points if isinstance(script, Tour) else []

    @cached_property
    def sure_edges(self) -> SureEdges:
        """The graph's reliable edges: those that no outage cuts and that stay in radio range."""
        return SureEdges(self.graph, self.names, self.links, self.shapes, self.periods)

    @property
    def leader_indices(self) -> list[int]:
        """The index of each leader in `agents`."""
        return [self.graph.index[leader] for leader in self.leaders]

    def percolate(self, sends_to: Adjacency | None = None) -> Percolation:
        """Find which followers the leaders' value is sure to reach despite liars, and when.

        `sends_to` lists each agent's receivers, as indices into `agents`. By default it has the
        graph's edges that no outage cuts and that stay within radio range.
        """
        return percolate(sends_to or self.sure_edges.sends_to, self.leader_indices, self.threshold)

    @cached_property
    def roles(self) -> dict[AgentId, str]:
        """Each agent's role: "leader", "follower" or "adversary".

        A leader that lies counts as an adversary.
        """
        roles = dict.fromkeys(self.agents, FOLLOWER) | dict.fromkeys(self.leaders, LEADER)
        return roles | dict.fromkeys(self.adversaries, ADVERSARY)

    def list_agents(self, role: str) -> list[AgentId]:
        """Return the agents whose `role` is "leader", "follower" or "adversary".

        An agent that lies counts only as an adversary.
        """
        return [agent for agent, its_role in self.roles.items() if its_role == role]

    @cached_property
    def external(self) -> list[AgentId]:
        """The adversaries that run as other ROS packages' executables."""
        return [agent for agent, spec in self.adversaries.items() if spec.make is None]

    def leads(self, agent: AgentId) -> bool:
        """Tell whether the agent is among the `leaders`, be it honest or not."""
        return self.roles[agent] != FOLLOWER and agent in self.leaders

    def knows_reference(self, agent: AgentId) -> bool:
        """Tell whether the agent is given the reference, and need not learn it from neighbours.

        Leaders are given it. So are liars under a rule other than MS-RPA, which has no quorum from
        which they could learn it.
        """
        return self.leads(agent) or (self.rule is not None and agent in self.adversaries)

    def listens(self, agent: AgentId) -> bool:
        """Tell whether the agent gets its in-neighbours' messages.

        Followers do, honest or not. A leader needs none, and gets them only if it is a liar that
        the user wrote.
        """
        spec = self.adversaries.get(agent)
        return not self.leads(agent) or (spec is not None and spec.overhears)

    def get_start(self, agent: AgentId) -> Value:
        """Return the agent's state before the first step."""
        return self.reference(0) if self.roles[agent] == LEADER else self.initial[agent]

    def get_offset(self, agent: AgentId) -> Value:
        """Return the agent's offset from the formation's centre in the default shape."""
        return self.offsets.get(agent, (0.0,) * self.dimension)

    def get_offsets(self, agent: AgentId) -> list[Value]:
        """Return the agent's offset from the centre in each shape, the default shape first."""
        return [shape.get(agent, (0.0,) * self.dimension) for shape in self.shapes.values()]

    def setpoint(self, agent: AgentId, state: Value) -> Value:
        """Return the position that the agent's robot should drive to when the agent has `state`."""
        return self.formation.to_place(state, self.get_offsets(agent))

    def make_controller_settings(self, agent: AgentId, simulated: bool) -> ControllerSettings:
        """Return the settings of an agent's robot controller, as far as the scenario decides them.

        They serve on ROS and in memory alike. With `avoid: poses`, their `neighbours` are the other
        agents' ROS names, which bringup later turns into the topics of those robots' poses.
        """
        robots, avoid = self.robots, self.robots.get_avoidance(agent, simulated)
        tracking = avoid == "poses"
        return ControllerSettings(
            **robots.body_settings,
            origin=list(robots.origins.get(agent, ())),
            scan_origin=list(robots.scan_origin),
            obstacles=[number for disc in robots.obstacles if tracking for number in disc],
            use_pose=robots.pose not in (None, TF),
            frame=self.frame,
            rehearsal=simulated,
            setpoint_timeout=robots.timeout + 2 * self.period_length,
            odom_timeout=robots.timeout,
            period=self.period_length,
            use_odom=robots.odom is not None,
            pose_from_tf=robots.pose == TF,
            scan_origin_from_tf=robots.scan_origin_from_tf,
            avoid=avoid,
            neighbours=[self.names[a] for a in self.agents if a != agent] if tracking else [],
        )

    def copy_reference(self) -> Reference:
        """Return a copy of the reference, which one member can steer without affecting others."""
        return copy.copy(self.reference)

    def make_agent(
        self, agent: AgentId, reference: Reference | None = None, on_ros: bool = False
    ) -> Agent:
        """Make the leader, follower or adversary object that runs the protocol for an agent.

        A leader follows `reference`, by default the scenario's, with any noise of its own added.
        If `on_ros`, the agent knows its in-neighbours by their ROS names.
        """
        honest: Agent
        initial, bound, spec = self.initial[agent], self.input_bound, self.adversaries.get(agent)
        if self.knows_reference(agent):
            seen, seed = reference or self.reference, f"noise {self.seed} {agent}"
            if seen.noise:
                seen = Blurred(seen, seen.noise, seed, self.formation.measured)
            honest = Leader(seen)
        elif self.rule:
            neighbours = self._list_neighbours(agent, on_ros)
            honest = RuleFollower(self.make_rule(self.rule), neighbours, self.f, initial, bound)
        else:
            honest = Follower(self.f, initial, bound, self.on_no_quorum, self.tolerance)
        if spec is None or spec.make is None:
            return honest
        neighbours = self._list_neighbours(agent, on_ros)
        return Compromised(honest, spec.make(), initial, neighbours, spec.overhears)

    def make_rule(self, spec: RuleSpec) -> Rule:
        """Make one follower's instance of `spec`, an algorithm that runs in place of MS-RPA."""
        with blame_user_code(f"the rule {spec.name}"):
            rule = spec.make()
        if isinstance(rule, Average):
            rule.width = self._max_in_degree
        return rule

    @cached_property
    def _max_in_degree(self) -> int:
        """The most in-neighbours that any honest follower has."""
        return max((len(self.graph.senders(a)) for a in self.list_agents(FOLLOWER)), default=0)

    def _list_neighbours(self, agent: AgentId, on_ros: bool) -> Neighbourhood:
        """Return the agent's in-neighbours and the agents that it sends to.

        The in-neighbours are looked up by their ROS names if `on_ros`, and otherwise by their ids.
        """
        heard = self.graph.senders(agent)
        senders: dict[Hashable, AgentId] = {self.names[a] if on_ros else a: a for a in heard}
        return Neighbourhood(agent, senders, self.graph.receivers(agent), f"{self.seed} {agent}")
