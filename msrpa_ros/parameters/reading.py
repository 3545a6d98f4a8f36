"""Reading ROS parameters as people write them: an integer serves for a float, also in a list."""

import dataclasses
import math
import re
from collections.abc import Sequence
from typing import Any, get_args

from msrpa_ros.errors import InputError, quote

#: The environment variable that is set for the agents of a large swarm. They then offer no
#: parameter services, which slow discovery.
CROWDED = "MSRPA_CROWDED"

#: How an error message asks for a value of each type.
_WORDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text (in quotes, if it looks like something else)",
}
#: Matches an argument `name:=[...]` whose list has only numbers, and at least one decimal point.
_LIST_OF_NUMBERS = re.compile(r"([^=]+:=)(\[[-+.,\deE\s]*\.[-+.,\deE\s]*\])")
#: Matches an integer within such a list.
_INTEGER = re.compile(r"(?<=[\[,\s])[-+]?\d+(?=[\],\s])")


def as_field(field: "dataclasses.Field[Any]", value: Any, node: str) -> Any:
    """Return a ROS parameter's `value`, converted to the type of the dataclass `field` for it.

    That type is bool, int, float or str, or a list of one of them. Raise InputError, naming the
    `node`, if the value does not fit it.
    """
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
    """Tell whether a value has the type `kind`. An integer serves for a float, but NaN does not."""
    if kind is float:
        return type(value) in (int, float) and not math.isnan(value)
    return type(value) is kind


def unmix_list(argument: str) -> str:
    """Return a `name:=[...]` argument with its integers written as floats, if it has any float.

    rcl refuses a list that mixes the two. Any other argument is returned as it is.

    >>> unmix_list("offset:=[0, -1.5,2]"), unmix_list("offset:=[0, 1]")
    ('offset:=[0.0, -1.5,2.0]', 'offset:=[0, 1]')
    """
    match = _LIST_OF_NUMBERS.fullmatch(argument)
    return match[1] + _INTEGER.sub(r"\g<0>.0", match[2]) if match else argument
