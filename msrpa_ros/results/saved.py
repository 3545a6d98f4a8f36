"""A run's results as a plot needs them, from a folder or from memory, thinned to a bounded size."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from heapq import merge
from itertools import chain, groupby
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from msrpa_ros.errors import InputError
from msrpa_ros.formats.maps import GridMap, read_spelt_out
from msrpa_ros.formats.text import read_text
from msrpa_ros.protocol.formation import Formation
from msrpa_ros.protocol.values import Value, pad, to_floats
from msrpa_ros.results.folder import BELIEFS, ERRORS, ROBOTS, SUMMARY, TRACE, WALLS
from msrpa_ros.results.in_memory import Frame, Simulation
from msrpa_ros.results.recorder import describe_scenario
from msrpa_ros.results.tables import Errors, Poses, States, read_errors, read_poses, read_trace
from msrpa_ros.robots.geometry import Disc, Pose
from msrpa_ros.robots.settings import Body
from msrpa_ros.scenario.model import FOLLOWER, LEADER, ROLES, Scenario
from msrpa_ros.scoring.score import measure_error

#: About the most periods that are kept for a plot, and the most instants of the robots.
MOST_PERIODS = 2_000
#: The most leaders, the most followers and the most adversaries that are kept for a plot.
_MOST_OF_A_ROLE = 60

T = TypeVar("T")


class Track(NamedTuple):
    """Where one agent and its robot were in the course of a run."""

    agent: str
    role: str
    #: The agent's setpoint in each of `Saved.periods`.
    points: list[Value]
    #: The robot's pose at each of `Saved.times`, or None while it had not been heard of.
    poses: list[Pose | None]
    #: Where the robot believed that it was at each of `Saved.times`, or None if that is unknown.
    beliefs: list[Pose | None]


class Saved:
    """A run's results in the form that its plot needs, thinned out to a bounded size.

    Get one from `read_results` or `read_simulation`. `keys` is the parsed summary.json, and `load`
    then adds the contents of the CSV tables.
    """

    def __init__(self, keys: Mapping[str, Any]) -> None:
        #: What a state means, if the formation turns or changes shape; otherwise None.
        self.formation: Formation | None = None
        shapes = [keys.get("offsets", {})]
        if given := keys.get("formation"):
            scales = float(given["radius"]), to_floats(given["spans"])
            self.formation = Formation(int(given["dimension"]), *scales, tuple(given["names"]))
            shapes += [keys["shapes"][name] for name in self.formation.names]
            if not self.formation.sound or len(self.formation.names) != len(self.formation.spans):
                raise ValueError("the parts of `formation` do not fit together")
        self.title = str(keys.get("scenario", ""))
        #: The agents' offsets in each shape, the default shape first.
        self._shapes = [{agent: to_floats(at) for agent, at in shape.items()} for shape in shapes]
        #: The tracking error that a tolerance allows; 0 without one.
        self.error_bound = float(keys.get("error_bound", 0.0))
        self.robot_radius = float(keys.get("robot_radius", Body.radius))
        self.obstacles = [Disc(*to_floats(disc)) for disc in keys.get("obstacles", [])]
        #: Where the robots' poses come from, as `Summary.robots_judged_by` says.
        self.basis = str(keys.get("robots_judged_by", ""))
        self.route = [pad(to_floats(point)) for point in keys.get("route", [])]
        self.map: GridMap | None = None
        #: The agents that are drawn: leaders first, then followers, then adversaries.
        self.tracks: list[Track] = []

    def load(
        self, trace: Iterator[tuple[int, States]], errors: Errors, poses: Poses, beliefs: Poses
    ) -> None:
        """Keep an even sample of a run's periods, instants and agents, for the plot.

        The arguments yield the contents of the run's tables: the agents' states, the tracking
        errors, the robots' poses, and the robots' own estimates of those. `trace` must have at
        least one period, but the others may be empty.
        """
        _, everyone = first = next(trace)
        roles = _sample_agents(everyone)
        if len(roles) < len(everyone):
            self.title += f" ({len(roles)} of {len(everyone):,} agents drawn)"
        _, some_state = next(iter(everyone.values()))
        formation = self.formation or Formation(len(some_state))
        #: How many coordinates a setpoint has.
        self.dimension = size = formation.dimension
        frames = _thin_out(
            (period, [rows[agent][1] for agent in roles], _measure_error(rows, formation))
            for period, rows in chain([first], trace)
            if len(rows) == len(everyone) and roles.keys() <= rows.keys()  # a killed run ends short
        )
        instants = _thin_out(_merge_poses(roles, poses, beliefs))
        for index, (agent, role) in enumerate(roles.items()):
            offsets = [pad(shape.get(agent, ()), size)[:size] for shape in self._shapes]
            points = [formation.to_place(states[index], offsets) for _, states, _ in frames]
            were, believed = [at[1][index] for at in instants], [at[2][index] for at in instants]
            self.tracks.append(Track(agent, role, points, were, believed))
        #: The numbers of the periods that are kept, and the seconds of the robots' instants.
        self.periods = [period for period, _, _ in frames]
        self.times = [time for time, _, _ in instants]
        #: Periods and their tracking errors. The trace cannot tell a dead leader from a live one,
        #: so it only stands in if the monitor's errors are missing.
        self.errors = _thin_out(errors) or [(period, error) for period, _, error in frames]
        #: The first track's posture in each period. It is an honest leader's, if there is one.
        self.postures = [
            formation.to_posture(states[0]) for _, states, _ in frames if self.formation
        ]


def read_results(folder: Path) -> Saved:
    """Read a run's folder for a plot, or raise InputError. Only trace.csv must be there."""
    summary, walls = folder / SUMMARY, folder / WALLS
    try:
        unnamed = {"scenario": folder.absolute().name}
        saved = Saved(json.loads(read_text(summary)) if summary.exists() else unnamed)
    except (ValueError, TypeError, AttributeError, KeyError) as error:
        raise InputError(f"{summary}: damaged ({error}): fix or remove it") from None
    if walls.exists():
        text = read_text(walls)
        try:
            saved.map = read_spelt_out(json.loads(text))
        except (ValueError, InputError):
            raise InputError(f"{walls}: damaged: remove it, to plot without the walls") from None
    robots = read_poses(folder / ROBOTS), read_poses(folder / BELIEFS)
    saved.load(read_trace(folder / TRACE, saved.formation), read_errors(folder / ERRORS), *robots)
    return saved


