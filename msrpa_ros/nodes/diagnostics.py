"""`/diagnostics`: for each agent, whether it has a quorum and whom it suspects."""

from collections.abc import Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from msrpa_ros.errors import listed
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.scenario.model import ADVERSARY, FOLLOWER, Scenario
from msrpa_ros.scenario.names import AgentId


def diagnose(
    scenario: Scenario,
    reports: Mapping[AgentId, Outcome],
    rejections: Mapping[AgentId, int],
    clock_lost: bool,
    namespace: str,
) -> Any:
    """Describe the latest period. `rejections` has a key for each agent that should report."""
    array = DiagnosticArray()
    for agent, rejected in rejections.items():
        role, outcome = scenario.roles[agent], reports.get(agent)
        quorum = outcome is not None and outcome.accepted is not None and not clock_lost
        suspects = sorted(map(str, outcome.lies)) if outcome else []
        if clock_lost:
            level, text = DiagnosticStatus.ERROR, "holding: the clock is dead or out of reach"
        elif outcome is None:
            level, text = DiagnosticStatus.STALE, "no report: dead or out of reach"
        elif role != FOLLOWER:
            level, text = (
                DiagnosticStatus.OK,
                "lying on purpose" if role == ADVERSARY else "leading",
            )
        elif outcome.conflict:
            level, text = DiagnosticStatus.ERROR, "two values have a quorum: more than f inputs lie"
        elif not quorum:
            level, text = DiagnosticStatus.ERROR, f"no quorum: {scenario.on_no_quorum}"
        elif suspects:
            level, text = DiagnosticStatus.WARN, f"has a quorum; suspects {listed(suspects)}"
        else:
            level, text = DiagnosticStatus.OK, "has a quorum"
        facts = {
            "role": role,
            "quorum": str(quorum).lower(),
            "suspects": ", ".join(suspects),
            "rejected": str(rejected),
        }
        place = f"{namespace.rstrip('/')}/{scenario.names[agent]}"
        values = [KeyValue(key=key, value=value) for key, value in facts.items()]
        array.status.append(
            DiagnosticStatus(
                level=level, name=f"msrpa: {place}", message=text, hardware_id=place, values=values
            )
        )
    return array
