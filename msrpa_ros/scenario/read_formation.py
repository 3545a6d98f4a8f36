"""Reads the keys that say where each agent starts and stands, and how the formation moves.

These are `initial`, `offsets`, `shapes`, `heading`, `shape_changes` and `change_speed`. Throughout,
`root` is the whole scenario, and `course` is the reference of the formation's centre alone.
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
from msrpa_ros.protocol.values import Value, pad
from msrpa_ros.scenario.fields import Field
from msrpa_ros.scenario.read_reference import choose_default_speed

#: The keys of each kind of `initial`.
_INITIAL_KEYS = {"reference": (), "uniform": ("low", "high"), "values": ("values",)}
#: The keys of each pattern in which offsets can be laid out.
_PATTERN_KEYS = {"ring": ("radius",), "line": ("spacing",), "grid": ("spacing", "columns")}
_SHAPE_NAME = re.compile(r"\w([\w -]{0,38}\w)?")

#: Each shape's offsets, by the shape's name and the agent. The default shape is first.
Shapes = Mapping[str, Mapping[AgentId, Value]]


def read_initial(
    root: Field, graph: Graph, start: Value, dimension: int, seed: int
) -> dict[AgentId, Value]:
    """Read the setting `initial`, and return each agent's state before the first step.

    Honest leaders ignore theirs. `start` is the reference in period 0: `dimension` coordinates of
    the formation's centre, then any heading and shape, which every agent starts with.
    """
    field, centre, rest = root.get("initial", "reference"), start[:dimension], start[dimension:]
    kind = field.read_kind(_INITIAL_KEYS)
    field.allow_only("kind", *_INITIAL_KEYS[kind])
    if kind == "uniform":
        low = field.get("low", -25).as_number()
        high = field.get("high", 25).as_number(least=low)
        draw = random.Random(f"initial {seed}").uniform
        return {agent: (*[draw(low, high) for _ in centre], *rest) for agent in graph.agents}
    given = field.get("values").index_by_agent(graph.index)
    values = {agent: item.as_point(dimension) + rest for agent, item in given.items()}
    return dict.fromkeys(graph.agents, start) | values


def read_shapes(root: Field, graph: Graph, dimension: int) -> Shapes:
    """Return each shape of the formation by its name, as the agents' offsets from the centre.

    The default shape comes first, from the scenario's `offsets`. The others are from its `shapes`.
    """
    shapes, field = {}, root.get("shapes")
    if len(entries := field.list_entries()) > MOST_SHAPES:
        raise field.make_error(f"{len(entries):,} are too many: keep at most {MOST_SHAPES}")
    for key, item in entries:
        if not isinstance(key, str) or not _SHAPE_NAME.fullmatch(key):
            raise item.make_error(
                f"{quote(key)} cannot name a shape: use up to 40 letters, digits, spaces, _ and -, "
                "and put a number in quotes"
            )
        if key == DEFAULT:
            raise item.make_error("the shape `default` is `offsets`: write it there")
        if not item.raw:
            raise item.ask_for("offsets, such as {kind: line, spacing: 0.8}")
        shapes[key] = _read_offsets(item, graph, dimension)
    # In the order of their names, so that hosts agree however their files are laid out.
    further = dict(sorted(shapes.items()))
    return {DEFAULT: _read_offsets(root.get("offsets"), graph, dimension), **further}


def _read_offsets(field: Field, graph: Graph, dimension: int) -> dict[AgentId, Value]:
    """Read one shape: each agent's offset from the centre. An agent left out has offset zero."""
    if isinstance(field.raw, str) or field.get("kind").given:
        places = zip(graph.agents, _lay_out_pattern(field, len(graph.agents)), strict=True)
        if dimension == 1 and field.raw["kind"] != "line":
            raise field.make_error("this shape needs a 2D or 3D reference: give one, or use a line")
        return {agent: pad(place, dimension) for agent, place in places}
    offsets = {}
    for agent, item in field.index_by_agent(graph.index).items():
        if len(offset := item.as_point()) > dimension:
            raise item.ask_for(f"no more coordinates than the reference has, {dimension}")
        offsets[agent] = pad(offset, dimension)
    return offsets


