"""The remappings of a launch file that includes the swarm, folded into each node's own.

ROS applies only the first rule that fits a name, and a node's own come first. So a rule from
outside would never reach a topic that the plan has wired, such as `cmd_vel`. Nor would it move
both ends of a topic that one node calls `broadcast` and another `in_0`.
"""

import dataclasses
from collections.abc import Iterable, Sequence
from functools import cache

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
