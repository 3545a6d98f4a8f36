"""A scenario once it has been read and found sound."""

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
from msrpa_ros.protocol.robustness import threshold
from msrpa_ros.protocol.rule import Rule, RuleFollower
from msrpa_ros.protocol.scripted import Scripted, ShapeChanges
from msrpa_ros.protocol.values import Value
from msrpa_ros.robots.geometry import Pose
from msrpa_ros.robots.roadmap import Roadmap
from msrpa_ros.robots.routers import Tour
from msrpa_ros.robots.settings import ControllerSettings
from msrpa_ros.robots.walls import Walls
from msrpa_ros.scenario.read_formation import Shapes
from msrpa_ros.scenario.read_map import MAP, STRAIGHT, roadmap_of
from msrpa_ros.scenario.read_robots import TF, RobotSpec
from msrpa_ros.scenario.read_rule import RuleSpec
from msrpa_ros.scenario.sure_edges import SureEdges

LEADER, FOLLOWER, ADVERSARY = ROLES = ("leader", "follower", "adversary")


@dataclass(frozen=True)
class AdversarySpec:
    kind: str
    #: Makes the adversary. None for a ROS executable, which is (package, name) instead.
    make: Callable[[], Adversary] | None
    executable: tuple[str, str] | None = None
    parameters: Mapping[str, Any] = field(default_factory=dict)
    #: Whether it gets its in-neighbours' messages even in a leader's place. Users' own do.
    overhears: bool = False


@dataclass(frozen=True)
class Timeouts:
    discovery: float
    step: float
    clock: float


