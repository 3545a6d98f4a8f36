"""References from tables: a log with a value for each period, or a list of waypoints."""

from pathlib import Path

from msrpa_ros.formats.tables import recordings, unsupported
from msrpa_ros.protocol.values import MAX_DIMENSION, Value
from msrpa_ros.scenario.fields import Field

KEYS = ("path", "columns", "scale", "resample", "time", "time_unit")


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
        unsupported.refuse_other_formats(path)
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
