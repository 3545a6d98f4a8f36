"""Between a message's class and its name, such as geometry_msgs/msg/Twist."""

from importlib import import_module
from typing import Any


def type_name(kind: Any) -> str:
    return f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"


def type_named(name: str) -> Any:
    """Within a message's own fields, names lack the `msg` in the middle."""
    package, *_, kind = name.split("/")
    return getattr(import_module(f"{package}.msg"), kind)