def _lay_out_pattern(field: Field, count: int) -> Sequence[Value]:
    """Return `count` offsets in the ring, line or grid that `field` describes."""
    kind = field.read_kind(_PATTERN_KEYS)
    field.allow_only("kind", *_PATTERN_KEYS[kind])
    if kind == "ring":
        radius = field.get("radius", 1).as_positive()
        angles = (math.tau * place / count for place in range(count))
        return [(radius * math.cos(angle), radius * math.sin(angle)) for angle in angles]
    spacing = field.get("spacing", 1).as_positive()
    if kind == "line":
        return [(spacing * (place - (count - 1) / 2),) for place in range(count)]
    columns = min(field.get("columns", math.ceil(math.sqrt(count))).as_int(1), count)
    middle_column, middle_row = (columns - 1) / 2, (math.ceil(count / columns) - 1) / 2
    cells = (divmod(place, columns) for place in range(count))
    return [(spacing * (col - middle_column), spacing * (middle_row - row)) for row, col in cells]


def read_formation(root: Field, graph: Graph, shapes: Shapes, course: Reference) -> Formation:
    """Read the scenario's `heading`, and return the `Formation`, which turns states into places.

    The formation says which numbers of an agent's state are the centre, the heading and the shape.
    `course` is the reference of the formation's centre alone.
    """
    field, dimension = root.get("heading"), len(course(0))
    heading = field.as_choice(("fixed", "goal", "travel")) if field.given else "fixed"
    if heading != "fixed" and dimension == 1:
        field.forbid("a formation cannot turn on a line: give a 2D or 3D reference")
    if heading == "goal" and not isinstance(course, Steered | Sensed):
        field.forbid("a script has no yaw: use `travel`, or a reference of kind goal or topic")
    if heading == "travel" and isinstance(course, Sensed):
        field.forbid(
            "leaders that each measure a slow target may differ about its direction by any angle: "
            "use `goal`, which takes the target's yaw"
        )
    if heading == "fixed" and len(shapes) == 1:
        return Formation(dimension)
    zero = (0.0,) * dimension
    table = {name: [shape.get(a, zero) for a in graph.agents] for name, shape in shapes.items()}
    return Formation.from_shapes(dimension, table, heading != "fixed", heading == "travel")


def read_changes(
    root: Field, formation: Formation, course: Reference, bound: float | None, notes: list[str]
) -> ShapeChanges:
    """Read `shape_changes` and `change_speed`: when the formation changes shape, and how fast.

    `course` is the reference of the formation's centre, and `bound` is the scenario's
    `input_bound`. If the scenario has shapes but no way to change to them, a note is appended to
    `notes`.
    """
    field, speed, changes = root.get("shape_changes"), root.get("change_speed"), dict[int, str]()
    for key, item in field.list_entries():
        if not re.fullmatch(r"[0-9]{1,9}", str(key)):
            raise item.make_error(f"{quote(key)} is no period: write PERIOD: SHAPE, as in 40: file")
        if int(key) in changes:
            raise item.make_error(f"duplicate: period {int(key)} is given twice: keep one")
        if type(item.raw) is int:
            item.raw = str(item.raw)
        changes[int(key)] = item.as_choice([DEFAULT, *formation.names])
    if isinstance(course, Steered):
        if changes:
            field.forbid("goals come at no fixed period: publish the shape on `shape` instead")
        speed.forbid("a goal's own `speed` holds for turns and shapes too: remove this")
        return ShapeChanges(formation, {}, 0.0)
    if changes:
        field.keep(changes)
    elif formation.names:
        notes.append(
            "the formation keeps its default shape: the topic `shape` is for a `goal` reference, "
            "so give `shape_changes`"
        )
    if formation.faces_travel or changes:
        usual = course.speed if isinstance(course, Waypoints) else choose_default_speed(bound)
        return ShapeChanges(formation, changes, root.get("change_speed", usual).as_positive())
    speed.forbid("this is for `heading: travel` and `shape_changes`: add one, or remove it")
    return ShapeChanges(formation, {}, 0.0)


def add_posture(
    course: Reference, formation: Formation, changes: ShapeChanges, periods: int
) -> Reference:
    """Extend `course`, the reference of the formation's centre, with the heading and the shape.

    `changes` says when the shape changes, and `periods` is the length of the run. If the formation
    neither turns nor changes shape, `course` itself is returned.
    """
    if formation.plain:
        return course
    if isinstance(course, Steered):
        start = formation.pack(formation.start(course.position))
        return replace(course, position=start, goal=start, formation=formation)
    if isinstance(course, Sensed):
        return replace(course, formation=formation, shares=changes)
    return Scripted(course, formation, changes, periods)
