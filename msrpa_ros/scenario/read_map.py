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
        grid = maps.read_map(path) if path else maps.read_spelt_out(field.raw)
    if path and maps.OCCUPIED not in grid.cells:
        notes.append(f"{path.name}: the map has no wall: check its `mode` and `occupied_thresh`")
    return field.keep(grid)
