"""`reference: {kind: csv}`: a value for each period, from a table or a recorded log."""

from msrpa_ros.formats import recordings, unsupported
from msrpa_ros.protocol.values import MAX_DIMENSION, Value
from msrpa_ros.scenario.fields import Field

KEYS = ("path", "columns", "scale", "resample", "time", "time_unit")


def read_log(field: Field, notes: list[str], periods: int, seconds: float | None) -> list[Value]:
    """Read the samples for a run of `periods`, each `seconds` long unless it runs flat out."""
    path = field.get("path").path()
    columns = field.get("columns").columns(0, MAX_DIMENSION)
    resampling, scale = _resampling(field, seconds), field.get("scale").optional_positive()
    with field.get("path").blamed():
        unsupported.refuse_other_formats(path)
        values = recordings.read_samples(path, notes, columns, resampling, scale)
    if 0 < periods < len(values) - 1:
        notes.append(
            f"{path.name}: only the first {periods + 1:,} of its {len(values):,} "
            f"{'samples' if resampling else 'rows'} are played: say `periods: {len(values) - 1}`"
        )
    return values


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
