"""Reads and writes CDR, the bytes that ROS messages travel in, as plain Python values.

Building a generated message costs more than all that an agent then does with it, so the swarm's own
topics are read and written raw. A message becomes the class of its name in members/messages.py, or
else a tuple. The layouts come from the generated types. In CDR each number is aligned to its size,
and a sequence or a string follows its length.
"""

import re
from collections.abc import Callable
from functools import cache
from importlib import import_module
from struct import Struct, error, pack, unpack_from
from typing import Any, NamedTuple

from msrpa_ros.members import messages as plain

#: The `struct` code of each of ROS's number types.
_NUMBERS = {"boolean": "?", "float": "f", "double": "d", "int8": "b", "int16": "h", "int32": "i"}
_NUMBERS |= {"int64": "q", "uint8": "B", "uint16": "H", "uint32": "I", "uint64": "Q"}
#: The first two of the four bytes before a message give its byte order.
_ORDERS = {b"\0\0": ">", b"\0\1": "<"}
#: The four bytes before each message that this module writes: it is little-endian.
_PREAMBLE = b"\0\1\0\0"
#: Matches a sequence's type. The groups are the type of an item, and any bound on the length.
_SEQUENCE = re.compile(r"sequence<([^,]+)(?:, (\d+))?>")


class _Layout(NamedTuple):
    """The pair of functions that read and write values of one ROS type."""

    #: Takes the data and an offset. Returns the value there, and the offset after that value.
    read: Callable[[bytes, int], tuple[Any, int]]
    #: Appends a value to the data.
    write: Callable[[bytearray, Any], None]


def to_type_name(kind: Any) -> str:
    """Return the ROS name of a generated message class, such as geometry_msgs/msg/Twist."""
    return f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"


def import_type(name: str) -> Any:
    """Import and return the generated message class with a name such as geometry_msgs/msg/Twist.

    The `msg` in the middle may be left out, as it is in the types of a message's own fields.
    """
    package, *_, kind = name.split("/")
    return getattr(import_module(f"{package}.msg"), kind)


def require(type_name: str) -> None:
    """Raise TypeError unless this module can read and write the ROS type `type_name`.

    The error says what to change.
    """
    _make_layout(type_name, "<")


def decode(type_name: str, data: bytes) -> Any:
    """Deserialize a ROS message into plain Python values, or return None if `data` is malformed.

    `type_name` is the message's type, such as msrpa_ros/Tick. The result is of the class with that
    name in members/messages.py, or else a tuple of the message's fields.
    """
    try:
        return _make_layout(type_name, _ORDERS[data[:2]]).read(data[4:], 0)[0]
    except (KeyError, ValueError, error):
        return None


def encode(type_name: str, value: Any) -> bytes:
    """Serialize `value`, a tuple of a message's fields, as a ROS type such as msrpa_ros/Tick."""
    data = bytearray()
    _make_layout(type_name, "<").write(data, value)
    return _PREAMBLE + data


@cache
def _make_layout(type_name: str, order: str) -> _Layout:
    """Return the functions that deserialize and serialize the ROS type `type_name`.

    `order` is the byte order, "<" or ">". Raise TypeError for a type that is not supported.
    """
    if type_name in _NUMBERS:
        return _lay_out_number(Struct(order + _NUMBERS[type_name]))
    if type_name == "string":
        return _lay_out_string(_make_layout("sequence<uint8>", order))
    if sequence := _SEQUENCE.fullmatch(type_name):
        return _lay_out_sequence(sequence[1], int(sequence[2] or 2**32), order)
    if not re.fullmatch(r"\w+/\w+", type_name):
        raise TypeError(
            f"cdr.py lacks the type {type_name}: use a number, a string, a sequence or a message"
        )
    try:
        fields = import_type(type_name).get_fields_and_field_types()
    except AttributeError:
        raise TypeError(f"there is no message {type_name}: add its .msg file, and build") from None
    mirror = getattr(plain, name := type_name.partition("/")[2], None)
    if mirror and mirror._fields != tuple(fields):
        raise TypeError(f"{name} in members/messages.py must have the fields {', '.join(fields)}")
    layouts = [_make_layout(field, order) for field in fields.values()]
    return _lay_out_message(mirror._make if mirror else tuple, layouts)


def _lay_out_number(form: Struct) -> _Layout:
    """Return the reader and writer for one number in the binary format `form`."""
    size = form.size

    def read(data: bytes, at: int) -> tuple[Any, int]:
        at += -at % size
        return form.unpack_from(data, at)[0], at + size

    def write(data: bytearray, value: Any) -> None:
        data += bytes(-len(data) % size) + form.pack(value)

    return _Layout(read, write)


def _lay_out_sequence(item: str, most: int, order: str) -> _Layout:
    """Return the reader and writer for a sequence of up to `most` values of the type `item`.

    A sequence of uint8 is read as bytes, and any other as a tuple.
    """
    length, code = Struct(f"{order}I"), _NUMBERS.get(item)
    single, size = _make_layout(item, order), Struct(order + code).size if code else 1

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


def _lay_out_string(octets: _Layout) -> _Layout:
    """Return the reader and writer for a string, given those for a sequence of bytes."""

    def read(data: bytes, at: int) -> tuple[Any, int]:
        text, at = octets.read(data, at)
        return text.partition(b"\0")[0].decode(), at

    return _Layout(read, lambda data, text: octets.write(data, text.encode() + b"\0"))


def _lay_out_message(make: Callable[[Any], Any], fields: list[_Layout]) -> _Layout:
    """Return the functions that deserialize and serialize a message, one field after another.

    `fields` has such a pair of functions for each field. `make` builds the message from a list of
    its fields' values.
    """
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
