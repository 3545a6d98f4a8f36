"""Reads a scenario's `reference`: the path, goal or target that the formation's centre follows.

A *scripted* reference is one that is known in advance, which is any but `goal` and `topic`.
"""

import math
from pathlib import Path

from msrpa_ros.formats.tables import recordings
from msrpa_ros.formats.tables.table import refuse_other_formats
from msrpa_ros.protocol import references
from msrpa_ros.protocol.formation import Formation
from msrpa_ros.protocol.references import Reference
from msrpa_ros.protocol.values import MAX_DIMENSION, Value
from msrpa_ros.scenario.fields import Field, Resolved
from msrpa_ros.scenario.plugins import read_plugin

#: The keys of each kind of reference. A scripted kind also takes `resolution` and `noise`.
KEYS = {
    "constant": ("value",),
    "sine": ("amplitude", "omega"),
    "circle": ("radius", "omega", "center", "rise"),
    "figure_eight": ("radius", "omega", "center", "rise"),
    "waypoints": ("points", "speed", "loop", "columns", "scale"),
    "samples": ("values",),
    "csv": ("path", "columns", "scale", "resample", "time", "time_unit"),
    "python": ("function",),
    "goal": ("start", "speed"),
    "topic": ("start", "tolerance", "timeout"),
}


def read_tolerance(field: Field) -> float | None:
    """Return how far honest leaders' values may differ in a coordinate; None if not at all.

    `field` is the scenario's `reference`, whose kind and names of settings are checked too. This
    comes before `read_reference`, because the graph and `eta` depend on the tolerance, and the rest
    of the reference may depend on `eta`.
    """
    if callable(field.raw):
        field.raw = {"kind": "python", "function": field.raw}
    kind = field.read_kind(KEYS)
    for_scripts = () if kind in ("goal", "topic") else ("resolution", "noise")
    field.allow_only("kind", *KEYS[kind], *for_scripts)
    if kind == "topic":
        return field.get("tolerance", 0.1).as_number(0)
    noise = field.read_optional("noise", Field.as_number, 0)
    return 2 * noise if noise else None


def read_reference(
    field: Field, input_bound: float | None, periods: int, seconds: float | None, notes: list[str]
) -> Reference:
    """Return the reference that `field`, the scenario's `reference` section, describes.

    `read_tolerance` must have checked the section first. `periods` is the length of the run, and
    `seconds` that of one period, or None if the run goes as fast as it can. What was skipped or
    assumed in reading a table is appended to `notes`.
    """
    kind = field.raw["kind"]
    if kind == "goal":
        start = field.get("start", [0, 0]).as_point()
        speed = field.get("speed", choose_default_speed(input_bound))
        if speed.as_positive() >= (input_bound or math.inf):
            raise speed.ask_for(
                f"less than input_bound, {input_bound:g}, so that followers keep up"
            )
        return references.Steered(start, start, speed.resolved, Formation(len(start)))
    if kind == "topic":
        start = field.get("start", [0, 0]).as_point()
        timeout = field.get("timeout", references.Sensed.timeout).as_positive()
        return references.Sensed(start, Formation(len(start)), timeout)
    if kind == "csv":
        reference = _read_log(field, notes, periods, seconds)
    else:
        reference = _read_script(field, kind, notes)
    reference.resolution = field.read_optional("resolution", Field.as_positive)
    reference.noise = field.read_optional("noise", Field.as_number, 0)
    return reference


def choose_default_speed(input_bound: float | None) -> float:
    """Return the metres a period at which to move or reshape a formation if no speed is given."""
    return input_bound / 2 if input_bound else 0.1