@dataclass(frozen=True, repr=False)
class Scenario:
    """Everything about a run. Get one from `load_scenario` or `make_scenario`.

    The attributes are the keys of docs/scenarios.md, with `eta: auto` worked out.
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
    #: What honest followers do; None for MS-RPA.
    rule: RuleSpec | None
    #: How far honest leaders may differ in a coordinate; None if they agree bit for bit.
    tolerance: float | None
    initial: Mapping[AgentId, Value]
    adversaries: Mapping[AgentId, AdversarySpec]
    on_no_quorum: str
    timing: str
    #: On ROS, whether the run begins "running", or "stopped" until a first `resume`.
    begin: str
    rate: float | None
    #: Whether it was asked for, as with `rate: 0` for no rate at all.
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
    timeouts: Timeouts
    #: Each agent's name in ROS.
    names: Mapping[AgentId, str]
    #: What was skipped or assumed in reading each key.
    notes_on: Mapping[str, list[str]]
    #: The guesses about its graph that could change a verdict, each with the key that settles it.
    assumptions: list[str]
    #: All its keys, in canonical form; see storage.py.
    resolved: Mapping[str, Any]
    #: The paths in `resolved` that were not given.
    defaults: frozenset[tuple[Any, ...]]
    route: str = STRAIGHT

    def __repr__(self) -> str:
        return f"<Scenario {self.name}: {len(self.agents)} agents, f={self.f}, eta={self.eta}>"

    @property
    def agents(self) -> list[AgentId]:
        return self.graph.agents

    @property
    def notes(self) -> list[str]:
        return [note for notes in self.notes_on.values() for note in notes]

    @property
    def dimension(self) -> int:
        """How many coordinates a place has. A state has `formation.size` numbers."""
        return self.formation.dimension

    @property
    def offsets(self) -> Mapping[AgentId, Value]:
        return self.shapes[DEFAULT]

    @property
    def realtime(self) -> bool:
        """Whether agents relay at once and wait for nobody, be there a clock or not."""
        return self.timing != "lockstep"

    @property
    def clockless(self) -> bool:
        return self.timing == "clockless"

    @property
    def period_length(self) -> float:
        """The seconds that a period lasts; 0 without a rate, when it runs as fast as it can."""
        return self.eta / self.rate if self.rate else 0.0

    @property
    def max_skew(self) -> float | None:
        """Without a clock, the seconds by which hosts may disagree on the time: half a period."""
        return self.period_length / 2 if self.clockless else None

    @cached_property
    def error_bound(self) -> float:
        """The tracking error that the tolerance allows: the diagonal of the leaders' box.

        If the formation turns, the diagonal of the heading's box adds to that of the centre's.
        """
        turns = bool(self.formation.radius)
        return (self.tolerance or 0.0) * (math.sqrt(self.dimension) + turns * math.sqrt(2))

    @property
    def threshold(self) -> int:
        """The r for which the graph must be strongly r-robust."""
        return threshold(self.f, self.tolerance)

    @property
    def sensed(self) -> bool:
        return isinstance(self.reference, Sensed)

    @property
    def steered(self) -> bool:
        return isinstance(self.reference, Steered)

    @cached_property
    def walls(self) -> Walls | None:
        """The map's occupied cells. Unknown ones, and all that is off the map, are no wall."""
        if self.map is None:
            return None
        return Walls(self.map.cells == OCCUPIED, self.map.resolution, Pose(*self.map.origin))

    @cached_property
    def roadmap(self) -> Roadmap | None:
        """With `route: map`, the ways of a single robot. The centre's are its reference's."""
        if self.map is None or self.route != MAP:
            return None
        return roadmap_of(self.map, self.robots, spare=3 * self.robots.radius)

    @property
    def tour(self) -> list[Value]:
        """With `route: map` and waypoints, the way of the centre; otherwise empty."""
        script = self.reference.script if isinstance(self.reference, Scripted) else self.reference
        return script.points if isinstance(script, Tour) else []

    @cached_property
    def sure_edges(self) -> SureEdges:
        return SureEdges(self.graph, self.names, self.links, self.shapes, self.periods)

    @property
    def leader_indices(self) -> list[int]:
        return [self.graph.index[leader] for leader in self.leaders]

    @cached_property
    def roles(self) -> dict[AgentId, str]:
        roles = dict.fromkeys(self.agents, FOLLOWER) | dict.fromkeys(self.leaders, LEADER)
        return roles | dict.fromkeys(self.adversaries, ADVERSARY)

    def having(self, role: str) -> list[AgentId]:
        return [agent for agent, its_role in self.roles.items() if its_role == role]

    @cached_property
    def external(self) -> list[AgentId]:
        """The adversaries that are other packages' executables."""
        return [agent for agent, spec in self.adversaries.items() if spec.make is None]

    def leads(self, agent: AgentId) -> bool:
        """Tell whether the agent sits in a leader's place, be it honest or not."""
        return self.roles[agent] != FOLLOWER and agent in self.leaders

    def knows_reference(self, agent: AgentId) -> bool:
        """Leaders do. Without MS-RPA's quorum a liar could not learn it, so it is told too."""
        return self.leads(agent) or (self.rule is not None and agent in self.adversaries)

    def listens(self, agent: AgentId) -> bool:
        """Tell whether the agent gets its in-neighbours' messages. A leader needs none."""
        spec = self.adversaries.get(agent)
        return not self.leads(agent) or (spec is not None and spec.overhears)

    def start(self, agent: AgentId) -> Value:
        return self.reference(0) if self.roles[agent] == LEADER else self.initial[agent]

    def offset(self, agent: AgentId) -> Value:
        return self.offsets.get(agent, (0.0,) * self.dimension)

    def offsets_of(self, agent: AgentId) -> list[Value]:
        """Return the agent's offset in each shape."""
        return [shape.get(agent, (0.0,) * self.dimension) for shape in self.shapes.values()]

    def setpoint(self, agent: AgentId, state: Value) -> Value:
        return self.formation.place(state, self.offsets_of(agent))

    def make_controller_settings(self, agent: AgentId, simulated: bool) -> ControllerSettings:
        """Return what the scenario decides for an agent's controller, on ROS and in memory alike.

        Its `neighbours` are the other agents' ROS names, which the plan turns into topics.
        """
        robots, avoid = self.robots, self.robots.avoidance(agent, simulated)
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

    def own_reference(self) -> Reference:
        """Return a reference that may be steered without steering anyone else's."""
        return copy.copy(self.reference)

    def seen_by(self, agent: AgentId, reference: Reference | None = None) -> Reference:
        """Return the reference, by default the scenario's, with this leader's own noise."""
        reference = reference or self.reference
        if not reference.noise:
            return reference
        seed = f"noise {self.seed} {agent}"
        return Blurred(reference, reference.noise, seed, self.formation.measured)

    def make_agent(
        self, agent: AgentId, reference: Reference | None = None, on_ros: bool = False
    ) -> Agent:
        """Make the protocol's object for an agent, as it is before the first step.

        On ROS its inputs go by their names there.
        """
        honest: Agent
        initial, bound = self.initial[agent], self.input_bound
        if self.knows_reference(agent):
            honest = Leader(self.seen_by(agent, reference))
        elif self.rule:
            rule = self.make_rule(self.rule)
            honest = RuleFollower(rule, self._seat(agent, on_ros), self.f, initial, bound)
        else:
            honest = Follower(self.f, initial, bound, self.on_no_quorum, self.tolerance)
        spec = self.adversaries.get(agent)
        if spec is None or spec.make is None:
            return honest
        return Compromised(honest, spec.make(), initial, self._seat(agent, on_ros), spec.overhears)

    def make_rule(self, spec: RuleSpec) -> Rule:
        with blame_user_code(f"the rule {spec.name}"):
            rule = spec.make()
        if isinstance(rule, Average):
            rule.width = self._most_inputs
        return rule

    @cached_property
    def _most_inputs(self) -> int:
        graph = self.graph
        return max((len(graph.hears[graph.index[a]]) for a in self.having(FOLLOWER)), default=0)

    def _seat(self, agent: AgentId, on_ros: bool) -> Neighbourhood:
        senders: dict[Hashable, AgentId] = {
            self.names[sender] if on_ros else sender: sender for sender in self.graph.senders(agent)
        }
        return Neighbourhood(agent, senders, self.graph.receivers(agent), f"{self.seed} {agent}")
