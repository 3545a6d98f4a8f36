"""Whether the honest agents' places keep to the free part of the map, all along the path."""

import numpy as np
from numpy.typing import NDArray

from msrpa_ros.checks.paths import Paths
from msrpa_ros.errors import listed
from msrpa_ros.formats.agent_ids import AgentId
from msrpa_ros.formats.maps import UNKNOWN
from msrpa_ros.robots.geometry import Mask, Points, on_ground
from msrpa_ros.robots.walls import Walls
from msrpa_ros.scenario.model import ADVERSARY, Scenario
from msrpa_ros.scenario.read_route import MAP

#: The most points of a place's path that are tested.
_POINTS = 200_000


def map_warnings(scenario: Scenario) -> list[str]:
    grid, walls = scenario.map, scenario.walls
    if grid is None or walls is None:
        return []
    # The points are no further apart than a robot reaches, so no wall fits between two.
    reach = max(scenario.robots.radius, grid.resolution / 10)
    longest = sum(grid.cells.shape) * grid.resolution
    known, paths = Walls(grid.cells != UNKNOWN, walls.resolution, walls.origin), Paths(scenario)
    walled, unknown, followed = _Trespass(), _Trespass(), len(paths.values)
    for agent, role in scenario.roles.items():
        if role != ADVERSARY:
            axes = paths.of([scenario.offsets_of(agent)])[:, 0]
            corners = axes[0] + 1j * (axes[1] if len(axes) > 1 else 0)
            if scenario.tour:  # robots find their own way, so only where they end matters
                points, periods, count = corners[-1:], np.array([len(corners) - 1]), len(corners)
            else:
                points, periods, count = _along(corners, reach, longest)
            start = on_ground(scenario.setpoint(agent, scenario.start(agent)))
            points, periods = np.append(start, points), np.append(0, periods)
            walled.note(agent, points, periods, walls.gaps(points, reach) < reach)
            unknown.note(agent, points, periods, ~known.contain(points))
            followed = min(followed, count)
    warnings = []
    if found := walled.first("inside or against a wall"):
        mend = "move the path" if scenario.route == MAP else "write `route: map`, or move the path"
        warnings.append(f"{found}: robots may not get there, so {mend}")
    if found := unknown.first("off the map or in an unknown cell"):
        warnings.append(f"{found}: no wall is known there, so check the path and the map's origin")
    if followed <= scenario.periods:
        warnings.append(f"the path was checked against the map up to period {followed - 1:,} only")
    if scenario.robots.avoid == "poses":
        warnings.append("with `avoid: poses` robots do not see the map's walls: use `avoid: scan`")
    return warnings


def _along(corners: Points, step: float, longest: float) -> tuple[Points, NDArray[np.intp], int]:
    """Return points at most `step` apart, the period of each, and how many periods they cover.

    A move of more than `longest` leaves the map, so beyond that length only its end counts.
    """
    moves = np.diff(corners, prepend=corners[0])
    counts = np.ceil(np.minimum(np.abs(moves), longest) / step).astype(int)
    counts[0] = 1
    followed = int(np.searchsorted(counts.cumsum(), _POINTS, side="right"))
    counts = counts[:followed]
    periods = np.repeat(np.arange(followed), counts)
    ends = counts.cumsum() - 1
    steps = np.arange(len(periods)) - (ends - counts)[periods]
    points = corners[periods - 1] + step * steps * np.exp(1j * np.angle(moves))[periods]
    points[ends[counts > 0]] = corners[:followed][counts > 0]
    return points, periods, followed


class _Trespass:
    """When and where each agent's place is first somewhere that it should not be."""

    def __init__(self) -> None:
        self._found: dict[AgentId, tuple[int, complex]] = {}

    def note(self, agent: AgentId, points: Points, periods: NDArray[np.intp], wrong: Mask) -> None:
        for index in np.flatnonzero(wrong)[:1]:
            self._found[agent] = periods[index], points[index]

    def first(self, what: str) -> str:
        """Say whose place is there first, when and where, and whose else; or return ""."""
        if not (found := dict(self._found)):
            return ""
        agent = min(found, key=lambda agent: found[agent][0])
        period, at = found.pop(agent)
        others = f", and the same goes for {listed(found, most=6)}" if found else ""
        x, y = (round(float(metres), 2) + 0.0 for metres in (at.real, at.imag))
        return (
            f"the place of agent {agent} is {what} in period {period:,}, at ({x:g}, {y:g}){others}"
        )
