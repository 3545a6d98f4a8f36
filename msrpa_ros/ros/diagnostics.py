"""Converts the statuses of health/statuses.py to and from messages on `/diagnostics`."""

from collections.abc import Collection, Iterable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from msrpa_ros.health.statuses import Level, Status

TOPIC = "/diagnostics"
#: What the name of each of this package's statuses begins with.
_PREFIX = "msrpa: "


def to_diagnostics(statuses: Iterable[Status], namespace: str, stamp: Any) -> Any:
    """Return a DiagnosticArray of the statuses of the swarm in `namespace`."""
    array = DiagnosticArray()
    array.header.stamp = stamp
    for name, level, message, facts in statuses:
        member = _qualify(namespace, name)
        status = DiagnosticStatus(name=_PREFIX + member, hardware_id=member, message=message)
        status.level = bytes([level])
        status.values = [KeyValue(key=key, value=value) for key, value in facts.items()]
        array.status.append(status)
    return array


def read_statuses(array: Any, namespace: str, names: Collection[str]) -> list[Status]:
    """Return the statuses in a DiagnosticArray that are about the members `names` in `namespace`.

    All others are left out, since drivers and other swarms use the topic too.
    """
    ours = {_PREFIX + _qualify(namespace, name): name for name in names}
    return [
        Status(
            ours[status.name],
            Level(min(ord(status.level), Level.STALE)),
            status.message,
            {pair.key: pair.value for pair in status.values},
        )
        for status in array.status
        if status.name in ours
    ]


def _qualify(namespace: str, name: str) -> str:
    """Return a member's name with its swarm's namespace in front, such as /lab/agent_7."""
    return f"{namespace.rstrip('/')}/{name}"
