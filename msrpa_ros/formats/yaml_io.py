"""YAML as people expect it, on PyYAML's parser.

PyYAML's own loader follows YAML 1.1: `1e-3` is text, `010` is 8, `no` is false, the second of
two equal keys wins, and aliases may expand without limit. So values are built here, from its
events, by YAML 1.2's rules.
"""

import json
import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from msrpa_ros.errors import InputError, quote
from msrpa_ros.formats import limits
from msrpa_ros.formats.text import NOT_FINITE, NUMBER, WHOLE_NUMBER, read_text

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_TUPLE = "tag:yaml.org,2002:python/tuple"  # as yaml.dump writes the edges of a networkx graph
_BARE = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
#: Words that YAML 1.1, or ROS's reader of parameters, does not take for text.
_TAKEN = {*_WORDS, "y", "n", "yes", "no", "on", "off", "nan", "inf", "infinity"}


class Located(dict[Any, Any]):
    """A mapping that remembers the line of each key."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: dict[Any, int] = {}


def read_yaml(path: Path) -> Any:
    text = read_text(path, limits.SCENARIO_BYTES)
    events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    try:
        return _Builder(path, events).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        tabbed = "\t" in "".join(text.split("\n")[line : line + 1])
        mend = "indent with spaces, not tabs" if tabbed else "check brackets and indentation"
        raise InputError(f"{path}:{line + 1}: not YAML ({error.problem}): {mend}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not YAML ({error}): remove that character") from None


def scalar(text: str) -> Any:
    """Give an unquoted word its YAML 1.2 meaning.

    >>> [scalar(text) for text in ("1e-3", "010", "no", "true")]
    [0.001, 10, 'no', True]
    """
    if WHOLE_NUMBER.fullmatch(text):
        return int(text)
    if NUMBER.fullmatch(text):
        return float(text)
    if "." in text and NOT_FINITE.fullmatch(text):
        return float(text.replace(".", ""))
    return _WORDS.get(text.lower(), text)


class _Builder:
    def __init__(self, path: Path, events: Iterator[Any]) -> None:
        self._path, self._events = path, events
        self._anchors: dict[str, tuple[Any, int]] = {}  # the value, and how many it holds
        self._values = self._aliased = 0

    def document(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._value(next(self._events), 0)
                if found is not None and value is not None:
                    raise self._error(event, "a second YAML document starts: keep one to a file")
                found = found if value is None else value
        return found

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if depth > limits.DEPTH:
            raise self._error(event, f"nested deeper than the limit of {limits.DEPTH}: flatten it")
        is_tuple = event.tag == _TUPLE and isinstance(event, yaml.SequenceStartEvent)
        if event.tag and not (is_tuple or event.tag.endswith(":str")):
            mend = "write plain numbers, text and lists"
            raise self._error(event, f"the tag {quote(event.tag)} is not supported: {mend}")
        before = self._values
        self._values += 1
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.tag else scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._until_end()]
            value = tuple(value) if is_tuple else value
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            raise self._error(event, f"*{event.anchor} is not defined: put &{event.anchor} above")
        value, size = self._anchors[event.anchor]
        self._values += size
        self._aliased += size
        if self._aliased > limits.ALIAS_VALUES:
            limit = f"{limits.ALIAS_VALUES:,} values"
            raise self._error(event, f"aliases expand past the limit of {limit}: use fewer")
        return value

    def _mapping(self, depth: int) -> Located:
        mapping = Located()
        for event in self._until_end():
            key, value = self._value(event, depth), self._value(next(self._events), depth)
            parts = key if isinstance(key, tuple) else [key]
            if any(isinstance(part, list | tuple | dict) for part in parts):
                raise self._error(event, "a key must be a word or number: check the brackets")
            if key in mapping.lines:
                twin = f"duplicate key {quote(key)}, first on line {mapping.lines[key]}"
                raise self._error(event, f"{twin}: keep one")
            mapping.lines[key] = event.start_mark.line + 1
            if key != "<<":
                mapping[key] = value
                continue
            for merged in value if isinstance(value, list) else [value]:
                if not isinstance(merged, dict):
                    raise self._error(event, "<< merges mappings only: give it one")
                mapping.update({k: v for k, v in merged.items() if k not in mapping})
        return mapping

    def _until_end(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self._path}:{event.start_mark.line + 1}: {message}")


def to_yaml(document: Mapping[str, Any]) -> str:
    """Write a mapping so that YAML 1.1 and 1.2 read the same from it.

    >>> to_yaml({"leaders": [1, "no", "1e3", "tb3"], "links": {"loss": 1e-05}})
    'leaders: [1, "no", "1e3", tb3]\\nlinks: {loss: 1.0e-05}\\n'
    """
    lines = []
    for key, value in document.items():
        line = f"{key}: {_flow(value)}"
        if len(line) > 100 and isinstance(value, Mapping):
            line = f"{key}:" + "".join(f"\n  {_pair(pair)}" for pair in value.items())
        lines.append(f"{line}\n")
    return "".join(lines)


def _pair(pair: tuple[Any, Any]) -> str:
    key, value = pair
    return f"{key if key == 'n' else _flow(key)}: {_flow(value)}"


def _flow(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(map(_pair, value.items())) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, str):
        if _BARE.fullmatch(value) and value.lower() not in _TAKEN:
            return value
        return yaml.safe_dump(value, default_style='"', allow_unicode=True, width=2**30).strip()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value).replace("inf", ".inf").replace("nan", ".nan")
    text = json.dumps(value, default=repr)
    return text.replace("e", ".0e") if isinstance(value, float) and "." not in text else text
