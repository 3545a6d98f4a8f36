"""Whether the honest agents' places keep to the free part of the map, all along the path."""

from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from msrpa_ros.errors import listed
from msrpa_ros.formats.agent_ids import AgentId
from msrpa_ros.formats.maps import UNKNOWN
from msrpa_ros.protocol.references import SAMPLED_PERIODS
from msrpa_ros.protocol.values import Value, padded
from msrpa_ros.robots.geometry import Mask, Points
from msrpa_ros.robots.walls import Walls
from msrpa_ros.scenario.model import ADVERSARY, Scenario

#: The most periods that are followed, and the most points of the path that are tested.
_PERIODS, _POINTS = 100_000, 200_000


def map_warnings(scenario: Scenario) -> list[str]:
    grid, walls = scenario.map, scenario.walls
    if grid is None or walls is None:
        return []
    # The points are no further apart than a robot reaches, so no wall fits between two.
    reach = max(scenario.robots.radius, grid.resolution / 10)
    path = _Path(scenario, reach, longest=sum(grid.cells.shape) * grid.resolution)
    known = Walls(grid.cells != UNKNOWN, walls.resolution, walls.origin)
    warnings = []
    if found := path.first("inside or against a wall", lambda at: walls.gaps(at, reach) < reach):
        warnings.append(f"{found}: robots must see a way round, or else move the path")
    if found := path.first("off the map or in an unknown cell", lambda at: ~known.contain(at)):
        warnings.append(f"{found}: no wall is known there, so check the path and the map's origin")
    if path.cut_at is not None:
        warnings.append(f"the path was checked against the map up to period {path.cut_at:,} only")
    if scenario.robots.avoid == "poses":
        warnings.append("with `avoid: poses` robots do not see the map's walls: use `avoid: scan`")
    return warnings


class _Path:
    """The reference as points that are at most `step` apart, each with the period that it ends in.

    A move of more than `longest` leaves the map, so beyond that length only its end counts.
    """

    def __init__(self, scenario: Scenario, step: float, longest: float) -> None:
        self._scenario = scenario
        last = min(scenario.periods or SAMPLED_PERIODS, _PERIODS)
        corners = np.array([_ground(scenario.reference(period)) for period in range(last + 1)])
        moves = np.diff(corners, prepend=corners[0])
        counts = np.ceil(np.minimum(np.abs(moves), longest) / step).astype(int)
        counts[0] = 1
        followed = int(np.searchsorted(counts.cumsum(), _POINTS, side="right"))
        #: The last period that was followed, if the run goes on after it and has an end.
        self.cut_at = followed - 1 if followed <= scenario.periods else None
        counts = counts[:followed]
        self._periods: NDArray[np.intp] = np.repeat(np.arange(followed), counts)
        ends = counts.cumsum() - 1
        steps = np.arange(len(self._periods)) - (ends - counts)[self._periods]
        along = step * steps * np.exp(1j * np.angle(moves))[self._periods]
        self._points: Points = corners[self._periods - 1] + along
        self._points[ends[counts > 0]] = corners[:followed][counts > 0]

    def first(self, what: str, wrong: Callable[[Points], Mask]) -> str:
        """Say whose place is `wrong` first, when and where, and whose else; or return ""."""
        scenario, found = self._scenario, dict[AgentId, tuple[int, complex]]()
        for agent, role in scenario.roles.items():
            if role != ADVERSARY:
                places = np.append(_ground(scenario.start(agent)), self._points)
                places += _ground(scenario.offset(agent))
                for index in np.flatnonzero(wrong(places))[:1]:
                    found[agent] = self._periods[max(index - 1, 0)], places[index]
        if not found:
            return ""
        agent = min(found, key=lambda agent: found[agent][0])
        period, at = found.pop(agent)
        others = f", and the same goes for {listed(found, most=6)}" if found else ""
        x, y = (round(float(metres), 2) + 0.0 for metres in (at.real, at.imag))
        return (
            f"the place of agent {agent} is {what} in period {period:,}, at ({x:g}, {y:g}){others}"
        )


def _ground(value: Value) -> complex:
    return complex(*padded(value)[:2])
