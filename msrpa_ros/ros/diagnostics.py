"""The statuses of health/statuses.py as a message for `/diagnostics`, and back."""

from collections.abc import Collection, Iterable
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from msrpa_ros.health.statuses import Level, Status

TOPIC = "/diagnostics"
_OURS = "msrpa: "


def diagnostics_of(statuses: Iterable[Status], namespace: str, stamp: Any) -> Any:
    array = DiagnosticArray()
    array.header.stamp = stamp
    for name, level, message, facts in statuses:
        place = _place(namespace, name)
        array.status.append(
            DiagnosticStatus(
                level=bytes([level]),
                name=_OURS + place,
                message=message,
                hardware_id=place,
                values=[KeyValue(key=key, value=value) for key, value in facts.items()],
            )
        )
    return array


def statuses_in(array: Any, namespace: str, names: Collection[str]) -> list[Status]:
    """Pick out one swarm's statuses: drivers and other swarms use the topic too."""
    ours = {_OURS + _place(namespace, name): name for name in names}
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


def _place(namespace: str, name: str) -> str:
    return f"{namespace.rstrip('/')}/{name}"
