"""How a setting is declared: once, as a field of a dataclass, with its description and bounds.

Such a class lists a node's ROS parameters. The plan fills one in and writes it to a parameter file.
The node reads the parameters into the same class, and hands it to the object that does the work.
"""

import dataclasses
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

from msrpa_ros.errors import InputError


class Declaration(NamedTuple):
    """A setting's description and bounds, and other facts beside its name, type and default."""

    #: The description that `ros2 param describe` shows, with the unit.
    about: str
    #: A number must lie from `least` to `most`. If `positive` it cannot be 0, and if `finite` it
    #: cannot be infinite.
    least: float = 0
    most: float = math.inf
    positive: bool = False
    finite: bool = True
    #: Whether a node only warns of a number above `most`, which is then likely in the wrong unit.
    lenient: bool = False
    #: The only kind of node that has this parameter, if two kinds share the class.
    node: str = ""
    #: Whether a scenario is saved without it unless it was given. Say so for every new robot
    #: setting, or each scenario's fingerprint would change.
    optional: bool = False


def setting(about: str, default: Any = None, **rest: Any) -> Any:
    """Return a dataclass field that declares a setting, which a node offers as a ROS parameter.

    `about` is its description. Without a `default`, the setting is a list that starts empty. `rest`
    are further fields of `Declaration`, such as the bounds `least` and `most`.
    """
    metadata = {Declaration: Declaration(about, **rest)}
    if default is None:
        return dataclasses.field(default_factory=list, metadata=metadata)
    return dataclasses.field(default=default, metadata=metadata)


def list_settings(kind: Any) -> Iterator[tuple["dataclasses.Field[Any]", Declaration]]:
    """Yield the field and the `Declaration` of each setting in `kind`, a dataclass or an instance.

    If `kind` has a `NODE`, such as "controller", settings declared for another node are left out.
    """
    for field in dataclasses.fields(kind):
        declared = field.metadata[Declaration]
        if declared.node in ("", getattr(kind, "NODE", declared.node)):
            yield field, declared


def to_parameters(settings: Any) -> dict[str, Any]:
    """Return an object's settings as ROS parameters, by name."""
    return {field.name: getattr(settings, field.name) for field, _ in list_settings(settings)}


def check_bounds(settings: Any) -> list[str]:
    """Raise InputError if a number in the dataclass `settings` is outside its declared bounds.

    A setting that is declared `lenient` only gets a warning for being too high. Return those
    warnings.
    """
    warnings = []
    for field, declared in list_settings(settings):
        number, least, most = getattr(settings, field.name), declared.least, declared.most
        if field.type not in (int, float):
            continue
        got = f"{field.name}: got {number}"
        excluded = (declared.positive and not number) or (declared.finite and math.isinf(number))
        if excluded or not number >= least:
            bound = "above 0" if declared.positive else f"of at least {least:g}"
            raise InputError(f"{got}: give a finite number {bound}")
        if number > most and not declared.lenient:
            raise InputError(f"{got}: give {most:g} at most")
        if number > most:
            warnings.append(f"{got}, and a scenario allows {most:g} at most: check the unit")
    return warnings
