"""The `reference` key of a scenario.

References from tables: a log with a value for each period, or a list of waypoints.
"""

import math
from pathlib import Path

from msrpa_ros.formats.tables import recordings
from msrpa_ros.formats.tables.table import refuse_other_formats
from msrpa_ros.protocol import references
from msrpa_ros.protocol.formation import Formation
from msrpa_ros.protocol.references import Reference
from msrpa_ros.protocol.values import MAX_DIMENSION, Value
from msrpa_ros.scenario.fields import Field
from msrpa_ros.scenario.plugins import read_plugin

_LOG_KEYS = ("path", "columns", "scale", "resample", "time", "time_unit")


def read_log(field: Field, notes: list[str], periods: int, seconds: float | None) -> list[Value]:
    """Read the samples for a run of `periods`, each `seconds` long unless it runs flat out."""
    path, resampling = field.get("path").path(), _resampling(field, seconds)
    values = _read_table(field, "path", notes, resampling)
    if 0 < periods < len(values) - 1:
        notes.append(
            f"{path.name}: only the first {periods + 1:,} of its {len(values):,} "
            f"{'samples' if resampling else 'rows'} are played: say `periods: {len(values) - 1}`"
        )
    return values


def read_waypoints(field: Field, notes: list[str]) -> list[Value]:
    """Read `points`: a list, or the path of a table with a waypoint in each row."""
    points = field.get("points")
    if isinstance(points.raw, str | Path):
        values = _read_table(field, "points", notes, None)
        field.keep({"kind": "waypoints"})  # saved, it has the points and no table to read
        return points.keep(values)
    for idle in (key for key in map(field.get, ("columns", "scale")) if key.given):
        raise idle.error("is only used to read a table: give `points` a path, or remove it")
    return points.values()


def _read_table(
    field: Field, key: str, notes: list[str], resampling: recordings.Resampling | None
) -> list[Value]:
    path, columns = field.get(key).path(), field.get("columns").columns(0, MAX_DIMENSION)
    scale = field.get("scale").optional_positive()
    with field.get(key).blamed():
        refuse_other_formats(path)
        return recordings.read_samples(path, notes, columns, resampling, scale, key == "path")


def _resampling(field: Field, seconds: float | None) -> recordings.Resampling | None:
    resample, time, unit = field.get("resample", False), field.get("time"), field.get("time_unit")
    if not resample.is_flag:
        seconds = resample.positive()
    elif not resample.flag():
        for idle in (key for key in (time, unit) if key.given):
            raise idle.error("is only used to resample: add `resample: true`, or remove it")
        return None
    if seconds is None:
        raise resample.error(
            "a period has no length while the run goes flat out: "
            "give the scenario a `rate`, or the seconds of a period, as in `resample: 0.5`"
        )
    if isinstance(unit.raw, str) and unit.raw.isalpha():
        tick: float | None = recordings.UNITS[unit.choice(recordings.UNITS)]
    else:
        tick = unit.optional_positive()
    return recordings.Resampling(seconds, time.column(), tick)


DEFAULT_TOLERANCE = 0.1
_OF_SCRIPTS = ("resolution", "noise")
_ROUND = ("radius", "omega", "center", "rise")
KEYS = {
    "constant": ("value",),
    "sine": ("amplitude", "omega"),
    "circle": _ROUND,
    "figure_eight": _ROUND,
    "waypoints": ("points", "speed", "loop", "columns", "scale"),
    "samples": ("values",),
    "csv": _LOG_KEYS,
    "python": ("function",),
    "goal": ("start", "speed"),
    "topic": ("start", "tolerance", "timeout"),
}


def read_tolerance(field: Field) -> float | None:
    """Read how far honest leaders may differ, on which the graph and `eta` depend."""
    if _kind(field) == "topic":
        return field.get("tolerance", DEFAULT_TOLERANCE).number(0)
    noise = field.get("noise")
    return (2 * noise.number(0) or None) if noise.given else None


def read_reference(
    field: Field, input_bound: float | None, periods: int, seconds: float | None, notes: list[str]
) -> Reference:
    """Read the reference for a run of `periods`, each `seconds` long unless it runs flat out."""
    kind = _kind(field)
    if kind == "goal":
        return _steered(field, input_bound)
    if kind == "topic":
        timeout = field.get("timeout", references.Sensed.timeout)
        start = field.get("start", [0, 0]).value()
        return references.Sensed(start, Formation(len(start)), timeout.positive())
    reference: Reference
    if kind == "csv":
        reference = references.Samples(read_log(field, notes, periods, seconds))
        field.keep({"kind": "samples", "values": reference.values})
    else:
        reference = _scripted(field, kind, notes)
    reference.resolution = field.get("resolution").optional_positive()
    if field.get("noise").given:
        reference.noise = field.get("noise").number(0)
    return reference


def _kind(field: Field) -> str:
    if callable(field.raw):
        field.raw = {"kind": "python", "function": field.raw}
    kind = field.kind(KEYS)
    field.only("kind", *KEYS[kind], *(() if kind in ("goal", "topic") else _OF_SCRIPTS))
    return kind


def _scripted(field: Field, kind: str, notes: list[str]) -> Reference:
    if kind == "constant":
        return references.Samples([field.get("value", 0).value()])
    if kind == "sine":
        amplitude, omega = field.get("amplitude", 10), field.get("omega", 1 / math.pi)
        return references.Sine(amplitude.value(), omega.number())
    if kind == "waypoints":
        return references.Waypoints(
            read_waypoints(field, notes),
            field.get("speed").positive(),
            field.get("loop", False).flag(),
        )
    if kind == "samples":
        return references.Samples(field.get("values").values())
    if kind == "python":
        function = read_plugin(field.get("function"), "my_path.py:reference")
        with field.get("function").blamed():
            reference = references.Function(function)
            reference(0)
        return reference

    rise = field.get("rise", 0).number()
    center = field.get("center", [0, 0, 0] if rise else [0, 0]).value()
    if len(center) < (3 if rise else 2):
        raise field.get("center").expected("[x, y, z]" if rise else "[x, y] or [x, y, z]")
    shape = references.Circle if kind == "circle" else references.FigureEight
    return shape(field.get("radius").positive(), field.get("omega").number(), center, rise)


def default_speed(input_bound: float | None) -> float:
    return input_bound / 2 if input_bound else 0.1


def _steered(field: Field, input_bound: float | None) -> Reference:
    start = field.get("start", [0, 0]).value()
    speed = field.get("speed", default_speed(input_bound))
    if speed.positive() >= (input_bound or math.inf):
        raise speed.expected(f"less than input_bound, {input_bound:g}, so that followers keep up")
    return references.Steered(start, start, speed.resolved, Formation(len(start)))
