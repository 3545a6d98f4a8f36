"""Results, saved or in memory, thinned to what a picture can show, in bounded memory."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from heapq import merge
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from msrpa_ros.errors import InputError, quote, suggest
from msrpa_ros.formats.maps import GridMap, read_spelt_out
from msrpa_ros.formats.tables.table import Row
from msrpa_ros.formats.text import read_text
from msrpa_ros.protocol.formation import Formation, Posture
from msrpa_ros.protocol.values import Value, floats, padded
from msrpa_ros.results.folder import BELIEFS, ERRORS, OLDER, ROBOTS, SUMMARY, TRACE, WALLS
from msrpa_ros.results.in_memory import Frame, Simulation
from msrpa_ros.results.recorder import (
    ERROR_COLUMNS,
    ROBOT_COLUMNS,
    TRACE_COLUMNS,
    from_cell,
    setting,
    trace_columns,
    untraced,
)
from msrpa_ros.results.rows import records
from msrpa_ros.robots.geometry import Disc, Pose
from msrpa_ros.robots.settings import Body
from msrpa_ros.scenario.model import FOLLOWER, LEADER, ROLES, Scenario
from msrpa_ros.scoring.score import tracking_error

MOST_PERIODS = 2_000
MOST_OF_A_ROLE = 60
#: All formations that neither turn nor change shape measure distances alike.
_ANY_PLAIN = Formation(1)

T = TypeVar("T")
#: Each agent's role and state in one period.
_Rows = Mapping[str, tuple[str, Value]]
#: For each instant, its time and some robots' poses.
_Poses = Iterable[tuple[float, Mapping[str, Pose]]]


@dataclass(frozen=True)
class Track:
    agent: str
    role: str
    #: Its setpoint in each of `Saved.periods`.
    points: list[Value]
    #: Its robot at each of `Saved.times`, or None while that had not been heard of.
    poses: list[Pose | None]
    #: Likewise, where its robot believed that it was, if that is known beside the truth.
    beliefs: list[Pose | None]


@dataclass(frozen=True)
class Saved:
    title: str
    periods: list[int]
    tracks: list[Track]
    errors: list[tuple[int, float]]
    #: What a tolerance allows; 0 without one.
    error_bound: float
    #: Empty without robots.
    times: list[float]
    robot_radius: float
    obstacles: list[Disc]
    map: GridMap | None
    #: If the formation turns or changes shape: what a state means, and a leader's in each period.
    formation: Formation | None
    postures: list[Posture]
    #: What the robots' poses rest on, as in the summary.
    basis: str
    route: list[Value]

    @property
    def dimension(self) -> int:
        return len(self.tracks[0].points[0])


class _Setting(NamedTuple):
    title: str
    #: The offsets in each shape, the default one first.
    shapes: list[Mapping[str, Value]]
    formation: Formation | None
    error_bound: float
    robot_radius: float
    obstacles: list[Disc]
    basis: str
    route: list[Value]

    @classmethod
    def of(cls, keys: Mapping[str, Any]) -> "_Setting":
        formation, shapes = None, [keys.get("offsets", {})]
        if saved := keys.get("formation"):
            scales = float(saved["radius"]), floats(saved["spans"])
            formation = Formation(int(saved["dimension"]), *scales, tuple(saved["names"]))
            shapes += [keys["shapes"][name] for name in formation.names]
            if not formation.sound or len(formation.names) != len(formation.spans):
                raise ValueError("the parts of `formation` do not fit together")
        return cls(
            str(keys.get("scenario", "")),
            [{agent: floats(offset) for agent, offset in shape.items()} for shape in shapes],
            formation,
            float(keys.get("error_bound", 0.0)),
            float(keys.get("robot_radius", Body.radius)),
            [Disc(*floats(disc)) for disc in keys.get("obstacles", [])],
            str(keys.get("robots_judged_by", "")),
            [padded(floats(point)) for point in keys.get("route", [])],
        )


def read_results(folder: Path) -> Saved:
    """Read a run's folder. Only trace.csv must be there."""
    about = _read_setting(folder)
    periods = _periods(folder / TRACE, about.formation)
    tables = periods, _errors(folder / ERRORS), _poses(folder / ROBOTS), _poses(folder / BELIEFS)
    if saved := _thin_out(about, _read_map(folder / WALLS), *tables):
        return saved
    raise InputError(f"{folder / TRACE}: holds no period: run the scenario again")


