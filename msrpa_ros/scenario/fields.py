"""A value in a scenario, together with its place, so that every complaint can name it."""

import math
import numbers
import os
from collections.abc import Collection, Iterator, Mapping, Set
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from msrpa_ros.errors import InputError, MsrpaError, list_some, quote, suggest
from msrpa_ros.formats import limits
from msrpa_ros.formats.graph import AgentId, agent_id
from msrpa_ros.formats.yaml_io import scalar
from msrpa_ros.protocol.values import MAX_DIMENSION, Value

_FLAGS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


class Field:
    """Reads one value as the type that the caller expects.

    What is read is also written, in its canonical form and with its defaults, into `resolved`.
    The root's `resolved` is thus a scenario that says everything and spells it one way.
    """

    #: Of the root: the paths in `resolved` at which a default stands.
    defaults: frozenset[tuple[Any, ...]] = frozenset()
    _is_default = False

    def __init__(self, raw: Any, file: str, folder: Path) -> None:
        self.raw, self.folder = raw, folder
        self.resolved: Any = None
        self._file = file
        self._parent: Field | None = None
        self._key: Any = None

    # Complaints

    def error(self, message: str) -> InputError:
        return InputError(f"{self._place()}: {message}")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Put this field's place in front of the errors raised inside."""
        try:
            yield
        except MsrpaError as error:
            raise self.error(str(error)) from None

    def expected(self, what: str) -> InputError:
        if self.raw is None:
            return self.error(f"missing: give {what}")
        return self.error(f"got {quote(self.raw)}: give {what}")

    def _place(self) -> str:
        field, path, line = self, "", None
        while field._parent is not None:
            container = field._parent.raw
            line = line or getattr(container, "lines", {}).get(field._key)
            listed_in = isinstance(container, list | tuple)
            path = (f"[{field._key}]" if listed_in else f".{field._key}") + path
            field = field._parent
        place = f"{self._file}:{line}" if line else self._file
        return f"{place}: {path[1:]}" if path else place

    # Structure

    @property
    def given(self) -> bool:
        return self.raw is not None

    def get(self, key: str, default: Any = None) -> "Field":
        raw = self._mapping().get(key)
        child = self._child(key, default if raw is None else raw)
        child._is_default = raw is None
        return child

    def only(self, *keys: str) -> None:
        """Refuse any other key."""
        for key, raw in self._mapping().items():
            if key not in keys:
                raise self._child(key, raw).error(f"unknown key: {suggest(key, keys)}")

    def kind(self, kinds: Collection[str], default: str | None = None) -> str:
        """Read the key `kind`; a bare word stands for `{kind: word}`."""
        if isinstance(self.raw, str):
            self.raw = {"kind": self.raw}
        kind = self.get("kind", default)
        if not kind.given:  # it may be there, misspelt
            for key, raw in self._mapping().items():
                if isinstance(raw, str) and raw in kinds:
                    raise self._child(key, raw).error("unknown key: did you mean 'kind'?")
        return kind.choice(kinds)

    def items(self, what: str, least: int = 0) -> list["Field"]:
        if isinstance(self.raw, Set | range | Iterator) or getattr(self.raw, "shape", None):
            self.raw = list(self.raw)
        if not isinstance(self.raw, list | tuple) or len(self.raw) < least:
            raise self.expected(f"a list of {what}")
        self.keep([None] * len(self.raw))
        return [self._child(index, raw) for index, raw in enumerate(self.raw)]

    def entries(self) -> list[tuple[Any, "Field"]]:
        return [(key, self._child(key, raw)) for key, raw in self._mapping().items()]

    def by_agent(self, known: Collection[AgentId] | None) -> dict[AgentId, "Field"]:
        """Read a mapping whose keys are agents."""
        found: dict[AgentId, Field] = {}
        for key, child in self.entries():
            agent = child._agent(key, known)
            if agent in found:
                raise child.error(f"duplicate: agent {agent} is given twice: keep one")
            found[agent] = child
            if type(key) not in (int, str):  # a tuple, or numpy's number, could not be saved
                child._key = agent
        return found

    def keep(self, value: Any) -> Any:
        """Record `value` as what this field resolved to, and return it."""
        self.resolved = value
        if self._is_default:
            self._note_default(())
        if self._parent is not None:
            if self._parent.resolved is None:
                self._parent.keep({})
            self._parent.resolved[self._key] = value
        return value

    def _note_default(self, path: tuple[Any, ...]) -> None:
        if self._parent is None:
            self.defaults |= {path}
        else:
            self._parent._note_default((self._key, *path))

    def _mapping(self) -> Mapping[Any, Any]:
        if self.given and not isinstance(self.raw, Mapping):
            raise self.expected("a mapping, as in {key: value}")
        return self.raw if self.given else {}

    def _child(self, key: Any, raw: Any) -> "Field":
        child = Field(raw, self._file, self.folder)
        child._parent, child._key = self, key
        return child

    # Scalars

    def number(self, least: float = -math.inf, most: float = math.inf) -> float:
        number = self._real("a number")
        if not abs(number if isinstance(number, int) else float(number)) <= limits.MAGNITUDE:
            raise self.expected(f"a finite number, within ±{limits.MAGNITUDE:g}")
        if not least <= number <= most:
            span = f"from {least:g} to {most:g}" if most < math.inf else f"of at least {least:g}"
            raise self.expected(f"a number {span}")
        return self.keep(float(number) + 0.0)

    def positive(self, most: float = math.inf) -> float:
        if self.number() < 1 / limits.MAGNITUDE:
            raise self.expected("a number above 0")
        return self.number(0, most)

    def optional_positive(self) -> float | None:
        return self.positive() if self.given else None

    def whole(self, least: int, most: int = limits.COUNT) -> int:
        what = f"a whole number of at least {least}"
        number = self._real(what)
        if number % 1 != 0 or number < least:
            raise self.expected(what)
        if number > most:
            raise self.expected(f"a whole number within the limit of {most:,}")
        return self.keep(int(number))

    def _real(self, what: str) -> Any:
        raw = scalar(self.raw) if isinstance(self.raw, str) else self.raw  # "3" is 3
        if not isinstance(raw, numbers.Real) or isinstance(raw, bool):
            raise self.expected(what)
        return raw

    @property
    def is_flag(self) -> bool:
        return str(self.raw).lower() in _FLAGS

    def flag(self) -> bool:
        if not self.is_flag:
            raise self.expected("true or false")
        return self.keep(_FLAGS[str(self.raw).lower()])

    def text(self, what: str) -> str:
        if not isinstance(self.raw, str) or not self.raw.isprintable() or not self.raw:
            raise self.expected(what)
        return self.keep(self.raw)

    def choice(self, words: Collection[str]) -> str:
        if not self.given:
            raise self.expected(f"one of {list_some(words)}")
        if not isinstance(self.raw, str) or self.raw not in words:
            raise self.error(f"{quote(self.raw)} is unknown: {suggest(self.raw, words)}")
        return self.keep(self.raw)

    def column(self) -> str | int | None:
        """Read the name of a table's column, or its number from 1, if one is given."""
        if isinstance(self.raw, numbers.Number):
            return self.whole(1)
        return self.text("a column's name, or its number from 1") if self.given else None

    def columns(self, least: int, most: int) -> list[str | int]:
        what = f"{'' if least == most else 'up to '}{most} columns, by name or by number from 1"
        found = [item.column() for item in self.items(what, least)] if self.given else []
        if len(found) > most or None in found:
            raise self.expected(f"a list of {what}")
        return [column for column in found if column]

    def path(self) -> Path:
        """Read a path, relative to the scenario's folder."""
        if isinstance(self.raw, Path):
            self.raw = str(self.raw)
        return self.folder / os.path.expanduser(self.text("a path").replace("\\", "/"))  # noqa: PTH111

    def value(self, dimension: int | None = None) -> Value:
        """Read a number, or a list of up to three."""
        if isinstance(self.raw, numbers.Real | str):
            value: Value = (self.number(),)
        elif isinstance(self.raw, Mapping | None):
            raise self.expected("a number, or a list of two or three")
        else:
            value = tuple(item.number() for item in self.items("numbers", least=1))
        if len(value) > MAX_DIMENSION or dimension not in (None, len(value)):
            wanted = f"{dimension}, as the others have" if dimension else "at most 3"
            raise self.error(f"has {len(value)} coordinates: give {wanted}")
        return value

    def values(self) -> list[Value]:
        """Read a list of values that have the same number of coordinates."""
        items = self.items("values", least=1)
        dimension = len(items[0].value())
        return [item.value(dimension) for item in items]

    def agent(self, known: Collection[AgentId] | None = None) -> AgentId:
        return self.keep(self._agent(self.raw, known))

    def agents(self, known: Collection[AgentId] | None, least: int = 1) -> list[AgentId]:
        """Read a list of different agents."""
        found: dict[AgentId, None] = {}
        for item in self.items("agents", least):
            agent = item.agent(known)
            if agent in found:
                raise item.error(f"duplicate: agent {agent} is listed twice: keep one")
            found[agent] = None
        return list(found)

    def _agent(self, raw: Any, known: Collection[AgentId] | None) -> AgentId:
        if isinstance(raw, list) and known is not None and str(tuple(raw)) in known:
            raw = tuple(raw)  # YAML's way to write a node of a grid
        try:  # `blamed` is too slow for a long list of edges
            agent = agent_id(raw)
        except InputError as error:
            raise self.error(str(error)) from None
        if known is not None and agent not in known:
            mend = (
                suggest(agent, known)
                if isinstance(agent, str)
                else f"use one of {list_some(known)}"
            )
            raise self.error(f"unknown agent {quote(agent)}, not in the graph: {mend}")
        return agent
