"""What the swarm takes from the launch configurations, which an including file shares with it."""

import dataclasses
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import yaml

from msrpa_ros.bringup.options import OVERRIDES, Options


def read_options(given: Mapping[str, Any]) -> Options:
    """Read the launch arguments, under what PushRosNamespace and SetParameter have set."""
    values = {field.name: given.get(field.name, "") for field in dataclasses.fields(Options)}
    values["namespace"] = _nested(given.get("ros_namespace") or "", values["namespace"])
    if values["use_sim_time"] == "":
        values["use_sim_time"] = _sim_time(given.get("global_params", ()))
    return Options.read(values)


def remarks(given: Mapping[str, Any]) -> list[str]:
    """Name what beats the scenario. Launch cannot tell an argument from an inherited value."""
    overrides = [f"{key}:={given[key]}" for key in OVERRIDES if given.get(key)]
    if read_options(given).stamped:
        overrides.append("stamped:=true")
    found = {
        "Overriding the scenario, as given or inherited": overrides,
        "Remapping, as inherited": [f"{old}:={new}" for old, new in given.get("ros_remaps", ())],
    }
    return [f"{what}: {' '.join(items)}" for what, items in found.items() if items]


def _nested(pushed: str, own: str) -> str:
    """Put our namespace inside the pushed one, unless it is absolute or is what was pushed.

    A parent often pushes its own argument `namespace`, which we then inherit as well.

    >>> [_nested("/lab", own) for own in ("", "a", "/a", "lab")]
    ['/lab', '/lab/a', '/a', '/lab']
    """
    pushed = pushed.rstrip("/")
    if not pushed or own.startswith("/"):
        return own
    return pushed if f"{pushed}/".endswith(f"/{own}".rstrip("/") + "/") else f"{pushed}/{own}"


def _sim_time(parameters: Iterable[Any]) -> Any:
    """Return the last use_sim_time among (name, value) pairs and files that are for all nodes."""
    values: dict[str, Any] = {}
    for item in parameters:
        if isinstance(item, tuple):
            values[item[0]] = item[1]
        else:
            nodes = yaml.safe_load(Path(item).read_bytes()) or {}
            values |= nodes.get("/**", {}).get("ros__parameters") or {}
    return values.get("use_sim_time")
