"""Reads a scenario's `rule`: the algorithm that honest followers run, if it is not MS-RPA."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from msrpa_ros.errors import quote
from msrpa_ros.protocol.averaging import Average, Wmsr
from msrpa_ros.protocol.rule import Rule
from msrpa_ros.scenario.fields import Field
from msrpa_ros.scenario.plugins import read_class, read_kind_or_class

#: The built-in rules other than MS-RPA, each with its name in reports and its class.
_AVERAGING = {"wmsr": ("W-MSR", Wmsr), "average": ("averaging", Average)}
BUILT_IN = ("msrpa", *_AVERAGING)


@dataclass(frozen=True)
class RuleSpec:
    """An algorithm that followers run in place of MS-RPA: its name, and a function to make one.

    Each follower gets an instance of its own.
    """

    #: What reports call the rule.
    name: str
    make: Callable[..., Rule]
    #: Whether it is a built-in rule without a given `own_weight`, so that `compare` may choose one.
    tunable: bool = False


def read_rule(field: Field) -> RuleSpec | None:
    """Read the scenario's `rule`, the algorithm that honest followers run. Return None for MS-RPA.

    The others are W-MSR, plain averaging, and a user's subclass of `Rule`.
    """
    if isinstance(field.raw, str) and ":" in field.raw:
        field.raw = {"kind": "python", "class": field.raw}
    kind = read_kind_or_class(field, Rule, [*BUILT_IN, "python"])
    if kind == "msrpa":
        field.allow_only("kind")
        return None
    if kind == "python":
        make = read_class(field, Rule, "my_rule.py:MyRule")
        name = make.func.__name__
        if make.func.send is Rule.send:  # type: ignore[attr-defined]
            raise field.make_error(f"{name} has no method send(self, seen): define it")
    else:
        field.allow_only("kind", "own_weight")
        name, cls = _AVERAGING[kind]
        if not (weight := field.get("own_weight")).given:
            return RuleSpec(name, cls, tunable=True)
        make = partial(cls, own_weight=weight.as_number(0))
    options = ", ".join(f"{key}={quote(value)}" for key, value in make.keywords.items())
    return RuleSpec(" ".join(f"{name} ({options})".split()) if options else name, make)
