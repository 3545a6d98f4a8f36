"""Tests which types of value a node accepts for a ROS parameter."""

from array import array
from dataclasses import dataclass, fields

import pytest

from msrpa_ros import InputError
from msrpa_ros.parameters.reading import as_field


@dataclass
class Settings:
    speed: float
    f: int
    name: str
    stamped: bool
    place: list[float]
    inputs: list[str]


FIELDS = {field.name: field for field in fields(Settings)}


@pytest.mark.parametrize(
    ("name", "given", "read"),
    [
        ("speed", 10, 10.0),
        ("place", [1, 2], [1.0, 2.0]),
        ("place", array("q", [1]), [1.0]),
        ("inputs", [], []),
        ("inputs", ["a"], ["a"]),
    ],
)
def test_an_integer_serves_for_a_float(name, given, read):
    assert repr(as_field(FIELDS[name], given, "node")) == repr(read)


@pytest.mark.parametrize(
    ("name", "given"),
    [
        ("speed", True),
        ("speed", float("nan")),
        ("speed", [1.0]),
        ("f", 1.5),
        ("name", 7),
        ("stamped", 1),
        ("place", 1.0),
        ("place", ["1"]),
        ("inputs", "a"),
    ],
)
def test_any_other_type_is_refused(name, given):
    with pytest.raises(InputError, match=f"node: parameter {name}: got .*: give "):
        as_field(FIELDS[name], given, "node")
