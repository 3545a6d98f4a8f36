"""The planner of `route: map`: a graph of the places where a robot fits, and ways through it.

The floor is cut into square blocks, too small for a wall to part the places in one. Each block's
node is its roomiest cell, so the nodes in a door lie in its middle. An edge costs its length, and
several times that where there is less room than is wanted. SciPy searches the graph.

Costs are whole numbers, and ties are broken here and not by SciPy, so all hosts find the same way.
"""

import math
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import numpy as np
from numpy.typing import NDArray

from msrpa_ros.robots.floor import Cell, Floor, line
from msrpa_ros.robots.geometry import Numbers

#: The cost of a cell's length: with all the room that is wanted, with nearly all, and with none.
_ROOMY, _TIGHT, _CRAMPED = 100, 300, 900
#: A finer map is coarsened until the least room is fewer than twice this many cells.
_FINEST = 5
#: A point joins the graph at a node in plain sight, at most this many blocks away.
_JOINING = 2
#: To end a metre nearer to a place that it cannot have yet, a robot drives this many metres.
_WORTH = 4.0
#: In any case it ends at most this many metres further from that place than it could.
_NEAR_ENOUGH = 1.5


class Roadmap:
    """Ways that keep `least` metres from walls and unknown ground, and `wanted` if they can."""

    def __init__(self, floor: Floor, least: float, wanted: float) -> None:
        from scipy.sparse import csgraph  # slow to load, and only routes need it

        step = int(least / floor.resolution / _FINEST)
        self.floor = floor = floor.coarsen(step) if step > 1 else floor
        #: Unlike the arguments, `least` and `wanted` are counted as floor.py counts room.
        self.least, most = floor.room_for(least), floor.room_for(max(least, wanted))
        self.wanted = most
        self._room = np.minimum(floor.measure_room(math.isqrt(most) + 1), most)
        lack = 1 - np.sqrt(np.arange(most) / most)
        #: The cost of a cell's length, by the room there.
        self._prices = np.append(_TIGHT + (_CRAMPED - _TIGHT) * lack, _ROOMY).astype(np.int32)
        self._side = math.isqrt(self.least - 1) + 1
        self._lay_out()
        self._parts = csgraph.connected_components(self._graph, connection="strong")[1]
        #: If set, this does what `begin` is asked to, without making the caller wait.
        self.searcher: Callable[..., Future[Any]] | None = None

    def begin(self, method: str, *arguments: Any) -> Future[Any]:
        """Begin one of the searches below, by its name."""
        if self.searcher:
            return self.searcher(method, *arguments)
        found = Future[Any]()
        found.set_result(getattr(self, method)(*arguments))
        return found

    def _lay_out(self) -> None:
        """Choose each block's node, and join those between which a robot can pass."""
        from scipy.sparse import csr_matrix

        side, spare = self._side, [(0, -size % self._side) for size in self._room.shape]
        room = np.pad(self._room, spare)
        height, width = self._blocks = room.shape[0] // side, room.shape[1] // side
        blocks = room.reshape(height, side, width, side).swapaxes(1, 2)
        best = blocks.reshape(height, width, -1).argmax(axis=2)
        rows, columns = np.indices(self._blocks) * side + np.divmod(best, side)
        self._rows, self._columns = rows.ravel(), columns.ravel()
        self._fits = room[self._rows, self._columns] >= self.least

        # The room with which a robot can pass to the next row, to the next column, and aslant.
        up = _widest(room[side - 1 : -1 : side], room[side::side], side)
        right = _widest(room.T[side - 1 : -1 : side], room.T[side::side], side).T
        aslant = np.minimum.reduce([up[:, :-1], up[:, 1:], right[:-1], right[1:]])
        nodes = np.arange(height * width, dtype=np.int32).reshape(self._blocks)
        edges = []
        for gates, firsts, stride in (
            (up, nodes[:-1], width),
            (right, nodes[:, :-1], 1),
            (aslant, nodes[:-1, :-1], width + 1),
            (aslant, nodes[:-1, 1:], width - 1),
        ):
            first = firsts[passable := gates >= self.least]
            rise, run = (at[first + stride] - at[first] for at in (self._rows, self._columns))
            costs = np.rint(np.sqrt(rise * rise + run * run) * self._prices[gates[passable]])
            edges.append((costs, first, first + stride))
        costs, starts, ends = map(np.concatenate, zip(*edges, strict=True))
        one_way = csr_matrix((costs, (starts, ends)), shape=(nodes.size, nodes.size))
        self._graph = (one_way + one_way.T).sorted_indices()

    # Quick questions

    def room_along(self, start: complex, end: complex) -> NDArray[np.uint16]:
        """Return the room in each cell of a straight line, as `Floor.room_for` counts it."""
        return self._room[line(self.floor.cell_at(start), self.floor.cell_at(end))]

    def joins(self, point: complex) -> list[int]:
        """Return the nodes near a point that are in plain sight of it, the nearest first."""
        cell = self.floor.cell_at(point)
        return [
            node for node in self._around(cell) if self._room[line(cell, self._cell(node))].all()
        ]

    def connects(self, first: int, second: int) -> bool:
        return bool(self._parts[first] == self._parts[second])

    def corners(self, start: complex, end: complex, costs: Numbers) -> list[complex]:
        """Return where the best way from `start` to `end` bends, given the `costs` from `end`."""
        first, last = self.floor.cell_at(start), self.floor.cell_at(end)
        # A point on a route may graze a wall that hides every node from it.
        for node in [*self.joins(start), *self._around(first)]:
            if costs[node] < math.inf:
                cells = [first, *self._descend(node, costs), last]
                return [self.floor.middle_of(cell) for cell in self._straighten(cells)[1:-1]]
        return []

    # Searches, which take long on a large map

    def search(self, *nodes: int) -> Numbers:
        """Return for each node the cost of the best way from the nearest of `nodes`, or inf."""
        from scipy.sparse import csgraph

        return csgraph.dijkstra(self._graph, indices=nodes, min_only=True)

    def way_toward(self, start: complex, place: complex, moving: bool) -> list[complex]:
        """Return points that lead a robot from `start` to its `place`, which is then the last.

        If the place is out of reach, or `moving` and not worth the way, they end near it. There
        are none if the robot is where no way leads.
        """
        if not (starts := self.joins(start)):
            return []
        costs, (row, column) = self.search(*starts), self.floor.cell_at(place)
        misses = np.where(costs < math.inf, np.hypot(self._rows - row, self._columns - column), 1e9)
        near = misses <= misses.min() + _NEAR_ENOUGH / self.floor.resolution
        end = int(np.where(near, costs + _WORTH * _TIGHT * misses, math.inf).argmin())
        joins = [node for node in self.joins(place) if costs[node] < math.inf]
        if joins and not moving:
            end = joins[0]
        way = list(map(self.floor.middle_of, reversed(self._descend(end, costs))))
        return [*way, place] if end in joins else way

    def _cell(self, node: int) -> Cell:
        return int(self._rows[node]), int(self._columns[node])

    def _around(self, cell: Cell) -> list[int]:
        rows, columns = (
            range(max(at // self._side - _JOINING, 0), min(at // self._side + _JOINING + 1, size))
            for at, size in zip(cell, self._blocks, strict=True)
        )
        nodes = (row * self._blocks[1] + column for row in rows for column in columns)
        fitting = filter(self._fits.__getitem__, nodes)
        return sorted(fitting, key=lambda node: _squared(cell, self._cell(node)))

    def _descend(self, node: int, costs: Numbers) -> list[Cell]:
        """Return the cells of the nodes on the best way from `node` to where `costs` is 0."""
        graph, cells = self._graph, [self._cell(node)]
        while costs[node]:
            edges = slice(graph.indptr[node], graph.indptr[node + 1])
            others = graph.indices[edges]
            node = others[(costs[others] + graph.data[edges]).argmin()]
            cells.append(self._cell(node))
        return cells

    def _straighten(self, cells: list[Cell]) -> list[Cell]:
        """Leave out cells wherever a straight line costs no more, and has as much room."""
        at = np.array(cells)
        room, steps = self._room[at[:, 0], at[:, 1]], np.diff(at, axis=0)
        prices = self._prices[np.minimum(room[:-1], room[1:])]
        spent = np.append(0, np.rint(np.sqrt((steps * steps).sum(axis=1)) * prices).cumsum())

        def straight(first: int, last: int) -> bool:
            along = self._room[line(cells[first], cells[last])]
            cost = math.sqrt(_squared(cells[first], cells[last])) * int(self._prices[along].sum())
            cheap = cost <= (spent[last] - spent[first]) * len(along)
            return bool(cheap and as_roomy(along.min(), room[first : last + 1].min()))

        kept, ahead = [0], [len(cells) - 1]
        while ahead:
            first, last = kept[-1], ahead[-1]
            if last == first + 1 or straight(first, last):
                kept.append(ahead.pop())
                if kept[2:] and straight(kept[-3], last):
                    del kept[-2]
            else:  # bend at the cell that is furthest from the line
                (rise, run), between = at[last] - at[first], at[first + 1 : last] - at[first]
                ahead.append(first + 1 + int(np.abs(between @ (run, -rise)).argmax()))
        return [cells[index] for index in kept]


def as_roomy(room: int, other: int) -> bool:
    """Tell whether there is some `room`, and at most a cell less than the `other`."""
    return room > 0 and math.sqrt(room) >= math.sqrt(other) - 1


def _widest(near: NDArray[np.uint16], far: NDArray[np.uint16], side: int) -> NDArray[np.uint16]:
    """From the room on both sides of the seams between blocks, return each seam's best crossing."""
    crossings = np.minimum(near, far)
    return np.maximum.reduce([crossings[:, at::side] for at in range(side)])


def _squared(a: Cell, b: Cell) -> int:
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2
