"""Reads single values of a scenario as the expected type, with errors that name the key and line.

Whatever is read is also recorded, with its defaults filled in and in one canonical spelling. This
record is the *resolved* scenario, which storage.py saves and hashes. Within a section, its keys
stand in the order in which they were read, so a change of that order changes the saved file.
"""

import math
import numbers
import os
from collections.abc import Callable, Collection, Iterator, Mapping, Set
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from msrpa_ros.errors import InputError, MsrpaError, list_some, quote, suggest
from msrpa_ros.formats import limits
from msrpa_ros.formats.graph import AgentId, Edge, Graph, reject_self_loop, to_agent_id
from msrpa_ros.formats.maps import GridMap
from msrpa_ros.formats.yaml_io import parse_scalar
from msrpa_ros.protocol.values import MAX_DIMENSION, Value

_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_T = TypeVar("_T")


class Resolved(dict[Any, Any]):
    """A validated section of a scenario, with its values in the form in which they are saved.

    Defaults are filled in, and the attribute `defaults` names the settings that the user left out.
    """

    #: The keys that the user did not give, so that their values are defaults.
    defaults: frozenset[Any] = frozenset()


def spell_out(value: Any) -> Any:
    """Return a `Graph` or a `GridMap` as scenario settings that list all its edges or cells.

    A scenario that is saved with these needs no graph or map file. Any other value is unchanged.
    """
    if not isinstance(value, Graph):
        return value.spelt_out if isinstance(value, GridMap) else value
    keys: dict[str, Any] = {"kind": "edges", "agents": value.agents, "edges": list(value.edges())}
    return keys | {"positions": value.positions} if value.positions else keys


def drop_defaults(value: Any) -> Any:
    """Return a copy of a scenario's validated settings, or part of them, without the defaults.

    Graphs and maps are written out in full, so the copy can be changed and read again without any
    file. Defaults are left out since one may depend on a setting that is then replaced.
    """
    if not isinstance(value := spell_out(value), Mapping):
        return value
    defaults = value.defaults if isinstance(value, Resolved) else ()
    return {key: drop_defaults(item) for key, item in value.items() if key not in defaults}


