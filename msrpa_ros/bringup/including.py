"""Takes over what a launch file that includes the swarm has set: namespace, time and remappings.

That file's remappings are folded into each node's own, because ROS applies only the first rule
that fits a name, and a node's own come first. So a rule from outside would never reach a topic that
the plan has wired, such as `cmd_vel`. Nor would it move both ends of a topic that one node calls
`broadcast` and another `in_0`.
"""

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any

import yaml

from msrpa_ros.bringup.options import OVERRIDES, Options
from msrpa_ros.bringup.plan import Node

#: A remapping as launch's SetRemap gives it:
#: the name to replace, perhaps after `NODE:`, and its replacement.
RemapRule = tuple[str, str]


def expand_name(name: str, namespace: str) -> str:
    """Return the absolute name of the topic that a node in `namespace` calls `name`."""
    return name if name.startswith("/") else f"{namespace}/{name}"


class Remapping:
    """The remapping rules of an including launch file, ready to be applied to the plan's nodes.

    A rule with a relative name is applied in the swarm's namespace, `prefix`, and again in the
    namespace of each of the `agents`. It affects every node that uses the topic there.
    """

    def __init__(self, rules: Sequence[RemapRule], prefix: str, agents: Iterable[str]) -> None:
        self._rules = rules
        self._get_moves = cache(self._find_moves)
        self._namespaces = [prefix, *(f"{prefix}/{name}" for name in agents)]

    def apply_to(self, node: Node) -> Node:
        """Return a copy of a planned node, with the including launch file's remappings added."""
        moved = self._get_moves(node.kind)
        wired = {
            name: moved.get(expand_name(topic, node.namespace))
            or moved.get(expand_name(name, node.namespace), topic)
            for name, topic in node.remappings.items()
        }
        below = {old: new for old, new in moved.items() if old.startswith(f"{node.namespace}/")}
        parameters = dict(node.parameters)
        if node.kind == "controller":  # it is given the other robots' topics by their full names
            parameters["neighbours"] = [moved.get(old, old) for old in parameters["neighbours"]]
        return dataclasses.replace(node, parameters=parameters, remappings=wired | below)

    def _find_moves(self, kind: str) -> dict[str, str]:
        """Return the topics that the including launch file remaps, as old name to new name.

        Both names are absolute. A rule that names a node counts only if that name is `kind`.
        """
        moved: dict[str, str] = {}
        for old, new in self._rules:
            only, _, old = old.replace("rostopic://", "").rpartition(":")
            if only in ("", kind) and not old.startswith(("__", "~", "//")):
                for namespace in self._namespaces:
                    moved.setdefault(expand_name(old, namespace), expand_name(new, namespace))
        return moved


def read_options(given: Mapping[str, Any]) -> Options:
    """Return the run's options, read from the launch configurations `given`.

    If a launch file includes the swarm, its PushRosNamespace and its parameter use_sim_time apply.
    """
    values = {field.name: given.get(field.name, "") for field in dataclasses.fields(Options)}
    values["namespace"] = _nest(given.get("ros_namespace") or "", values["namespace"])
    if values["use_sim_time"] == "":
        values["use_sim_time"] = _find_sim_time(given.get("global_params", ()))
    return Options.read(values)


def describe_overrides(given: Mapping[str, Any]) -> list[str]:
    """Return log lines that list the launch arguments overriding the scenario, and any remappings.

    `given` has the launch configurations. Launch cannot tell an argument from a value inherited
    from an including file, so the user may not know of one.
    """
    overrides = [f"{key}:={given[key]}" for key in OVERRIDES if given.get(key)]
    if read_options(given).stamped:
        overrides.append("stamped:=true")
    found = {
        "Overriding the scenario, as given or inherited": overrides,
        "Remapping, as inherited": [f"{old}:={new}" for old, new in given.get("ros_remaps", ())],
    }
    return [f"{what}: {' '.join(items)}" for what, items in found.items() if items]


def _nest(pushed: str, own: str) -> str:
    """Return the swarm's `own` namespace inside the one that an including file has `pushed`.

    An absolute one stays as it is. One that was pushed is not added again: a parent often pushes
    its own argument `namespace`, which we then inherit as well.

    >>> [_nest("/lab", own) for own in ("", "a", "/a", "lab")]
    ['/lab', '/lab/a', '/a', '/lab']
    """
    pushed = pushed.rstrip("/")
    if not pushed or own.startswith("/"):
        return own
    return pushed if f"{pushed}/".endswith(f"/{own}".rstrip("/") + "/") else f"{pushed}/{own}"


def _find_sim_time(parameters: Iterable[Any]) -> Any:
    """Return the last value of use_sim_time among launch's global parameters, or None.

    Each of `parameters` is a (name, value) pair or the path of a parameter file.
    """
    values: dict[str, Any] = {}
    for item in parameters:
        if isinstance(item, tuple):
            values[item[0]] = item[1]
        else:
            nodes = yaml.safe_load(Path(item).read_bytes()) or {}
            values |= nodes.get("/**", {}).get("ros__parameters") or {}
    return values.get("use_sim_time")
