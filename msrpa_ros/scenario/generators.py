"""Graphs from a few numbers. Their agents are 1 to n, or those that have positions."""

import itertools
import math
import random
from collections import defaultdict
from collections.abc import Collection, Mapping
from dataclasses import replace

from msrpa_ros.formats.agent_ids import AgentId
from msrpa_ros.formats.graph import Edge, Graph, check_size
from msrpa_ros.protocol.values import Value

#: Each layer of a `robust` graph is this many times as large as all before it.
GROWTH = 3


def circulant(n: int, k: int, directed: bool = False) -> Graph:
    """Agent i sends to the next k round the ring; unless `directed`, to the k before it too."""
    check_size(n, n * min(k if directed else 2 * k, n - 1))
    hops = {hop % n for hop in range(1 if directed else -k, k + 1)} - {0}
    sends_to = [sorted((agent + hop) % n for hop in hops) for agent in range(n)]
    return Graph(list(range(1, n + 1)), sends_to)


def robust(n: int, leaders: Collection[AgentId], r: int, seed: int) -> Graph:
    """Make a random digraph that is strongly r-robust with the fewest edges possible.

    Every follower hears r agents of earlier layers. The layers grow geometrically, so
    there are few, and the leaders need not send to everyone.
    """
    check_size(n, (n - len(leaders)) * r)
    rng = random.Random(f"graph {seed}")
    earlier = sorted(leaders)
    waiting = sorted(set(range(1, n + 1)).difference(leaders))
    rng.shuffle(waiting)
    edges: list[Edge] = []
    while waiting:
        size = GROWTH * len(earlier)
        layer, waiting = waiting[:size], waiting[size:]
        edges += [(sender, agent) for agent in layer for sender in rng.sample(earlier, r)]
        earlier += layer
    return Graph.of(edges, earlier)


def within_range(positions: Mapping[AgentId, Value], radio_range: float) -> Graph:
    """Connect, both ways, every two agents that are at most `radio_range` apart."""
    reach = radio_range * (1 + 1e-12)  # 0.4 - 0.1 is more than 0.3 in floats
    cells: dict[tuple[int, ...], list[AgentId]] = defaultdict(list)
    for agent, position in positions.items():
        cells[tuple(math.floor(x / reach) for x in position)].append(agent)
    receivers: dict[AgentId, list[AgentId]] = {}
    edges = 0
    for cell, residents in cells.items():
        around = itertools.product(*({x - 1, x, x + 1} for x in cell))
        near = [other for key in around for other in cells.get(key, ())]
        for agent in residents:
            here = positions[agent]
            receivers[agent] = [
                other
                for other in near
                if other != agent and math.dist(here, positions[other]) <= reach
            ]
            edges += len(receivers[agent])
            check_size(len(positions), edges)
    return replace(Graph.of_adjacency(receivers), positions=positions)
