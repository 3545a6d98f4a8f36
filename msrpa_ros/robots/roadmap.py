"""The planner of `route: map`: a graph of the spots where a robot fits, and routes through it.

The floor is cut into square blocks, too small for a wall to part the spots in one. Each block's
node is its roomiest cell, so the nodes in a door lie in its middle. An edge costs its length, and
several times that where there is less room than is wanted. SciPy searches the graph. As in
floor.py, a cell's *room* is its squared distance, in cells, from the nearest wall or unknown cell.

Costs are whole numbers, and ties are broken here and not by SciPy, so all hosts find the same way.
"""

import math
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import numpy as np

from msrpa_ros.robots.floor import Cell, Floor, Room, trace_line
from msrpa_ros.robots.geometry import Numbers

#: The cost of a cell's length: with all the room that is wanted, with nearly all, and with none.
_ROOMY_COST = 100
_TIGHT_COST = 300
_CRAMPED_COST = 900
#: A fine map is coarsened until the least distance from a wall is under twice this many cells.
_FINEST_CELLS = 5
#: A point joins the graph at a node in plain sight, at most this far away.
_JOINING_BLOCKS = 2
#: How far a robot drives to end up one metre nearer to a place that it cannot have yet.
_WORTH_METRES = 4.0
#: A robot ends up at most this much further from such a place than it could.
_NEAR_ENOUGH_METRES = 1.5


