"""Turns agents, which may be any numbers or names, into namespaces that ROS accepts."""

import re
import unicodedata
from collections.abc import Iterable

from msrpa_ros.errors import InputError, quote
from msrpa_ros.formats import limits
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.members.messages import CLOCK, MONITOR

_TOKEN = r"[A-Za-z](_?[A-Za-z0-9])*_?"
#: Matches a ROS name that does not begin with a slash, such as diff_drive/cmd_vel.
RELATIVE_NAME = re.compile(rf"{_TOKEN}(/{_TOKEN})*")


def to_ros_name(agent: AgentId) -> str:
    """Return the name of an agent's ROS namespace, without a slash.

    >>> [to_ros_name(agent) for agent in (7, "tb3_0", "rover-1", "Zoë", "2nd", "clock")]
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


def assign_ros_names(agents: Iterable[AgentId]) -> dict[AgentId, str]:
    """Return each agent's ROS name, or raise an InputError if two agents would get the same one."""
    owners: dict[str, AgentId] = {}
    for agent in agents:
        name = to_ros_name(agent)
        if owners.setdefault(name, agent) != agent:
            both = f"{quote(owners[name])} and {quote(agent)}"
            raise InputError(f"agents {both} would collide as /{name} in ROS: rename one")
    return {agent: name for name, agent in owners.items()}
