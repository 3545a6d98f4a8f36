"""The keys that say where agents are: `initial` and `offsets`."""

import math
import random
from collections.abc import Sequence

from msrpa_ros.formats.agent_ids import AgentId
from msrpa_ros.formats.graph import Graph
from msrpa_ros.protocol.values import Value, padded
from msrpa_ros.scenario.fields import Field

_SHAPES = {"ring": ("radius",), "line": ("spacing",), "grid": ("spacing", "columns")}


def read_initial(
    field: Field, graph: Graph, start: Value, dimension: int, seed: int
) -> dict[AgentId, Value]:
    """Return where each agent starts unless it is an honest leader.

    `start` is f_r(0). Everyone has its heading and shape, which follow the `dimension` coordinates.
    """
    centre, rest = start[:dimension], start[dimension:]
    kind = field.kind(("reference", "uniform", "values"), None if field.given else "reference")
    if kind == "uniform":
        field.only("kind", "low", "high")
        low = field.get("low", -25).number()
        high = field.get("high", 25).number(least=low)
        draw = random.Random(f"initial {seed}").uniform
        return {agent: (*[draw(low, high) for _ in centre], *rest) for agent in graph.agents}
    field.only("kind", *(["values"] if kind == "values" else []))
    given = field.get("values").by_agent(graph.index)
    values = {agent: item.value(dimension) + rest for agent, item in given.items()}
    return dict.fromkeys(graph.agents, start) | values


def read_offsets(field: Field, graph: Graph, dimension: int) -> dict[AgentId, Value]:
    """Return the places in the formation; an agent without one has offset zero."""
    if isinstance(field.raw, str) or field.get("kind").given:
        shape = _shape(field, len(graph.agents))
        if dimension == 1 and field.raw["kind"] != "line":
            raise field.error("this shape needs a 2D or 3D reference: give one, or use a line")
        places = zip(graph.agents, shape, strict=True)
        return {agent: padded(place, dimension) for agent, place in places}
    offsets = {}
    for agent, item in field.by_agent(graph.index).items():
        offset = item.value()
        if len(offset) > dimension:
            raise item.expected(f"no more coordinates than the reference has, {dimension}")
        offsets[agent] = padded(offset, dimension)
    return offsets


def _shape(field: Field, count: int) -> Sequence[Value]:
    kind = field.kind(_SHAPES)
    field.only("kind", *_SHAPES[kind])
    if kind == "ring":
        radius = field.get("radius", 1).positive()
        angles = (math.tau * place / count for place in range(count))
        return [(radius * math.cos(angle), radius * math.sin(angle)) for angle in angles]
    spacing = field.get("spacing", 1).positive()
    if kind == "line":
        return [(spacing * (place - (count - 1) / 2),) for place in range(count)]
    columns = min(field.get("columns", math.ceil(math.sqrt(count))).whole(1), count)
    rows = math.ceil(count / columns)
    return [
        (spacing * (column - (columns - 1) / 2), spacing * ((rows - 1) / 2 - row))
        for row, column in (divmod(place, columns) for place in range(count))
    ]