def _read_script(field: Field, kind: str, notes: list[str]) -> Reference:
    """Build a reference that is known in advance, such as a circle, from its settings in `field`.

    `kind` is any but `goal`, `topic` and `csv`. The caller applies the settings `resolution` and
    `noise`. What was skipped or guessed in a table of waypoints is appended to `notes`.
    """
    if kind == "constant":
        return references.Samples([field.get("value", 0).as_point()])
    if kind == "sine":
        amplitude, omega = field.get("amplitude", 10), field.get("omega", 1 / math.pi)
        return references.Sine(amplitude.as_point(), omega.as_number())
    if kind == "waypoints":
        points, speed = _read_waypoints(field, notes), field.get("speed").as_positive()
        return references.Waypoints(points, speed, field.get("loop", False).as_flag())
    if kind == "samples":
        return references.Samples(field.get("values").as_points())
    if kind == "python":
        function = read_plugin(field.get("function"), "my_path.py:reference")
        with field.get("function").blame():
            reference = references.Function(function)
            reference(0)
        return reference

    rise = field.get("rise", 0).as_number()
    center = field.get("center", [0, 0, 0] if rise else [0, 0]).as_point()
    if len(center) < (3 if rise else 2):
        raise field.get("center").ask_for("[x, y, z]" if rise else "[x, y] or [x, y, z]")
    shape = references.Circle if kind == "circle" else references.FigureEight
    return shape(field.get("radius").as_positive(), field.get("omega").as_number(), center, rise)


def _read_waypoints(field: Field, notes: list[str]) -> list[Value]:
    """Read the reference's `points`: a list, or the path of a table with a waypoint in each row."""
    points = field.get("points")
    if isinstance(points.raw, str | Path):
        values = _read_table(field, "points", notes, None)
        field.keep(Resolved(kind="waypoints", points=values))  # saved, it needs no table
        return values
    for key in ("columns", "scale"):
        field.get(key).forbid("is only used to read a table: give `points` a path, or remove it")
    return points.as_points()


def _read_log(field: Field, notes: list[str], periods: int, seconds: float | None) -> Reference:
    """Return a reference of kind `csv`, which takes a value for each period from a table.

    `seconds` is the length of a period, or None for a run without a rate.
    """
    path, resampling = field.get("path").as_path(), _read_resampling(field, seconds)
    values = _read_table(field, "path", notes, resampling)
    if 0 < periods < len(values) - 1:
        notes.append(
            f"{path.name}: only the first {periods + 1:,} of its {len(values):,} "
            f"{'samples' if resampling else 'rows'} are played: say `periods: {len(values) - 1}`"
        )
    field.keep(Resolved(kind="samples", values=values))  # saved, it needs no table
    return references.Samples(values)


def _read_table(
    field: Field, key: str, notes: list[str], resampling: recordings.Resampling | None
) -> list[Value]:
    """Return the points in the table file that the reference's setting `key` names.

    `field` is the `reference` section, whose `columns` choose the coordinates and whose `scale`
    multiplies them. There is a point for each row, unless `resampling` asks for evenly timed ones.
    What was skipped or guessed is appended to `notes`.
    """
    path, columns = field.get(key).as_path(), field.get("columns").as_columns(0, MAX_DIMENSION)
    scale = field.read_optional("scale", Field.as_positive)
    with field.get(key).blame():
        refuse_other_formats(path)
        return recordings.read_samples(path, notes, columns, resampling, scale, key == "path")


def _read_resampling(field: Field, seconds: float | None) -> recordings.Resampling | None:
    """Read how a recorded path is to be turned into one point a period, by its rows' times.

    Return None if the reference, `field`, does not ask to `resample`, so that each row is one
    period. `seconds` is the length of a period, which `resample: true` needs, or None if the run
    has no rate.
    """
    resample, time, unit = field.get("resample", False), field.get("time"), field.get("time_unit")
    if not resample.is_flag:
        seconds = resample.as_positive()
    elif not resample.as_flag():
        for unused in (time, unit):
            unused.forbid("is only used to resample: add `resample: true`, or remove it")
        return None
    if seconds is None:
        raise resample.make_error(
            "a period has no length while the run goes flat out: "
            "give the scenario a `rate`, or the seconds of a period, as in `resample: 0.5`"
        )
    if isinstance(unit.raw, str) and unit.raw.isalpha():
        tick: float | None = recordings.UNITS[unit.as_choice(recordings.UNITS)]
    else:
        tick = field.read_optional("time_unit", Field.as_positive)
    return recordings.Resampling(seconds, time.as_column(), tick)
