"""Reading ROS parameters as people write them: an integer serves for a float, also in a list."""

import dataclasses
import math
import re
from collections.abc import Sequence
from typing import Any, get_args

from msrpa_ros.errors import InputError, quote

#: Set for the agents of a large swarm. They offer no parameter services, which slow discovery.
CROWDED = "MSRPA_CROWDED"

_WORDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text (in quotes, if it looks like something else)",
}
_LIST_OF_NUMBERS = re.compile(r"([^=]+:=)(\[[-+.,\deE\s]*\.[-+.,\deE\s]*\])")
_INTEGER = re.compile(r"(?<=[\[,\s])[-+]?\d+(?=[\],\s])")


def as_field(field: "dataclasses.Field[Any]", value: Any, node: str) -> Any:
    """Return a parameter's value in the type of its field, which is plain or a list."""
    (kind,) = get_args(field.type) or (field.type,)
    wants_list = kind is not field.type
    is_list = isinstance(value, Sequence) and not isinstance(value, str)
    items = value if is_list else [value]
    if is_list != wants_list or not all(_fits(item, kind) for item in items):
        wanted = f"a list in which each is {_WORDS[kind]}" if wants_list else _WORDS[kind]
        got = quote(list(value) if is_list else value)
        raise InputError(f"{node}: parameter {field.name}: got {got}: give {wanted}")
    return list(map(kind, items)) if wants_list else kind(value)


def _fits(value: Any, kind: type) -> bool:
    if kind is float:
        return type(value) in (int, float) and not math.isnan(value)
    return type(value) is kind


def unmixed(argument: str) -> str:
    """Write out a list's integers as floats if it has a float, since rcl refuses a mixture.

    >>> unmixed("offset:=[0, -1.5,2]"), unmixed("offset:=[0, 1]")
    ('offset:=[0.0, -1.5,2.0]', 'offset:=[0, 1]')
    """
    match = _LIST_OF_NUMBERS.fullmatch(argument)
    return match[1] + _INTEGER.sub(r"\g<0>.0", match[2]) if match else argument
