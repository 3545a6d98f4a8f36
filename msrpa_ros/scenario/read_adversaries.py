"""The `adversaries` key of a scenario, and the option that replaces it."""

import dataclasses
from collections.abc import Collection
from functools import partial
from pathlib import Path
from typing import Any

from msrpa_ros.errors import InputError, shown, users_code
from msrpa_ros.formats.agent_ids import AgentId, agent_id
from msrpa_ros.protocol.adversaries import BUILT_IN, Noisy
from msrpa_ros.protocol.adversary import Adversary
from msrpa_ros.protocol.values import Value
from msrpa_ros.scenario.fields import Field
from msrpa_ros.scenario.model import AdversarySpec
from msrpa_ros.scenario.plugins import read_plugin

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
            raise InputError(f"got {shown(entry)}: write AGENT:KIND, as in 4:random,11:silent")
        agent = agent_id(name)
        if agent in found:
            raise InputError(f"duplicate: agent {agent} is given twice: keep one")
        if ":" in kind:
            here = f"{Path.cwd()}/" if ".py:" in kind and kind[0] not in "/~" else ""
            found[agent] = {"kind": "python", "class": here + kind}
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
    if isinstance(field.raw, Adversary):
        raise field.expected("its class, not an instance, as in {kind: python, class: MyLiar}")
    if isinstance(field.raw, type):
        field.raw = {"kind": "python", "class": field.raw}
    kind = field.kind([*BUILT_IN, "python", "executable"])
    if kind == "python":
        return _users_class(field)
    if kind == "executable":
        field.only("kind", "package", "executable", "parameters")
        package = field.get("package").text("a ROS package's name")
        executable = field.get("executable").text("an executable's name")
        parameters = {key: item.keep(item.raw) for key, item in field.get("parameters").entries()}
        return AdversarySpec(kind, None, (package, executable), parameters)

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


def _users_class(field: Field) -> AdversarySpec:
    cls = read_plugin(field.get("class"), "my_liar.py:MyLiar")
    if not (isinstance(cls, type) and issubclass(cls, Adversary)):
        raise field.get("class").expected("a subclass of msrpa_ros.Adversary")
    given = [(key, item) for key, item in field.entries() if key not in ("kind", "class")]
    make = partial(cls, **{str(key): item.keep(item.raw) for key, item in given})
    with field.blamed(), users_code(f"{cls.__name__}, given these options,", InputError):
        make()
    return AdversarySpec(cls.__name__, make)
