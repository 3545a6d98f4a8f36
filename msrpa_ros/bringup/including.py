"""What the swarm takes from the launch configurations, which an including file shares with it.

The remappings of a launch file that includes the swarm, folded into each node's own.

ROS applies only the first rule that fits a name, and a node's own come first. So a rule from
outside would never reach a topic that the plan has wired, such as `cmd_vel`. Nor would it move
both ends of a topic that one node calls `broadcast` and another `in_0`.
"""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from msrpa_ros.bringup.options import OVERRIDES, Options
from msrpa_ros.bringup.plan import Node

#: What a SetRemap gives: the name to replace, perhaps after `NODE:`, and its replacement.
Rule = tuple[str, str]


def full_name(name: str, namespace: str) -> str:
    return name if name.startswith("/") else f"{namespace}/{name}"


class Remapping:
    """A relative rule holds in the swarm's namespace and in each agent's, for all who use them."""

    def __init__(self, rules: Sequence[Rule], prefix: str, agents: Iterable[str]) -> None:
        self._rules = rules
        self._moved_for = cache(self._moved)
        self._namespaces = [prefix, *(f"{prefix}/{name}" for name in agents)]

    def applied_to(self, node: Node) -> Node:
        moved = self._moved_for(node.kind)
        wired = {
            name: moved.get(full_name(topic, node.namespace))
            or moved.get(full_name(name, node.namespace), topic)
            for name, topic in node.remappings.items()
        }
        below = {old: new for old, new in moved.items() if old.startswith(f"{node.namespace}/")}
        parameters = dict(node.parameters)
        if node.kind == "controller":  # it is given the other robots' topics by their full names
            parameters["neighbours"] = [moved.get(old, old) for old in parameters["neighbours"]]
        return dataclasses.replace(node, parameters=parameters, remappings=wired | below)

    def _moved(self, kind: str) -> dict[str, str]:
        """Return the full name of each topic that moves for a kind of node, and its new one."""
        moved: dict[str, str] = {}
        for old, new in self._rules:
            only, _, old = old.replace("rostopic://", "").rpartition(":")
            if only in ("", kind) and not old.startswith(("__", "~", "//")):
                for namespace in self._namespaces:
                    moved.setdefault(full_name(old, namespace), full_name(new, namespace))
        return moved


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
