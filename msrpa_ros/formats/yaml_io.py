"""Reads and writes YAML by the rules of version 1.2, which are what people expect.

PyYAML's own loader follows YAML 1.1: `1e-3` is text, `010` is 8, `no` is false, the second of
two equal keys wins, and aliases may expand without limit. So only its parser is used, and
values are built here from the parser's events.
"""

import json
import math
import re
from collections.abc import Iterator, Mapping
from itertools import takewhile
from pathlib import Path
from typing import Any

import yaml

from msrpa_ros.errors import InputError, quote
from msrpa_ros.formats import limits
from msrpa_ros.formats.text import NOT_FINITE, NUMBER, WHOLE_NUMBER, read_text

#: The unquoted words that are not text.
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_TUPLE = "tag:yaml.org,2002:python/tuple"  # as yaml.dump writes the edges of a networkx graph
#: Text that may be written without quotes, unless it is reserved.
_BARE = re.compile(r"[A-Za-z_][A-Za-z0-9_]*")
#: Words that YAML 1.1, or ROS's reader of parameters, does not take for text.
_RESERVED = {*_WORDS, "y", "n", "yes", "no", "on", "off", "nan", "inf", "infinity"}


class Located(dict[Any, Any]):
    """A mapping from a YAML file. Its `lines` give the line of each key, counted from 1."""

    def __init__(self) -> None:
        super().__init__()
        self.lines: dict[Any, int] = {}


def read_yaml(path: Path) -> Any:
    """Return the one document in a YAML file, or None if the file is empty.

    Its mappings are `Located` dictionaries, which know each key's line. A mistake in the file
    raises an InputError that names the line.
    """
    text = read_text(path, limits.SCENARIO_BYTES)
    events = yaml.parse(text, Loader=getattr(yaml, "CSafeLoader", yaml.SafeLoader))
    try:
        return _Builder(path, events).build_document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        tabbed = "\t" in "".join(text.split("\n")[line : line + 1])
        advice = "indent with spaces, not tabs" if tabbed else "check brackets and indentation"
        raise InputError(f"{path}:{line + 1}: not YAML ({error.problem}): {advice}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not YAML ({error}): remove that character") from None


