"""Who an agent is, and what it is called in ROS."""

import numbers
import re
import unicodedata
from collections.abc import Iterable

from msrpa_ros.errors import InputError, shown
from msrpa_ros.scenario import limits
from msrpa_ros.scenario.text import WHOLE_NUMBER

AgentId = int | str

#: The members of a swarm that are not agents.
CLOCK, MONITOR = "clock", "monitor"


def agent_id(raw: object) -> AgentId:
    """Return the one spelling of an agent.

    >>> agent_id("7"), agent_id(7.0), agent_id(" tb3_0 ")
    (7, 7, 'tb3_0')
    """
    if type(raw) is int:
        return raw
    if isinstance(raw, str):
        name = unicodedata.normalize("NFC", raw.strip())
        if name and name.isprintable():
            return int(name) if WHOLE_NUMBER.fullmatch(name) else name
    elif isinstance(raw, numbers.Real) and not isinstance(raw, bool) and float(raw).is_integer():
        return int(float(raw))
    raise InputError(f"{shown(raw)} is not an agent: use a whole number or a printable name")


def in_order(agents: Iterable[AgentId]) -> list[AgentId]:
    """Sort agents, numbers first, so that the order in a file never changes a result."""
    return sorted(agents, key=lambda agent: (isinstance(agent, str), agent))


def ros_name(agent: AgentId) -> str:
    """Return the namespace that an agent lives in.

    >>> [ros_name(agent) for agent in (7, "tb3_0", "rover-1", "Zoë", "2nd", "clock")]
    ['agent_7', 'tb3_0', 'rover_1', 'Zoe', 'agent_2nd', 'agent_clock']
    """
    if isinstance(agent, int):
        return f"agent_{agent}".replace("-", "minus_")
    letters = (c for c in unicodedata.normalize("NFKD", agent) if not unicodedata.combining(c))
    spelt = "".join(c if c.isascii() or not c.isalnum() else f"u{ord(c):x}" for c in letters)
    name = re.sub(r"[^A-Za-z0-9]+", "_", spelt).strip("_")[: limits.NAME_LENGTH]
    if name[:1].isalpha() and name not in (CLOCK, MONITOR):
        return name
    return f"agent_{name}".rstrip("_")


def ros_names(agents: Iterable[AgentId]) -> dict[AgentId, str]:
    """Name every agent, and refuse two that would share a namespace."""
    owners: dict[str, AgentId] = {}
    for agent in agents:
        name = ros_name(agent)
        if owners.setdefault(name, agent) != agent:
            raise InputError(
                f"agents {shown(owners[name])} and {shown(agent)} would collide as /{name} "
                "in ROS: rename one"
            )
    return {agent: name for name, agent in owners.items()}
