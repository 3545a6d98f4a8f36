"""A scenario's keys as plain data again, so that they can be saved, hashed or read anew."""

from collections.abc import Callable, Collection, Mapping
from typing import Any

from msrpa_ros.formats.graph import Graph
from msrpa_ros.formats.maps import GridMap
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.plugins import Plugin
from msrpa_ros.scenario.read_graph import spelt_out


def live_keys(scenario: Scenario) -> dict[str, Any]:
    """Return keys that `read_scenario` turns into the same scenario, within this process.

    They leave out what was not given, since a default may depend on a key that is then replaced.
    """
    return plain(_without(scenario.resolved, scenario.defaults), lambda plugin: plugin)


def _without(value: Any, paths: Collection[tuple[Any, ...]]) -> Any:
    if not (paths and isinstance(value, Mapping)):
        return value
    return {
        key: _without(item, [path[1:] for path in paths if path[0] == key])
        for key, item in value.items()
        if (key,) not in paths
    }


def plain(
    value: Any, name: Callable[[Plugin], Any], key: Callable[[Any], Any] = lambda key: key
) -> Any:
    if isinstance(value, Graph):
        value = spelt_out(value)
    elif isinstance(value, GridMap):
        value = value.spelt_out
    if isinstance(value, Mapping):
        return {key(k): plain(item, name, key) for k, item in value.items()}
    return name(value) if isinstance(value, Plugin) else value
