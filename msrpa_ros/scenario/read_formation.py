"""The keys that turn and reshape a formation: `heading`, `shapes` and `shape_changes`.

The keys that say where agents are: `initial` and `offsets`.
"""

import math
import random
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from msrpa_ros.errors import quote
from msrpa_ros.formats.graph import AgentId, Graph
from msrpa_ros.protocol.formation import DEFAULT, MOST_SHAPES, Formation
from msrpa_ros.protocol.references import Reference, Sensed, Steered, Waypoints
from msrpa_ros.protocol.scripted import Scripted, ShapeChanges
from msrpa_ros.protocol.values import Value, padded
from msrpa_ros.scenario.fields import Field
from msrpa_ros.scenario.read_reference import default_speed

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


FIXED, GOAL, TRAVEL = HEADINGS = ("fixed", "goal", "travel")
_NAME = re.compile(r"\w([\w -]{0,38}\w)?")

#: Each shape's offsets, by its name. The default shape is first.
Shapes = Mapping[str, Mapping[AgentId, Value]]


def read_shapes(root: Field, graph: Graph, dimension: int) -> Shapes:
    shapes, entries = {}, root.get("shapes").entries()
    if len(entries) > MOST_SHAPES:
        raise root.get("shapes").error(f"{len(entries):,} are too many: keep at most {MOST_SHAPES}")
    for key, item in entries:
        if not isinstance(key, str) or not _NAME.fullmatch(key):
            raise item.error(
                f"{quote(key)} cannot name a shape: use up to 40 letters, digits, spaces, _ and -, "
                "and put a number in quotes"
            )
        if key == DEFAULT:
            raise item.error("the shape `default` is `offsets`: write it there")
        if not item.raw:
            raise item.expected("offsets, such as {kind: line, spacing: 0.8}")
        shapes[key] = read_offsets(item, graph, dimension)
    # In the order of their names, so that hosts agree however their files are laid out.
    further = dict(sorted(shapes.items()))
    return {DEFAULT: read_offsets(root.get("offsets"), graph, dimension), **further}


def _offset_table(shapes: Shapes, graph: Graph, dimension: int) -> dict[str, list[Value]]:
    """Return each shape's offsets in the order of the agents. Any that is missing is zero."""
    centre = (0.0,) * dimension
    return {name: [its.get(a, centre) for a in graph.agents] for name, its in shapes.items()}


def read_formation(root: Field, graph: Graph, shapes: Shapes, course: Reference) -> Formation:
    field, dimension = root.get("heading"), len(course(0))
    heading = field.choice(HEADINGS) if field.given else FIXED
    if heading != FIXED and dimension == 1:
        raise field.error("a formation cannot turn on a line: give a 2D or 3D reference")
    if heading == GOAL and not isinstance(course, Steered | Sensed):
        raise field.error("a script has no yaw: use `travel`, or a reference of kind goal or topic")
    if heading == TRAVEL and isinstance(course, Sensed):
        raise field.error(
            "leaders that each measure a slow target may differ about its direction by any angle: "
            "use `goal`, which takes the target's yaw"
        )
    if heading == FIXED and len(shapes) == 1:
        return Formation(dimension)
    table = _offset_table(shapes, graph, dimension)
    return Formation.around(dimension, table, heading != FIXED, heading == TRAVEL)


def read_changes(
    root: Field,
    formation: Formation,
    course: Reference,
    input_bound: float | None,
    notes: list[str],
) -> ShapeChanges:
    """Read `shape_changes` and `change_speed`."""
    field, speed, changes = root.get("shape_changes"), root.get("change_speed"), dict[int, str]()
    for key, item in field.entries():
        if not re.fullmatch(r"[0-9]{1,9}", str(key)):
            raise item.error(f"{quote(key)} is no period: write PERIOD: SHAPE, as in 40: file")
        if int(key) in changes:
            raise item.error(f"duplicate: period {int(key)} is given twice: keep one")
        if type(item.raw) is int:
            item.raw = str(item.raw)
        changes[int(key)] = item.choice([DEFAULT, *formation.names])
    if changes:
        field.keep(changes)
    elif formation.names and not isinstance(course, Steered):
        notes.append(
            "the formation keeps its default shape: the topic `shape` is for a `goal` reference, "
            "so give `shape_changes`"
        )
    if isinstance(course, Steered):
        if changes:
            raise field.error("goals come at no fixed period: publish the shape on `shape` instead")
        if speed.given:
            raise speed.error("a goal's own `speed` holds for turns and shapes too: remove this")
    elif formation.faces_travel or changes:
        usual = course.speed if isinstance(course, Waypoints) else default_speed(input_bound)
        return ShapeChanges(formation, changes, root.get("change_speed", usual).positive())
    elif speed.given:
        raise speed.error(
            "this is for `heading: travel` and `shape_changes`: add one, or remove it"
        )
    return ShapeChanges(formation, {}, 0.0)


def with_formation(
    course: Reference, formation: Formation, changes: ShapeChanges, periods: int
) -> Reference:
    """Return the reference whose values have the heading and the shape after the centre."""
    if formation.plain:
        return course
    if isinstance(course, Steered):
        start = formation.pack(formation.start(course.position))
        return replace(course, position=start, goal=start, formation=formation)
    if isinstance(course, Sensed):
        return replace(course, formation=formation, shares=changes)
    return Scripted(course, formation, changes, periods)