class Roadmap:
    """A graph of a map's free ground, in which routes for a round robot are searched.

    Routes keep `least` metres from walls and unknown ground, and `wanted` metres where they can.
    """

    def __init__(self, floor: Floor, least: float, wanted: float) -> None:
        from scipy.sparse import csgraph  # slow to load, and only routes need it

        step = int(least / floor.resolution / _FINEST_CELLS)
        self.floor = floor = floor.coarsen(step) if step > 1 else floor
        #: The arguments of these names, converted from metres to room.
        self.least, self.wanted = floor.to_room(least), floor.to_room(max(least, wanted))
        self._room = np.minimum(floor.measure_room(math.isqrt(self.wanted) + 1), self.wanted)
        lack = 1 - np.sqrt(np.arange(self.wanted) / self.wanted)
        prices = _TIGHT_COST + (_CRAMPED_COST - _TIGHT_COST) * lack
        #: The cost of a cell's length, by the room there.
        self._prices = np.append(prices, _ROOMY_COST).astype(np.int32)
        #: The side of a block, in cells.
        self._side = math.isqrt(self.least - 1) + 1
        self._lay_out()
        #: A label for each node. Two nodes have the same one if a route joins them.
        self.parts = csgraph.connected_components(self._graph, connection="strong")[1]
        #: If set, this runs the searches of `begin` elsewhere, so that the caller need not wait.
        self.searcher: Callable[..., Future[Any]] | None = None

    def begin(self, method: str, *arguments: Any) -> Future[Any]:
        """Start the slow method of this name, `search` or `plan_route`, and return its future.

        If the attribute `searcher` is set, that function runs the method in the background.
        Otherwise it runs at once, and the future is already done.
        """
        if self.searcher:
            return self.searcher(method, *arguments)
        found = Future[Any]()
        found.set_result(getattr(self, method)(*arguments))
        return found

    def _lay_out(self) -> None:
        """Build the graph in which routes are searched, with a node for each square of map cells.

        A square's node is its cell that is furthest from the walls. Edges join neighbouring squares
        between which a robot can pass, and cost more where the walls are near.
        """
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
        up, right = _measure_crossings(room, side), _measure_crossings(room.T, side).T
        aslant = np.minimum.reduce([up[:, :-1], up[:, 1:], right[:-1], right[1:]])
        nodes = np.arange(height * width, dtype=np.int32).reshape(self._blocks)
        edges = []
        for gaps, firsts, stride in (
            (up, nodes[:-1], width),
            (right, nodes[:, :-1], 1),
            (aslant, nodes[:-1, :-1], width + 1),
            (aslant, nodes[:-1, 1:], width - 1),
        ):
            first = firsts[passable := gaps >= self.least]
            rise, run = (at[first + stride] - at[first] for at in (self._rows, self._columns))
            costs = np.rint(np.sqrt(rise * rise + run * run) * self._prices[gaps[passable]])
            edges.append((costs, first, first + stride))
        costs, starts, ends = map(np.concatenate, zip(*edges, strict=True))
        one_way = csr_matrix((costs, (starts, ends)), shape=(nodes.size, nodes.size))
        self._graph = (one_way + one_way.T).sorted_indices()

    # Quick questions

    def get_room_along(self, start: complex, end: complex) -> Room:
        """Return, for each map cell on a straight line, its squared distance from the walls.

        The distance is in cells, and is capped at the clearance that routes prefer. Unknown ground
        counts as a wall.
        """
        return self._room[trace_line(self.floor.to_cell(start), self.floor.to_cell(end))]

    def find_entries(self, point: complex) -> list[int]:
        """Return the graph's nodes at which a route from `point` can begin, nearest first.

        They are the nearby nodes where a robot fits, with no wall or unknown ground in between.
        """
        cell = self.floor.to_cell(point)
        nodes = self._list_nodes_near(cell)
        return [node for node in nodes if self._room[trace_line(cell, self._to_cell(node))].all()]

    def find_corners(self, start: complex, end: complex, costs: Numbers) -> list[complex]:
        """Return the points at which the best route from `start` to `end` bends.

        `costs` is the result of a `search` from `end`. The list is empty if the route is straight,
        and if there is no route.
        """
        first, last = self.floor.to_cell(start), self.floor.to_cell(end)
        # A point on a route may graze a wall that hides every node from it.
        for node in [*self.find_entries(start), *self._list_nodes_near(first)]:
            if costs[node] < math.inf:
                cells = [first, *self._descend(node, costs), last]
                return [self.floor.to_point(cell) for cell in self._straighten(cells)[1:-1]]
        return []

    # Searches, which take long on a large map

    def search(self, *nodes: int) -> Numbers:
        """Return for each node the cost of the best route from the nearest of `nodes`, or inf."""
        from scipy.sparse import csgraph

        return csgraph.dijkstra(self._graph, indices=nodes, min_only=True)

    def plan_route(self, start: complex, place: complex, moving: bool) -> list[complex]:
        """Return the points of a route round the walls, for a robot from `start` to `place`.

        The last point is `place`. The route only ends near it if `place` is out of reach, or if it
        is `moving` and getting right there would take a long detour. The list is empty if `start`
        is not near any node of the graph, or walls hide them all.
        """
        if not (starts := self.find_entries(start)):
            return []
        costs, (row, column) = self.search(*starts), self.floor.to_cell(place)
        misses = np.where(costs < math.inf, np.hypot(self._rows - row, self._columns - column), 1e9)
        near = misses <= misses.min() + _NEAR_ENOUGH_METRES / self.floor.resolution
        end = int(np.where(near, costs + _WORTH_METRES * _TIGHT_COST * misses, math.inf).argmin())
        entries = [node for node in self.find_entries(place) if costs[node] < math.inf]
        if entries and not moving:
            end = entries[0]
        route = list(map(self.floor.to_point, reversed(self._descend(end, costs))))
        return [*route, place] if end in entries else route

    def _to_cell(self, node: int) -> Cell:
        """Return the cell of the map in which a node of the graph lies."""
        return int(self._rows[node]), int(self._columns[node])

    def _list_nodes_near(self, cell: Cell) -> list[int]:
        """Return the graph's nodes near a map cell at which a robot fits, nearest first.

        A wall may lie between the cell and a node.
        """
        row, column = cell[0] // self._side, cell[1] // self._side
        (height, width), reach = self._blocks, _JOINING_BLOCKS
        rows = range(max(row - reach, 0), min(row + reach + 1, height))
        columns = range(max(column - reach, 0), min(column + reach + 1, width))
        nodes = [r * width + c for r in rows for c in columns if self._fits[r * width + c]]
        return sorted(nodes, key=lambda node: _square_distance(cell, self._to_cell(node)))

    def _descend(self, node: int, costs: Numbers) -> list[Cell]:
        """Return the map cells of the nodes on the best route from `node` to a search's source.

        `costs` is the result of that search: each node's cost from the source, which itself has 0.
        """
        graph, cells = self._graph, [self._to_cell(node)]
        while costs[node]:
            edges = slice(graph.indptr[node], graph.indptr[node + 1])
            others = graph.indices[edges]
            node = others[(costs[others] + graph.data[edges]).argmin()]
            cells.append(self._to_cell(node))
        return cells

    def _straighten(self, cells: list[Cell]) -> list[Cell]:
        """Return a route's cells without those that a straight shortcut can skip.

        A shortcut must cost no more than the part that it replaces, and keep about as far from
        walls.
        """
        at = np.array(cells)
        room, steps = self._room[at[:, 0], at[:, 1]], np.diff(at, axis=0)
        prices = self._prices[np.minimum(room[:-1], room[1:])]
        spent = np.append(0, np.rint(np.sqrt((steps * steps).sum(axis=1)) * prices).cumsum())

        def can_skip(first: int, last: int) -> bool:
            """Tell whether a straight line can replace the route from cell `first` to `last`.

            Both are indices into the route. The line must cost no more, and keep about as far from
            walls.
            """
            along = self._room[trace_line(cells[first], cells[last])]
            length = math.sqrt(_square_distance(cells[first], cells[last]))
            cost = length * int(self._prices[along].sum())
            cheap = cost <= (spent[last] - spent[first]) * len(along)
            return bool(cheap and is_as_roomy(along.min(), room[first : last + 1].min()))

        kept, ahead = [0], [len(cells) - 1]
        while ahead:
            first, last = kept[-1], ahead[-1]
            if last == first + 1 or can_skip(first, last):
                kept.append(ahead.pop())
                if kept[2:] and can_skip(kept[-3], last):
                    del kept[-2]
            else:  # bend at the cell that is furthest from the line
                (rise, run), between = at[last] - at[first], at[first + 1 : last] - at[first]
                ahead.append(first + 1 + int(np.abs(between @ (run, -rise)).argmax()))
        return [cells[index] for index in kept]


def is_as_roomy(room: int, other: int) -> bool:
    """Tell whether a spot is clear of the walls, and at most one cell nearer to them than another.

    `room` and `other` are the two spots' squared distances from the walls, in cells.
    """
    return room > 0 and math.sqrt(room) >= math.sqrt(other) - 1


def _measure_crossings(room: Room, side: int) -> Room:
    """Return the clearance at the best crossing from each block of cells to that in the next row.

    A block is a square of `side` by `side` map cells. A clearance is a squared distance from the
    walls, in cells, and `room` has that of each cell.
    """
    crossings = np.minimum(room[side - 1 : -1 : side], room[side::side])
    return np.maximum.reduce([crossings[:, at::side] for at in range(side)])


def _square_distance(a: Cell, b: Cell) -> int:
    """Return the squared distance between two cells, which is a whole number."""
    return (a[0] - b[0]) ** 2 + (a[1] - b[1]) ** 2