@dataclass(eq=False, slots=True)
class Field:
    """One value in a scenario, such as the whole file, a section or a number, and where it stands.

    Each `as_...` method returns the value as that type, or raises an InputError that names the
    file, the line and the key. It also records the value in `resolved`, from which the scenario is
    saved.
    """

    #: The value as the user wrote it, or its default. None if it has neither.
    raw: Any
    #: What errors call the scenario.
    file: str
    #: The folder from which relative paths start.
    folder: Path
    #: The section or list that holds this value. None for the whole scenario, which is the `root`.
    parent: "Field | None" = None
    #: The value's key, or its index, in `parent`.
    key: Any = None
    #: Whether the user left the key out.
    is_default: bool = False
    #: The value in canonical form, as far as it has been read.
    resolved: Any = None

    # Errors

    def make_error(self, message: str) -> InputError:
        """Return an error that has this field's file, line and key in front of `message`."""
        field, path, line = self, "", None
        while field.parent is not None:
            container = field.parent.raw
            line = line or getattr(container, "lines", {}).get(field.key)
            step = f"[{field.key}]" if isinstance(container, list | tuple) else f".{field.key}"
            field, path = field.parent, step + path
        place = f"{self.file}:{line}" if line else self.file
        return InputError(f"{place}: {path[1:]}: {message}" if path else f"{place}: {message}")

    def ask_for(self, what: str) -> InputError:
        """Return an error that says this setting is wrong or missing, and asks the user for `what`.

        `what` describes a valid value, such as "a number above 0".
        """
        got = f"got {quote(self.raw)}" if self.given else "missing"
        return self.make_error(f"{got}: give {what}")

    def forbid(self, reason: str) -> None:
        """Raise an InputError that says `reason` if the scenario has this setting."""
        if self.given:
            raise self.make_error(reason)

    @contextmanager
    def blame(self) -> Iterator[None]:
        """Make errors raised in the `with` block point to this setting of the scenario.

        An `MsrpaError` becomes an InputError with the setting's file, line and key in front.
        """
        try:
            yield
        except MsrpaError as error:
            raise self.make_error(str(error)) from None

    # Sections and lists

    @property
    def given(self) -> bool:
        """Whether this field has a value, be it the user's or a default."""
        return self.raw is not None

    def get(self, key: str, default: Any = None) -> "Field":
        """Return the field under `key` in this section. It holds `default` if the key is absent."""
        raw = self._as_mapping().get(key)
        return self._make_child(key, default if raw is None else raw, is_default=raw is None)

    def read_optional(self, key: str, read: Callable[..., _T], *arguments: Any) -> _T | None:
        """Read this section's setting `key` with the function `read`; None if it is absent.

        `read` is called with the setting's `Field`, and then the `arguments`.
        """
        child = self.get(key)
        return read(child, *arguments) if child.given else None

    def allow_only(self, *keys: str) -> None:
        """Raise an InputError if this section of the scenario has a setting not named in `keys`."""
        for key, raw in self._as_mapping().items():
            if key not in keys:
                raise self._make_child(key, raw).make_error(f"unknown key: {suggest(key, keys)}")

    def read_kind(self, kinds: Collection[str], default: str | None = None) -> str:
        """Return this section's `kind`, one of `kinds`. A bare word stands for `{kind: word}`."""
        if isinstance(self.raw, str):
            self.raw = {"kind": self.raw}
        kind = self.get("kind", default)
        if not kind.given:  # it may be there, misspelt
            for _, child in self.list_entries():
                if isinstance(child.raw, str) and child.raw in kinds:
                    raise child.make_error("unknown key: did you mean 'kind'?")
        return kind.as_choice(kinds)

    def as_list(self, what: str, least: int = 0) -> list["Field"]:
        """Return a `Field` for each item of this setting, which must be a list of `least` or more.

        If it is not, the InputError asks for a list of `what`, such as "agents".
        """
        if isinstance(self.raw, Set | range | Iterator) or getattr(self.raw, "shape", None):
            self.raw = list(self.raw)
        if not isinstance(self.raw, list | tuple) or len(self.raw) < least:
            raise self.ask_for(f"a list of {what}")
        self.keep([None] * len(self.raw))
        return [self._make_child(index, raw) for index, raw in enumerate(self.raw)]

    def list_entries(self) -> list[tuple[Any, "Field"]]:
        """Return (name, `Field`) for each setting in this section; [] if the section is absent."""
        return [(key, self._make_child(key, raw)) for key, raw in self._as_mapping().items()]

    def index_by_agent(self, known: Collection[AgentId] | None) -> dict[AgentId, "Field"]:
        """Return each agent's `Field`, from a section of the scenario written as `{agent: value}`.

        An agent that is given twice, or is not among `known`, is refused. None allows any agent.
        """
        found: dict[AgentId, Field] = {}
        for key, child in self.list_entries():
            agent = child._parse_agent(key, known)
            if found.setdefault(agent, child) is not child:
                raise child.make_error(f"duplicate: agent {agent} is given twice: keep one")
            if type(key) not in (int, str):  # a tuple, or numpy's number, could not be saved
                child.key = agent
        return found

    def keep(self, value: _T) -> _T:
        """Record `value` as this setting's validated form, and return it.

        The record is also entered in the enclosing section's. A scenario is saved and hashed from
        these records.
        """
        self.resolved = value
        if self.parent is not None:
            if self.parent.resolved is None:
                self.parent.keep(Resolved())
            self.parent.resolved[self.key] = value
            if self.is_default:
                self.parent.resolved.defaults |= {self.key}
        return value

    def _as_mapping(self) -> Mapping[Any, Any]:
        """Return this section's keys and raw values, which are empty if the section is absent."""
        if self.given and not isinstance(self.raw, Mapping):
            raise self.ask_for("a mapping, as in {key: value}")
        return self.raw if self.given else {}

    def _make_child(self, key: Any, raw: Any, is_default: bool = False) -> "Field":
        return Field(raw, self.file, self.folder, self, key, is_default)

    # Single values

    def as_number(self, least: float = -math.inf, most: float = math.inf) -> float:
        """Return this value as a finite float from `least` to `most`."""
        number = self._parse_number("a number")
        if not abs(number if isinstance(number, int) else float(number)) <= limits.MAGNITUDE:
            raise self.ask_for(f"a finite number, within ±{limits.MAGNITUDE:g}")
        if not least <= number <= most:
            span = f"from {least:g} to {most:g}" if most < math.inf else f"of at least {least:g}"
            raise self.ask_for(f"a number {span}")
        return self.keep(float(number) + 0.0)  # adding zero turns -0.0 into 0.0

    def as_positive(self, most: float = math.inf) -> float:
        """Return this value as a finite float above 0, and no more than `most`."""
        if self.as_number() < 1 / limits.MAGNITUDE:
            raise self.ask_for("a number above 0")
        return self.as_number(0, most)

    def as_int(self, least: int, most: int = limits.COUNT) -> int:
        """Return this value as a whole number from `least` to `most`."""
        what = f"a whole number of at least {least}"
        number = self._parse_number(what)
        if number % 1 != 0 or number < least:
            raise self.ask_for(what)
        if number > most:
            raise self.ask_for(f"a whole number within the limit of {most:,}")
        return self.keep(int(number))

    def _parse_number(self, what: str) -> Any:
        """Return this setting as an int or a float, even if it is text such as "3".

        If it is no number, raise an InputError that asks for `what`, a description of a valid
        value.
        """
        raw = parse_scalar(self.raw) if isinstance(self.raw, str) else self.raw
        if not isinstance(raw, numbers.Real) or isinstance(raw, bool):
            raise self.ask_for(what)
        return raw

    @property
    def is_flag(self) -> bool:
        """Whether this value is one of true, false, yes, no, on and off."""
        return str(self.raw).lower() in _FLAGS

    def as_flag(self) -> bool:
        """Return this value as a bool. It may be true, false, yes, no, on or off."""
        if not self.is_flag:
            raise self.ask_for("true or false")
        return self.keep(_FLAGS[str(self.raw).lower()])

    def as_text(self, what: str) -> str:
        """Return this setting as text, which must be printable and not empty.

        Otherwise raise an InputError that asks for `what`, such as "a frame's name".
        """
        if not isinstance(self.raw, str) or not self.raw.isprintable() or not self.raw:
            raise self.ask_for(what)
        return self.keep(self.raw)

    def as_choice(self, words: Collection[str]) -> str:
        """Return this value, which must be one of `words`."""
        if not self.given:
            raise self.ask_for(f"one of {list_some(words)}")
        if not isinstance(self.raw, str) or self.raw not in words:
            raise self.make_error(f"{quote(self.raw)} is unknown: {suggest(self.raw, words)}")
        return self.keep(self.raw)

    def as_column(self) -> str | int | None:
        """Return this value as a table column's name, or its number from 1; None if absent."""
        if isinstance(self.raw, numbers.Number):
            return self.as_int(1)
        return self.as_text("a column's name, or its number from 1") if self.given else None

    def as_columns(self, least: int, most: int) -> list[str | int]:
        """Return this list of `least` to `most` columns, as names or numbers; [] if absent."""
        what = f"{'' if least == most else 'up to '}{most} columns, by name or by number from 1"
        found = [item.as_column() for item in self.as_list(what, least)] if self.given else []
        if len(found) > most or None in found:
            raise self.ask_for(f"a list of {what}")
        return [column for column in found if column]

    def as_path(self) -> Path:
        """Return this value as a path. A relative path starts at the scenario's folder."""
        if isinstance(self.raw, Path):
            self.raw = str(self.raw)
        return self.folder / os.path.expanduser(self.as_text("a path").replace("\\", "/"))  # noqa: PTH111

    def as_point(self, dimension: int | None = None) -> Value:
        """Return this number, or list of up to three numbers, as a tuple of coordinates.

        If `dimension` is given, there must be exactly so many coordinates.
        """
        if isinstance(self.raw, Mapping | None):
            raise self.ask_for("a number, or a list of two or three")
        items = [self] if isinstance(self.raw, numbers.Real | str) else self.as_list("numbers", 1)
        point = tuple(item.as_number() for item in items)
        if len(point) > MAX_DIMENSION or dimension not in (None, len(point)):
            wanted = f"{dimension}, as the others have" if dimension else "at most 3"
            raise self.make_error(f"has {len(point)} coordinates: give {wanted}")
        return point

    def as_points(self) -> list[Value]:
        """Return this setting as a list of one or more points, all of the same dimension."""
        items = self.as_list("values", least=1)
        dimension = len(items[0].as_point())
        return [item.as_point(dimension) for item in items]

    def as_agent(self, known: Collection[AgentId] | None) -> AgentId:
        """Return this setting as an agent's id, which must be among `known` unless that is None."""
        return self.keep(self._parse_agent(self.raw, known))

    def as_agents(self, known: Collection[AgentId] | None, least: int = 1) -> list[AgentId]:
        """Return this setting as a list of `least` or more agents' ids, none of them repeated.

        Each must be among `known`, unless that is None.
        """
        found: dict[AgentId, Field] = {}
        for item in self.as_list("agents", least):
            agent = item.as_agent(known)
            if found.setdefault(agent, item) is not item:
                raise item.make_error(f"duplicate: agent {agent} is listed twice: keep one")
        return list(found)

    def as_edge(self, known: Collection[AgentId] | None) -> Edge:
        """Return this setting, a list of two different agents, as an edge (sender, receiver).

        Both must be among `known`, unless that is None.
        """
        ends = self.as_list("two agents, [from, to]")
        if len(ends) != 2:
            raise self.ask_for("two agents, [from, to]")
        sender, receiver = (end.as_agent(known) for end in ends)
        if sender == receiver:
            raise self.make_error(str(reject_self_loop(sender)))
        return sender, receiver

    def _parse_agent(self, raw: Any, known: Collection[AgentId] | None) -> AgentId:
        """Return the agent that `raw` names, which must be `known` unless that is None."""
        if isinstance(raw, list) and known is not None and str(tuple(raw)) in known:
            raw = tuple(raw)  # YAML's way to write a node of a grid
        try:  # `blame` is too slow for a long list of edges
            agent = to_agent_id(raw)
        except InputError as error:
            raise self.make_error(str(error)) from None
        if known is None or agent in known:
            return agent
        fix = suggest(agent, known) if isinstance(agent, str) else f"use one of {list_some(known)}"
        raise self.make_error(f"unknown agent {quote(agent)}, not in the graph: {fix}")
