"""Reads a scenario's `adversaries`, which may also be written as the option `--adversaries` is."""

from collections.abc import Collection
from dataclasses import fields
from functools import partial
from typing import Any

from msrpa_ros.errors import InputError, quote
from msrpa_ros.formats.graph import AgentId, to_agent_id
from msrpa_ros.protocol.adversaries import BUILT_IN, Noisy
from msrpa_ros.protocol.adversary import Adversary
from msrpa_ros.protocol.values import Value
from msrpa_ros.scenario.fields import Field
from msrpa_ros.scenario.model import AdversarySpec
from msrpa_ros.scenario.plugins import anchor_to_cwd, read_class, read_kind_or_class

#: The limit on an adversary's whole numbers: the messages in a flood, or the periods of a delay.
_MAX_COUNT = 10_000


def read_adversaries(
    root: Field, agents: Collection[AgentId], start: Value, dimension: int
) -> dict[AgentId, AdversarySpec]:
    """Return which of the `agents` lie, and how, from the `adversaries` of the scenario `root`.

    `start` is the reference in period 0: `dimension` coordinates of the formation's centre, then
    any heading and shape. Those are appended to a false position that a liar is set to send, so
    that it is a whole state.
    """
    field = root.get("adversaries")
    if isinstance(field.raw, str):
        with field.blame():
            field.raw = _parse_option(field.raw)
    liars = field.index_by_agent(agents)
    return {agent: _read_adversary(item, start, dimension) for agent, item in liars.items()}


def _parse_option(text: str) -> dict[AgentId, dict[str, str]]:
    """Turn the text of `--adversaries` into the mapping that a scenario file would have.

    >>> _parse_option("4:random, 5:my_pkg/liar")
    {4: {'kind': 'random'}, 5: {'kind': 'executable', 'package': 'my_pkg', 'executable': 'liar'}}
    """
    found: dict[AgentId, dict[str, str]] = {}
    for entry in [] if text.strip().lower() == "none" else text.split(","):
        name, _, kind = (part.strip() for part in entry.partition(":"))
        if not name or not kind:
            raise InputError(f"got {quote(entry)}: write AGENT:KIND, as in 4:random,11:silent")
        if (agent := to_agent_id(name)) in found:
            raise InputError(f"duplicate: agent {agent} is given twice: keep one")
        if ":" in kind:
            found[agent] = {"kind": "python", "class": anchor_to_cwd(kind)}
        elif "/" in kind:
            package, _, executable = kind.partition("/")
            found[agent] = {"kind": "executable", "package": package, "executable": executable}
        else:
            found[agent] = {"kind": kind}
    return found


def _read_adversary(field: Field, start: Value, dimension: int) -> AdversarySpec:
    """Read how one agent lies: as a built-in kind, a user's class, or another package's node.

    `start` is the reference in period 0. Its heading and shape, which follow its `dimension`
    coordinates, are appended to a false position that the liar is set to send.
    """
    kind = read_kind_or_class(field, Adversary, [*BUILT_IN, "python", "executable"])
    if kind == "python":
        make = read_class(field, Adversary, "my_liar.py:MyLiar")
        return AdversarySpec(make.func.__name__, make, overhears=True)
    if kind == "executable":
        field.allow_only("kind", "package", "executable", "parameters")
        package = field.get("package").as_text("a ROS package's name")
        executable = field.get("executable").as_text("an executable's name")
        given = {key: item.keep(item.raw) for key, item in field.get("parameters").list_entries()}
        return AdversarySpec(kind, None, (package, executable), given, overhears=True)

    cls: Any = BUILT_IN[kind]
    field.allow_only("kind", *(option.name for option in fields(cls)))
    options: dict[str, Any] = {}
    for option in fields(cls):
        item = field.get(option.name, option.default)
        if option.type is int:
            options[option.name] = item.as_int(1, _MAX_COUNT)
        elif option.type is float:
            options[option.name] = item.as_number()
        else:
            point = item.as_point(None if len(item.as_point()) == 1 else dimension)
            # One number serves all axes.
            options[option.name] = point * (dimension // len(point)) + start[dimension:]
    if issubclass(cls, Noisy) and options["low"] >= options["high"]:
        raise field.get("high", options["high"]).ask_for(f"more than low, {options['low']:g}")
    return AdversarySpec(kind, partial(cls, **options))
