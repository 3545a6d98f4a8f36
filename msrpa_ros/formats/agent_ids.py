"""Who an agent is: a whole number or a name."""

import numbers
import unicodedata
from collections.abc import Iterable

from msrpa_ros.errors import InputError, shown
from msrpa_ros.formats.text import WHOLE_NUMBER

AgentId = int | str


def agent_id(raw: object) -> AgentId:
    """Return the one spelling of an agent.

    >>> agent_id("7"), agent_id(7.0), agent_id(" tb3_0 ")
    (7, 7, 'tb3_0')
    >>> agent_id((0, 1))  # a node of networkx's grids
    '(0, 1)'
    """
    if type(raw) is int:
        return raw
    if isinstance(raw, tuple):
        raw = str(tuple(part.item() if hasattr(part, "item") else part for part in raw))
    if isinstance(raw, str):
        name = unicodedata.normalize("NFC", raw.strip())
        if name and name.isprintable():
            return int(name) if WHOLE_NUMBER.fullmatch(name) else name
    elif isinstance(raw, numbers.Integral) and not isinstance(raw, bool):
        return int(raw)
    elif isinstance(raw, numbers.Real) and not isinstance(raw, bool) and float(raw).is_integer():
        return int(float(raw))
    raise InputError(f"{shown(raw)} is not an agent: use a whole number or a printable name")


def in_order(agents: Iterable[AgentId]) -> list[AgentId]:
    """Sort agents, numbers first, so that the order in a file never changes a result."""
    return sorted(agents, key=lambda agent: (isinstance(agent, str), agent))