def simulated_results(run: Simulation, scenario: Scenario) -> Saved | None:
    """Return what `read_results` would, had the run been saved; None if it has no period."""
    periods = (
        (number, {str(agent): (role, states[agent]) for agent, role in scenario.roles.items()})
        for number, states in enumerate(run.states)
    )

    def by_name(frames: list[Frame]) -> _Poses:
        return ((time, {str(agent): at for agent, at in then.items()}) for time, then in frames)

    about = _Setting.of(vars(run.summary) | setting(scenario))
    robots = by_name(run.poses), by_name(run.beliefs)
    return _thin_out(about, scenario.map, periods, enumerate(run.errors), *robots)


def _thin_out(
    about: _Setting,
    grid: GridMap | None,
    periods: Iterable[tuple[int, _Rows]],
    errors: Iterable[tuple[int, float]],
    poses: _Poses,
    beliefs: _Poses,
) -> Saved | None:
    roles: dict[str, str] = {}
    everyone = 0

    def drawn() -> Iterator[tuple[int, list[Value], float]]:
        nonlocal everyone
        for period, rows in periods:
            if not roles:
                everyone = len(rows)
                roles.update(_sample(rows))
            if len(rows) == everyone and roles.keys() <= rows.keys():  # a killed run may end short
                leaders = {state for role, state in rows.values() if role == LEADER}
                followers = (state for role, state in rows.values() if role == FOLLOWER)
                error = tracking_error(followers, leaders, about.formation or _ANY_PLAIN)
                yield period, [rows[agent][1] for agent in roles], error

    def last_known() -> Iterator[tuple[float, list[Pose | None], list[Pose | None]]]:
        known: dict[str, Pose] = {}
        believed: dict[str, Pose] = {}
        both = ((*news, known) for news in poses), ((*news, believed) for news in beliefs)
        for time, group in groupby(merge(*both, key=itemgetter(0)), itemgetter(0)):
            for _, some, into in group:
                into.update(some)
            yield time, list(map(known.get, roles)), list(map(believed.get, roles))

    frames = _thinned(drawn())
    if not frames:
        return None
    instants, tracks = _thinned(last_known()), []
    for index, (agent, role) in enumerate(roles.items()):
        states = [frame[1][index] for frame in frames]
        formation = about.formation or Formation(len(states[0]))
        size = formation.dimension
        offsets = [padded(shape.get(agent, ()), size)[:size] for shape in about.shapes]
        points = [formation.place(state, offsets) for state in states]
        were, believed = [at[1][index] for at in instants], [at[2][index] for at in instants]
        tracks.append(Track(agent, role, points, were, believed))
    share = f" ({len(roles)} of {everyone:,} agents drawn)" if len(roles) < everyone else ""
    return Saved(
        about.title + share,
        [frame[0] for frame in frames],
        tracks,
        # The trace cannot tell a dead leader from a live one, so the monitor's errors come first.
        _thinned(errors) or [(period, error) for period, _, error in frames],
        about.error_bound,
        [time for time, _, _ in instants],
        about.robot_radius,
        about.obstacles,
        grid,
        about.formation,
        # The first track is an honest leader's, if there is one.
        [about.formation.posture(frame[1][0]) for frame in frames] if about.formation else [],
        about.basis,
        about.route,
    )


