"""The plain values of members/messages.py as CDR, the bytes that ROS messages travel in.

Building a generated message costs more than all that an agent then does with it, so the swarm's
own topics are read and written raw. The layouts come from the generated types. In CDR each number
is aligned to its size, and a sequence or a string follows its length.

Between a message's class and its name, such as geometry_msgs/msg/Twist.
"""

import re
from collections.abc import Callable
from functools import cache
from importlib import import_module
from struct import Struct, error, pack, unpack_from
from typing import Any, NamedTuple

from msrpa_ros.members import messages as plain


def type_name(kind: Any) -> str:
    return f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"


def type_named(name: str) -> Any:
    """Within a message's own fields, names lack the `msg` in the middle."""
    package, *_, kind = name.split("/")
    return getattr(import_module(f"{package}.msg"), kind)


_NUMBERS = {"boolean": "?", "float": "f", "double": "d", "int8": "b", "int16": "h", "int32": "i"}
_NUMBERS |= {"int64": "q", "uint8": "B", "uint16": "H", "uint32": "I", "uint64": "Q"}
#: The first two of the four bytes before a message give its byte order.
_ORDERS = {b"\0\0": ">", b"\0\1": "<"}
_PREAMBLE = b"\0\1\0\0"
_SEQUENCE = re.compile(r"sequence<([^,]+)(?:, (\d+))?>")


class _Layout(NamedTuple):
    #: From the data and an offset, the value there and the offset after it.
    read: Callable[[bytes, int], tuple[Any, int]]
    #: Appends a value.
    write: Callable[[bytearray, Any], None]


def require(type_name: str) -> None:
    """Raise a TypeError that says what to change, if this message cannot be read and written."""
    _layout(type_name, "<")


def decode(type_name: str, data: bytes) -> Any:
    """Return the value of a message such as msrpa_ros/Tick, or None if `data` is malformed."""
    try:
        return _layout(type_name, _ORDERS[data[:2]]).read(data[4:], 0)[0]
    except (KeyError, ValueError, error):
        return None


def encode(type_name: str, value: Any) -> bytes:
    data = bytearray()
    _layout(type_name, "<").write(data, value)
    return _PREAMBLE + data


@cache
def _layout(type_name: str, order: str) -> _Layout:
    if type_name in _NUMBERS:
        return _number(Struct(order + _NUMBERS[type_name]))
    if type_name == "string":
        return _string(_layout("sequence<uint8>", order))
    if sequence := _SEQUENCE.fullmatch(type_name):
        return _sequence(sequence[1], int(sequence[2] or 2**32), order)
    if not re.fullmatch(r"\w+/\w+", type_name):
        raise TypeError(
            f"cdr.py lacks the type {type_name}: use a number, a string, a sequence or a message"
        )
    try:
        fields = type_named(type_name).get_fields_and_field_types()
    except AttributeError:
        raise TypeError(f"there is no message {type_name}: add its .msg file, and build") from None
    mirror = getattr(plain, name := type_name.partition("/")[2], None)
    if mirror and mirror._fields != tuple(fields):
        raise TypeError(f"{name} in members/messages.py must have the fields {', '.join(fields)}")
    layouts = [_layout(field, order) for field in fields.values()]
    return _message(mirror._make if mirror else tuple, layouts)


def _number(form: Struct) -> _Layout:
    size = form.size

    def read(data: bytes, at: int) -> tuple[Any, int]:
        at += -at % size
        return form.unpack_from(data, at)[0], at + size

    def write(data: bytearray, value: Any) -> None:
        data += bytes(-len(data) % size) + form.pack(value)

    return _Layout(read, write)


def _sequence(item: str, most: int, order: str) -> _Layout:
    length, code = Struct(f"{order}I"), _NUMBERS.get(item)
    single, size = _layout(item, order), Struct(order + code).size if code else 1

    def read(data: bytes, at: int) -> tuple[Any, int]:
        at += -at % 4
        (count,) = length.unpack_from(data, at)
        at += 4 + (-(at + 4) % size if count else 0)
        end = at + count * size
        if count > most or end > len(data):
            raise ValueError("the sequence is too long")
        if item == "uint8":
            return data[at:end], end
        if code:
            return unpack_from(f"{order}{count}{code}", data, at) if count else (), end
        values = []
        for _ in range(count):
            value, at = single.read(data, at)
            values.append(value)
        return tuple(values), at

    def write(data: bytearray, values: Any) -> None:
        data += bytes(-len(data) % 4) + length.pack(len(values))
        if item == "uint8":
            data += values
        elif not code:
            for value in values:
                single.write(data, value)
        elif values:
            data += bytes(-len(data) % size) + pack(f"{order}{len(values)}{code}", *values)

    return _Layout(read, write)


def _string(octets: _Layout) -> _Layout:
    def read(data: bytes, at: int) -> tuple[Any, int]:
        text, at = octets.read(data, at)
        return text.partition(b"\0")[0].decode(), at

    return _Layout(read, lambda data, text: octets.write(data, text.encode() + b"\0"))


def _message(make: Callable[[Any], Any], fields: list[_Layout]) -> _Layout:
    readers, writers = zip(*fields, strict=True)

    def read(data: bytes, at: int) -> tuple[Any, int]:
        values = []
        for read_field in readers:
            value, at = read_field(data, at)
            values.append(value)
        return make(values), at

    def write(data: bytearray, values: Any) -> None:
        for write_field, value in zip(writers, values, strict=True):
            write_field(data, value)

    return _Layout(read, write)
