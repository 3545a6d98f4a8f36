"""The `rule` key of a scenario, and the option that replaces it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from msrpa_ros.errors import quote
from msrpa_ros.protocol.averaging import Average, Wmsr
from msrpa_ros.protocol.rule import Rule
from msrpa_ros.scenario.fields import Field
from msrpa_ros.scenario.plugins import named_class, read_class

_AVERAGING = {"wmsr": ("W-MSR", Wmsr), "average": ("averaging", Average)}
BUILT_IN = ("msrpa", *_AVERAGING)


@dataclass(frozen=True)
class RuleSpec:
    """A rule other than MS-RPA."""

    #: What reports call it.
    name: str
    make: Callable[..., Rule]
    #: Whether it is a built-in one whose `own_weight` was left open.
    tunable: bool = False


def read_rule(field: Field) -> RuleSpec | None:
    """Return None for MS-RPA."""
    if isinstance(field.raw, str) and ":" in field.raw:
        field.raw = {"kind": "python", "class": field.raw}
    named_class(field, Rule)
    kind = field.kind([*BUILT_IN, "python"])
    if kind == "python":
        make = read_class(field, Rule, "my_rule.py:MyRule")
        if make.func.send is Rule.send:  # type: ignore[attr-defined]
            raise field.error(f"{make.func.__name__} has no method send(self, seen): define it")
        return RuleSpec(_with_options(make.func.__name__, **make.keywords), make)
    if kind == "msrpa":
        field.only("kind")
        return None
    field.only("kind", "own_weight")
    name, cls = _AVERAGING[kind]
    if not (weight := field.get("own_weight")).given:
        return RuleSpec(name, cls, tunable=True)
    make = partial(cls, own_weight=weight.number(0))
    return RuleSpec(_with_options(name, **make.keywords), make)


def _with_options(name: str, /, **options: object) -> str:
    given = ", ".join(f"{key}={quote(value)}" for key, value in options.items())
    return " ".join(f"{name} ({given})".split()) if given else name