def _read_setting(folder: Path) -> _Setting:
    if not (folder / SUMMARY).exists():
        return _Setting.of({"scenario": folder.absolute().name})
    try:
        return _Setting.of(json.loads(read_text(folder / SUMMARY)))
    except (ValueError, TypeError, AttributeError, KeyError) as error:
        raise InputError(f"{folder / SUMMARY}: damaged ({error}): fix or remove it") from None


def _read_map(path: Path) -> GridMap | None:
    if not path.exists():
        return None
    text = read_text(path)
    try:
        return read_spelt_out(json.loads(text))
    except (ValueError, InputError):
        raise InputError(f"{path}: damaged: remove it, to plot without the walls") from None


def _records(path: Path, columns: tuple[str, ...], least: int) -> Iterator[tuple[Path, Row, Value]]:
    """Yield a table's rows with their file, those in older/ first. Only the trace is needed."""
    parts = [part for part in (path.parent / OLDER / path.name, path) if part.exists()]
    for part in parts or ([path] if path.name == TRACE else []):
        for row, numbers in records(part, columns, least):
            yield part, row, numbers


class _Count:
    """Numbers the periods on through a relaunched clock's new start, and refuses other disorder."""

    def __init__(self) -> None:
        self._last, self._shift, self._went_back = -1, 0, False

    def onward(self, period: float, path: Path, line: int, may_go_back: bool = True) -> int:
        back = period + self._shift <= self._last
        if back and (self._went_back or not may_go_back):
            raise InputError(f"{path}:{line}: out of order: sort the rows by period")
        if back:
            self._shift = self._last + 1 - int(period)
        self._last, self._went_back = int(period) + self._shift, back
        return self._last


def _periods(path: Path, formation: Formation | None) -> Iterator[tuple[int, _Rows]]:
    columns = trace_columns(formation) if formation else TRACE_COLUMNS
    count, least = _Count(), len(columns) if formation else 4
    before: _Rows = {}
    for period, group in groupby(_records(path, columns, least), lambda record: record[2][0]):
        rows = {}
        for part, row, numbers in group:
            role = row.cells[2].strip()
            if role not in ROLES:
                raise InputError(f"{part}:{row.line}: {quote(role)}: {suggest(role, ROLES)}")
            state = untraced(formation, numbers[1:]) if formation else numbers[1:]
            rows[from_cell(row.cells[1])] = (role, state)
        yield count.onward(period, part, row.line, rows.keys() <= before.keys()), rows
        before = rows


def _errors(path: Path) -> Iterator[tuple[int, float]]:
    count = _Count()
    for part, row, numbers in _records(path, ERROR_COLUMNS, 2):
        yield count.onward(numbers[0], part, row.line), numbers[1]


def _poses(path: Path) -> Iterator[tuple[float, dict[str, Pose]]]:
    before = -math.inf
    rows = _records(path, ROBOT_COLUMNS, len(ROBOT_COLUMNS))
    for time, group in groupby(rows, lambda record: record[2][0]):
        poses = {}
        for part, row, numbers in group:
            if time < before:
                raise InputError(f"{part}:{row.line}: out of order: sort the rows by time")
            poses[from_cell(row.cells[1])] = Pose(*numbers[1:])
        yield time, poses
        before = time


def _sample(rows: _Rows) -> dict[str, str]:
    chosen: dict[str, str] = {}
    for role in ROLES:
        agents = [agent for agent, (its_role, _) in rows.items() if its_role == role]
        chosen |= dict.fromkeys(agents[:: math.ceil(len(agents) / MOST_OF_A_ROLE) or 1], role)
    return chosen


def _thinned(items: Iterable[T]) -> list[T]:
    """Keep the first and last of `items`, and at most MOST_PERIODS evenly between."""
    kept: list[T] = []
    stride, last = 1, []
    for index, item in enumerate(items):
        last = [item]
        if index % stride == 0:
            kept.append(last.pop())
            if len(kept) > MOST_PERIODS:
                kept, stride = kept[::2], 2 * stride
    return kept + last
