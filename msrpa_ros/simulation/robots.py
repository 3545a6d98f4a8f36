"""A scenario's robots in memory: the controllers and the world of ROS, with a loop for topics."""

from collections.abc import Iterator
from dataclasses import replace

from msrpa_ros.checks.paths import find_longest_move
from msrpa_ros.checks.places import find_start_poses
from msrpa_ros.errors import InputError, quote, suggest
from msrpa_ros.formats import limits
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.members.guard import SetpointLimiter
from msrpa_ros.protocol.values import Value, pad
from msrpa_ros.robots.controller import Controller
from msrpa_ros.robots.geometry import RATE, Pose
from msrpa_ros.robots.world import World
from msrpa_ros.scenario.load import DEFAULT_RATE, add_default_rate
from msrpa_ros.scenario.model import ADVERSARY, Scenario
from msrpa_ros.scoring.robot_score import RobotScorer, TroubleLog
from msrpa_ros.scoring.score import Period, Scorer

#: One step of the robots: the seconds since the start, where each robot is, and where each believes
#: it is. The last is empty unless their odometry drifts.
Step = tuple[float, dict[AgentId, Pose], dict[AgentId, Pose]]

#: The kinds of robots that can run in memory.
KINDS = ("none", "simulated")
_BLOCKED = "its way is blocked"
#: The longest period with robots. A run can only be stopped between periods.
_LONGEST_PERIOD_SECONDS = 60.0


def prepare_robots(scenario: Scenario, robots: str) -> Scenario:
    """Check that a scenario can run in memory with `robots`, "none" or "simulated", and return it.

    Simulated robots need a `rate` in steps a second, so a scenario without one gets the default.
    Raise InputError for another kind of robots, for too many robots, and for periods that are too
    long.
    """
    if robots not in KINDS:
        raise InputError(f"robots: {quote(robots)} cannot run in memory: {suggest(robots, KINDS)}")
    if robots == "none":
        return scenario
    if len(scenario.agents) > limits.ROS_AGENTS:
        raise InputError(
            f"{len(scenario.agents):,} robots are too many: simulate at most "
            f"{limits.ROS_AGENTS:,}, or leave the robots out"
        )
    scenario = add_default_rate(scenario)
    if scenario.period_length > _LONGEST_PERIOD_SECONDS:
        raise InputError(
            f"simulated robots need periods of at most {_LONGEST_PERIOD_SECONDS:g} s: "
            f"give {scenario.name} a higher rate, such as --rate {4 * scenario.eta}"
        )
    return scenario


class SimulatedRobots:
    """Drives a simulated robot for each agent of a run in memory, one period at a time.

    It keeps the robots' part of the summary in `scorer` up to date.
    """

    def __init__(self, scenario: Scenario, scorer: Scorer) -> None:
        self._scenario, self._scorer = scenario, scorer
        self._robot_scorer = RobotScorer(scenario, scorer.summary)
        scorer.robot_errors = self._robot_scorer.errors
        body = scenario.robots
        self._world = World(body, body.obstacles, body.scan_origin, scenario.walls, scenario.seed)
        for pose in find_start_poses(scenario).values():
            self._world.add(pose)
        self._controllers = {agent: _make_controller(scenario, agent) for agent in scenario.agents}
        self._scanning = any(each.settings.avoid == "scan" for each in self._controllers.values())
        honest = (agent for agent in scenario.agents if scenario.roles[agent] != ADVERSARY)
        #: What keeps each honest agent's robot from driving.
        self._troubles = {agent: TroubleLog() for agent in honest}
        self._steps = 0
        # As on ROS, where an agent does not know what turns the formation.
        formation, speed = (
            replace(scenario.formation, faces_travel=False),
            find_longest_move(scenario),
        )
        self._limiters = {}
        for agent in scenario.agents:
            bound = None if agent in scenario.adversaries else scenario.input_bound
            offsets = scenario.get_offsets(agent)
            self._limiters[agent] = SetpointLimiter(formation, offsets, bound, speed)

    def get_positions(self) -> list[Value]:
        """Return x and y of each robot, in the order of the scenario's agents."""
        return [pose[:2] for pose in self._world.poses]

    def follow(self, period: Period) -> Iterator[Step]:
        """Drive the robots until `period` ends, and yield their poses after each step.

        Then each robot gets its next setpoint, from the state that its agent reached in `period`.
        """
        end = period.number * self._scenario.eta / (self._scenario.rate or DEFAULT_RATE)
        if not period.number:
            yield self._score_step()
        while self._steps / RATE < end - 1e-9:
            self._sense(self._steps / RATE)
            self._drive(self._steps / RATE)
            self._steps += 1
            yield self._score_step()
        self._robot_scorer.note_setpoints(end, period.states)
        logs = self._troubles.items()
        self._scorer.blocked[:] = [agent for agent, log in logs if log.present == _BLOCKED]
        faults = {agent: log.present or log.longest for agent, log in logs}
        self._scorer.summary.robot_faults = {a: fault for a, fault in faults.items() if fault}
        for agent, controller in self._controllers.items():
            if setpoint := self._limiters[agent].follow(period.states[agent]):
                x, y, _ = pad(setpoint.place)
                controller.on_setpoint(min(end, self._steps / RATE), x, y)

    def _sense(self, now: float) -> None:
        """Give each controller its robot's pose, the other robots' poses, and a scan if due."""
        world, names = self._world, self._scenario.names
        localised = bool(self._scenario.robots.pose)
        poses = {names[a]: world.measure(n, localised) for n, a in enumerate(self._controllers)}
        scans = world.scan() if self._scanning and self._steps % world.scan_every == 0 else []
        for robot, (agent, controller) in enumerate(self._controllers.items()):
            controller.on_odometry(now, poses[names[agent]])
            if scans and controller.settings.avoid == "scan":
                controller.on_scan(now, scans[robot])
            for name in controller.settings.neighbours:
                controller.on_neighbour(now, name, poses[name].x, poses[name].y)

    def _drive(self, now: float) -> None:
        """Send each robot its controller's command, and move the world on by one step."""
        for robot, (agent, controller) in enumerate(self._controllers.items()):
            command = controller.command(now)
            self._world.command(robot, command.speed, command.turn_rate)
            if log := self._troubles.get(agent):
                log.note(command.holding or (_BLOCKED if command.blocked else ""), 1 / RATE)
        self._world.advance(1 / RATE)

    def _score_step(self) -> Step:
        """Add the robots' present poses to the run's score, and return them with the time.

        The result has the seconds since the start, the true poses, and the poses by odometry. The
        last is empty unless the robots steer by odometry that drifts.
        """
        scenario, now, beliefs = self._scenario, self._steps / RATE, {}
        poses = dict(zip(scenario.agents, self._world.poses, strict=True))
        self._robot_scorer.note_poses(now, poses)
        if scenario.robots.odometry_drift and not scenario.robots.pose:
            beliefs = dict(zip(scenario.agents, self._world.counted, strict=True))
            self._robot_scorer.note_beliefs(poses, beliefs)
        return now, poses, beliefs


def _make_controller(scenario: Scenario, agent: AgentId) -> Controller:
    """Make the controller of an agent's simulated robot, for a run in memory.

    It is set to use odometry alone, because such a run passes even a localiser's poses as odometry.
    """
    settings = scenario.make_controller_settings(agent, simulated=True)
    settings = replace(settings, origin=(), use_odom=True, use_pose=False, pose_from_tf=False)
    return Controller(settings, scenario.roadmap)