def read_simulation(run: Simulation, scenario: Scenario) -> Saved:
    """Return a simulation's results for a plot, as if they had been saved and read again."""
    trace = (
        (number, {str(agent): (role, states[agent]) for agent, role in scenario.roles.items()})
        for number, states in enumerate(run.states)
    )

    def name_agents(frames: list[Frame]) -> Poses:
        return ((time, {str(agent): at for agent, at in then.items()}) for time, then in frames)

    saved = Saved(vars(run.summary) | describe_scenario(scenario))
    saved.map = scenario.map
    saved.load(trace, enumerate(run.errors), name_agents(run.poses), name_agents(run.beliefs))
    return saved


def _measure_error(rows: States, formation: Formation) -> float:
    """Return the tracking error of one period, from every agent's role and state in `rows`."""
    leaders = {state for role, state in rows.values() if role == LEADER}
    followers = (state for role, state in rows.values() if role == FOLLOWER)
    return measure_error(followers, leaders, formation)


def _merge_poses(
    agents: Iterable[str], poses: Poses, beliefs: Poses
) -> Iterator[tuple[float, list[Pose | None], list[Pose | None]]]:
    """Merge the robots' `poses` and their own estimates of them, `beliefs`, in order of time.

    For each time in either, yield the seconds, the latest pose of each of `agents`, and the latest
    belief of each. None stands for one that is not known yet.
    """
    known: dict[str, Pose] = {}
    believed: dict[str, Pose] = {}
    both = ((*news, known) for news in poses), ((*news, believed) for news in beliefs)
    for time, group in groupby(merge(*both, key=itemgetter(0)), itemgetter(0)):
        for _, some, into in group:
            into.update(some)
        yield time, list(map(known.get, agents)), list(map(believed.get, agents))


def _sample_agents(rows: States) -> dict[str, str]:
    """Choose which agents to draw, from one period's `rows`, and return each one's role by name.

    If there are too many leaders, followers or adversaries, an even sample of them is taken.
    """
    chosen: dict[str, str] = {}
    for role in ROLES:
        agents = [agent for agent, (its_role, _) in rows.items() if its_role == role]
        chosen |= dict.fromkeys(agents[:: math.ceil(len(agents) / _MOST_OF_A_ROLE) or 1], role)
    return chosen


def _thin_out(items: Iterable[T]) -> list[T]:
    """Return the first and the last of `items`, and at most MOST_PERIODS evenly between them."""
    kept: list[T] = []
    stride, last = 1, []
    for index, item in enumerate(items):
        last = [item]
        if index % stride == 0:
            kept.append(last.pop())
            if len(kept) > MOST_PERIODS:
                kept, stride = kept[::2], 2 * stride
    return kept + last
