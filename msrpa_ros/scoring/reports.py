"""Cleans up what agents and robots report about themselves, so that it is safe to score.

A captured agent can report anything, and anybody can publish a robot's state. Whatever scores,
draws or saves a run relies on this module, and needs no checks of its own.
"""

from collections.abc import Collection, Mapping, Sequence

from msrpa_ros.formats.graph import AgentId
from msrpa_ros.members.messages import AgentState
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.protocol.values import Value, as_value

#: The largest coordinate that is scored or drawn. It is far beyond any sum of a scenario's numbers,
#: and yet distances and their squares stay finite.
FARTHEST = 1e150
#: The most characters that are kept of a reported text.
_LONGEST_TEXT = 400


def to_outcomes(
    reports: Mapping[str, AgentState],
    agents: Mapping[str, AgentId],
    size: int,
    adversaries: Collection[AgentId] = (),
) -> dict[AgentId, Outcome]:
    """Turn the agents' reports of a period into `Outcome`s that are safe to score, even a liar's.

    `reports` and `agents` are keyed by ROS name, and the result by the agent's id. A value that is
    not `size` finite numbers counts as missing, and a huge one is clamped. Only the states of the
    scenario's own `adversaries` are not clamped: they are recorded but never scored, and trace.csv
    must equal that of a simulation in memory.
    """
    return {
        agents[name]: Outcome(
            (as_value if agents[name] in adversaries else clamp_value)(state.value, size) or (),
            clamp_value(state.accepted, size),
            {agents[a]: clamp_value(value, size) or () for a, value in state.lies if a in agents},
            state.conflict,
            state.rejected,
        )
        for name, state in reports.items()
    }


def clamp_value(numbers: Sequence[float], size: int) -> Value | None:
    """Return `numbers` clamped to ±FARTHEST, or None unless they are `size` finite numbers.

    A value that is too far away is clamped and not dropped, so that it still shows as a huge error.

    >>> clamp_value([-1.7e308, 0.1], 2), clamp_value([float("inf")], 1)
    ((-1e+150, 0.1), None)
    """
    value = as_value(numbers, size)
    if value and max(map(abs, value)) > FARTHEST:
        return tuple([min(max(number, -FARTHEST), FARTHEST) for number in value])
    return value


def make_printable(text: str) -> str:
    r"""Return `text` cut to a bounded length, with "?" for each line break or control character.

    >>> make_printable("held\n\x1b[2J")
    'held??[2J'
    """
    return "".join([c if c.isprintable() else "?" for c in text[:_LONGEST_TEXT]])
