"""The `reference` key of a scenario."""

import math

from msrpa_ros.protocol import references
from msrpa_ros.protocol.formation import Formation
from msrpa_ros.protocol.references import Reference
from msrpa_ros.scenario import read_log
from msrpa_ros.scenario.fields import Field
from msrpa_ros.scenario.plugins import read_plugin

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
    "csv": read_log.KEYS,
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
        reference = references.Samples(read_log.read_log(field, notes, periods, seconds))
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
            read_log.read_waypoints(field, notes),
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
