"""A scenario's robots in memory: the same controllers and the same world as on ROS.

A simulated world whose robots each have a controller, with a loop in place of the topics.
"""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from msrpa_ros.checks.paths import meant_speed
from msrpa_ros.checks.places import start_poses
from msrpa_ros.errors import InputError, quote, suggest
from msrpa_ros.formats import limits
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.members.guard import SetpointLimiter
from msrpa_ros.protocol.values import Value, padded
from msrpa_ros.robots.controller import Command, Controller
from msrpa_ros.robots.geometry import RATE, Pose
from msrpa_ros.robots.lidar import Scan
from msrpa_ros.robots.roadmap import Roadmap
from msrpa_ros.robots.settings import ControllerSettings
from msrpa_ros.robots.world import World
from msrpa_ros.scenario.load import DEFAULT_RATE, paced
from msrpa_ros.scenario.model import ADVERSARY, Scenario
from msrpa_ros.scoring.robot_score import RobotScorer, TroubleLog
from msrpa_ros.scoring.score import Period, Scorer


class ControlLoop:
    """`settings` has an entry for each robot of `world`, under the name that its neighbours use.

    Scans, and the poses of others, come `delay` seconds late and do not say so. A `scan_rate`
    replaces the lidar's own.
    """

    def __init__(
        self,
        world: World,
        settings: Mapping[str, ControllerSettings],
        roadmap: Roadmap | None = None,
        scan_rate: float = 0.0,
        delay: float = 0.0,
        odometry_rate: float = RATE,
    ) -> None:
        self.world, self._settings = world, list(settings.values())
        self._numbers = {name: number for number, name in enumerate(settings)}
        by_odometry = (
            replace(each, origin=(), use_odom=True, use_pose=False, pose_from_tf=False)
            for each in self._settings
        )
        self.controllers = [Controller(each, roadmap) for each in by_odometry]
        #: What each controller said last.
        self.commands = [Command()] * len(settings)
        self._steps, self._odometry_every = 0, round(RATE / odometry_rate)
        self._scan_every = round(RATE / scan_rate) if scan_rate else world.scan_every
        self._scanning = any(each.avoid == "scan" for each in self._settings)
        self._readings: deque[tuple[Sequence[Pose], Sequence[Scan]]] = deque(
            [((), ())] * round(delay * RATE)
        )

    @property
    def time(self) -> float:
        return self._steps / RATE

    def step(self) -> None:
        """Let each controller sense and command once, and the world move on by 1 / `RATE`."""
        world, now = self.world, self.time
        scan_due = self._scanning and self._steps % self._scan_every == 0
        measured = [
            world.measured(robot, each.has_pose) for robot, each in enumerate(self._settings)
        ]
        self._readings.append((measured, world.scans() if scan_due else ()))
        poses, scans = self._readings.popleft()
        for robot, (controller, each) in enumerate(
            zip(self.controllers, self._settings, strict=True)
        ):
            if self._steps % self._odometry_every == 0:
                controller.on_odometry(now, measured[robot])
            if scans and each.avoid == "scan":
                controller.on_scan(now, scans[robot])
            for name in each.neighbours if poses else ():
                other = poses[self._numbers[name]]
                controller.on_neighbour(now, name, other.x, other.y)
            self.commands[robot] = command = controller.command(now)
            world.command(robot, command.speed, command.turn_rate)
        world.advance(1 / RATE)
        self._steps += 1


#: Seconds since the start, where each robot is, and where it believes it is if its odometry drifts.
Step = tuple[float, dict[AgentId, Pose], dict[AgentId, Pose]]

KINDS = ("none", "simulated")
_BLOCKED = "its way is blocked"
#: Seconds. A run can only be stopped between periods.
_LONGEST_PERIOD = 60.0


