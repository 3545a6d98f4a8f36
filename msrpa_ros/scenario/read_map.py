"""The `map` key of a scenario."""

from collections.abc import Mapping

from msrpa_ros.formats import maps
from msrpa_ros.scenario.fields import Field


def read_map(field: Field, notes: list[str]) -> maps.GridMap | None:
    """Read the path of a map's YAML file, or the map itself, as a saved scenario holds it."""
    if not field.given:
        return None
    path = None if isinstance(field.raw, Mapping) else field.path()
    with field.blamed():
        grid = maps.read_map(path, notes) if path else maps.read_spelt_out(field.raw)
    return field.keep(grid)