def parse_scalar(text: str) -> Any:
    """Return the number, boolean, None or text that an unquoted word means in YAML 1.2.

    >>> [parse_scalar(text) for text in ("1e-3", "010", "no", "true")]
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
    """Builds Python values from the events of PyYAML's parser, by the rules of YAML 1.2.

    It refuses duplicate keys, nesting that is too deep, and aliases that expand too far.
    """

    def __init__(self, path: Path, events: Iterator[Any]) -> None:
        self._path, self._events = path, events
        #: The value of each anchor, and how many values it holds.
        self._anchors: dict[str, tuple[Any, int]] = {}
        #: How many values have been built, and how many of them came from aliases.
        self._values = self._aliased = 0

    def build_document(self) -> Any:
        """Return the value of the file's only document that is not empty, or else None."""
        found = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._build(next(self._events), 0)
                if found is not None and value is not None:
                    raise self._blame(event, "a second YAML document starts: keep one to a file")
                found = found if value is None else value
        return found

    def _build(self, event: Any, depth: int) -> Any:
        """Build the scalar, list, tuple or mapping that starts with the YAML parser's `event`.

        `depth` counts the lists and mappings around the value, so that too deep a nesting is
        refused.
        """
        if isinstance(event, yaml.AliasEvent):
            return self._resolve_alias(event)
        if depth > limits.DEPTH:
            raise self._blame(event, f"nested deeper than the limit of {limits.DEPTH}: flatten it")
        is_tuple = event.tag == _TUPLE and isinstance(event, yaml.SequenceStartEvent)
        if event.tag and not (is_tuple or event.tag.endswith(":str")):
            problem = f"the tag {quote(event.tag)} is not supported"
            raise self._blame(event, f"{problem}: write plain numbers, text and lists")
        before = self._values
        self._values += 1
        if isinstance(event, yaml.ScalarEvent):
            value = event.value if event.style or event.tag else parse_scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._build(item, depth + 1) for item in self._take_items()]
            value = tuple(value) if is_tuple else value
        else:
            value = self._build_mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value

    def _resolve_alias(self, event: Any) -> Any:
        """Return the value that a YAML alias, `*name`, refers to.

        Raise InputError if `&name` is not defined, or if the file's aliases together expand to too
        many values, as a small file could otherwise exhaust the memory.
        """
        if event.anchor not in self._anchors:
            raise self._blame(event, f"*{event.anchor} is not defined: put &{event.anchor} above")
        value, size = self._anchors[event.anchor]
        self._values += size
        self._aliased += size
        if self._aliased > limits.ALIAS_VALUES:
            limit = f"{limits.ALIAS_VALUES:,} values"
            raise self._blame(event, f"aliases expand past the limit of {limit}: use fewer")
        return value

    def _build_mapping(self, depth: int) -> Located:
        """Build the YAML mapping that the parser has just begun, at nesting level `depth`.

        The mappings under YAML's merge key, `<<`, are merged in. A duplicate key raises InputError.
        """
        mapping = Located()
        for event in self._take_items():
            key, value = self._build(event, depth), self._build(next(self._events), depth)
            parts = key if isinstance(key, tuple) else [key]
            if any(isinstance(part, list | tuple | dict) for part in parts):
                raise self._blame(event, "a key must be a word or number: check the brackets")
            if key in mapping.lines:
                twin = f"duplicate key {quote(key)}, first on line {mapping.lines[key]}"
                raise self._blame(event, f"{twin}: keep one")
            mapping.lines[key] = event.start_mark.line + 1
            if key != "<<":
                mapping[key] = value
                continue
            for merged in value if isinstance(value, list) else [value]:
                if not isinstance(merged, dict):
                    raise self._blame(event, "<< merges mappings only: give it one")
                mapping.update({k: v for k, v in merged.items() if k not in mapping})
        return mapping

    def _take_items(self) -> Iterator[Any]:
        """Yield the YAML parser's first event for each item of the list or mapping being read.

        The caller must consume the rest of an item's events before it asks for the next item.
        """
        return takewhile(lambda event: not isinstance(event, yaml.CollectionEndEvent), self._events)

    def _blame(self, event: Any, message: str) -> InputError:
        """Return an error that puts the file and the line of `event` before `message`."""
        return InputError(f"{self._path}:{event.start_mark.line + 1}: {message}")


def to_yaml(document: Mapping[str, Any]) -> str:
    """Return a mapping as YAML text, from which versions 1.1 and 1.2 read the same values.

    >>> to_yaml({"leaders": [1, "no", "1e3", "tb3"], "links": {"loss": 1e-05}})
    'leaders: [1, "no", "1e3", tb3]\\nlinks: {loss: 1.0e-05}\\n'
    """
    return "".join(_format_entry(key, value) + "\n" for key, value in document.items())


def _format_entry(key: str, value: Any) -> str:
    """Return a top-level key and its value as YAML, normally on one line.

    A mapping that would take over 100 characters gets an indented line for each of its entries.
    """
    line = f"{key}: {_format_value(value)}"
    if len(line) > 100 and isinstance(value, Mapping):
        return "\n  ".join([f"{key}:", *map(_format_pair, value.items())])
    return line


def _format_pair(pair: tuple[Any, Any]) -> str:
    """Return a key and its value as the YAML text `key: value`.

    The common key `n` is left without quotes, although as a value it gets them.
    """
    key, value = pair
    return f"{key if key == 'n' else _format_value(key)}: {_format_value(value)}"


def _format_value(value: Any) -> str:
    """Return any value as YAML on one line, in a form that versions 1.1 and 1.2 read alike."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(map(_format_pair, value.items())) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_format_value, value)) + "]"
    if isinstance(value, str):
        if _BARE.fullmatch(value) and value.lower() not in _RESERVED:
            return value
        return yaml.safe_dump(value, default_style='"', allow_unicode=True, width=2**30).strip()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value).replace("inf", ".inf").replace("nan", ".nan")
    text = json.dumps(value, default=repr)
    return text.replace("e", ".0e") if isinstance(value, float) and "." not in text else text
