"""The `adversaries` key of a scenario, and the option that replaces it."""

import dataclasses
from collections.abc import Collection
from functools import partial
from typing import Any

from msrpa_ros.errors import InputError, quote
from msrpa_ros.formats.graph import AgentId, agent_id
from msrpa_ros.protocol.adversaries import BUILT_IN, Noisy
from msrpa_ros.protocol.adversary import Adversary
from msrpa_ros.protocol.values import Value
from msrpa_ros.scenario.fields import Field
from msrpa_ros.scenario.model import AdversarySpec
from msrpa_ros.scenario.plugins import from_here, named_class, read_class

_MOST = 10_000  # messages in a flood, periods of delay


def parse_option(text: str) -> dict[AgentId, dict[str, str]]:
    """Turn `--adversaries` into what a scenario would say.

    >>> parse_option("4:random, 5:my_pkg/liar")
    {4: {'kind': 'random'}, 5: {'kind': 'executable', 'package': 'my_pkg', 'executable': 'liar'}}
    """
    found: dict[AgentId, dict[str, str]] = {}
    for entry in [] if text.strip().lower() == "none" else text.split(","):
        name, _, kind = (part.strip() for part in entry.partition(":"))
        if not name or not kind:
            raise InputError(f"got {quote(entry)}: write AGENT:KIND, as in 4:random,11:silent")
        agent = agent_id(name)
        if agent in found:
            raise InputError(f"duplicate: agent {agent} is given twice: keep one")
        if ":" in kind:
            found[agent] = {"kind": "python", "class": from_here(kind)}
        elif "/" in kind:
            package, _, executable = kind.partition("/")
            found[agent] = {"kind": "executable", "package": package, "executable": executable}
        else:
            found[agent] = {"kind": kind}
    return found


def read_adversaries(
    field: Field, agents: Collection[AgentId], start: Value, dimension: int
) -> dict[AgentId, AdversarySpec]:
    """Read the liars. A point that one is given gets the heading and the shape of `start`."""
    if isinstance(field.raw, str):
        with field.blamed():
            field.raw = parse_option(field.raw)
    return {a: _read(item, start, dimension) for a, item in field.by_agent(agents).items()}


def _read(field: Field, start: Value, dimension: int) -> AdversarySpec:
    named_class(field, Adversary)
    kind = field.kind([*BUILT_IN, "python", "executable"])
    if kind == "python":
        make = read_class(field, Adversary, "my_liar.py:MyLiar")
        return AdversarySpec(make.func.__name__, make, overhears=True)
    if kind == "executable":
        field.only("kind", "package", "executable", "parameters")
        package = field.get("package").text("a ROS package's name")
        executable = field.get("executable").text("an executable's name")
        parameters = {key: item.keep(item.raw) for key, item in field.get("parameters").entries()}
        return AdversarySpec(kind, None, (package, executable), parameters, overhears=True)

    cls: Any = BUILT_IN[kind]
    field.only("kind", *(option.name for option in dataclasses.fields(cls)))
    options: dict[str, Any] = {}
    for option in dataclasses.fields(cls):
        item = field.get(option.name, option.default)
        if option.type is int:
            options[option.name] = item.whole(1, _MOST)
        elif option.type is float:
            options[option.name] = item.number()
        else:
            point = item.value(None if len(item.value()) == 1 else dimension)
            # One number serves all axes.
            options[option.name] = point * (dimension // len(point)) + start[dimension:]
    if issubclass(cls, Noisy) and options["low"] >= options["high"]:
        raise field.get("high", options["high"]).expected(f"more than low, {options['low']:g}")
    return AdversarySpec(kind, partial(cls, **options))