def with_robots(scenario: Scenario, robots: str) -> Scenario:
    """Return the scenario as it is simulated with these robots, or refuse them."""
    if robots not in KINDS:
        raise InputError(f"robots: {quote(robots)} cannot run in memory: {suggest(robots, KINDS)}")
    if robots == "none":
        return scenario
    if len(scenario.agents) > limits.ROS_AGENTS:
        raise InputError(
            f"{len(scenario.agents):,} robots are too many: simulate at most "
            f"{limits.ROS_AGENTS:,}, or leave the robots out"
        )
    scenario = paced(scenario)
    if scenario.period_length > _LONGEST_PERIOD:
        raise InputError(
            f"simulated robots need periods of at most {_LONGEST_PERIOD:g} s: "
            f"give {scenario.name} a higher rate, such as --rate {4 * scenario.eta}"
        )
    return scenario


class SimulatedRobots:
    """Follows a run period by period, and keeps the robots' part of the summary up to date."""

    def __init__(self, scenario: Scenario, scorer: Scorer) -> None:
        self._scenario, self._summary = scenario, scorer.summary
        self._blocked = scorer.blocked
        self._scorer = RobotScorer(scenario, scorer.summary)
        scorer.robot_errors = self._scorer.errors
        robots = scenario.robots
        world = World(robots, robots.obstacles, robots.scan_origin, scenario.walls, scenario.seed)
        for pose in start_poses(scenario).values():
            world.add(pose)
        settings = {
            scenario.names[a]: scenario.make_controller_settings(a, simulated=True)
            for a in scenario.agents
        }
        self._fleet = ControlLoop(world, settings, scenario.roadmap)
        self._drifts = bool(robots.odometry_drift and not robots.pose)
        self._troubles = {
            robot: TroubleLog()
            for robot, agent in enumerate(scenario.agents)
            if scenario.roles[agent] != ADVERSARY
        }
        # As on ROS, where an agent does not know what turns the formation.
        formation, speed = replace(scenario.formation, faces_travel=False), meant_speed(scenario)
        self._limiters = {}
        for agent in scenario.agents:
            bound = None if agent in scenario.adversaries else scenario.input_bound
            offsets = scenario.offsets_of(agent)
            self._limiters[agent] = SetpointLimiter(formation, offsets, bound, speed)

    def positions(self) -> list[Value]:
        return [pose[:2] for pose in self._fleet.world.poses]

    def follow(self, period: Period) -> Iterator[Step]:
        """Drive until the period ends, yielding each step, and then hand out its setpoints."""
        scenario, fleet = self._scenario, self._fleet
        end = period.number * scenario.eta / (scenario.rate or DEFAULT_RATE)
        if not period.number:
            yield self._judge_step()
        while fleet.time < end - 1e-9:
            fleet.step()
            yield self._judge_step()
        self._scorer.published(end, period.states)
        logs = self._troubles.items()
        self._blocked[:] = [
            scenario.agents[robot] for robot, log in logs if log.present == _BLOCKED
        ]
        faults = {scenario.agents[robot]: log.present or log.longest for robot, log in logs}
        self._summary.robot_faults = {agent: fault for agent, fault in faults.items() if fault}
        for robot, agent in enumerate(scenario.agents):
            if setpoint := self._limiters[agent].follow(period.states[agent]):
                x, y, _ = padded(setpoint.place)
                fleet.controllers[robot].on_setpoint(min(end, fleet.time), x, y)

    def _judge_step(self) -> Step:
        fleet, agents, beliefs = self._fleet, self._scenario.agents, {}
        poses = dict(zip(agents, fleet.world.poses, strict=True))
        self._scorer.moved(fleet.time, poses)
        if self._drifts:
            beliefs = dict(zip(agents, fleet.world.counted, strict=True))
            self._scorer.believed(poses, beliefs)
        for robot, log in self._troubles.items():
            command = fleet.commands[robot]
            log.note(command.holding or (_BLOCKED if command.blocked else ""), 1 / RATE)
        return fleet.time, poses, beliefs
