"""Where reports come in: what agents and robots say of themselves is made fit to be judged.

A captured agent can report anything, and anybody can publish a robot's state. Whatever scores,
draws or saves a run relies on what is done here, and needs no checks of its own.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import TypeVar

from msrpa_ros.members.messages import AgentState
from msrpa_ros.protocol.agent import Outcome
from msrpa_ros.protocol.values import Value, as_value

#: Far beyond any sum of a scenario's numbers, and yet distances and their squares stay finite.
FARTHEST = 1e150
_LONGEST_TEXT = 400

Agent = TypeVar("Agent")


def outcomes(
    reports: Mapping[str, AgentState],
    agents: Mapping[str, Agent],
    size: int,
    adversaries: Collection[Agent] = (),
) -> dict[Agent, Outcome]:
    """Make reports fit to be scored, whatever a liar has put in them. `agents` is by name.

    The scenario's own `adversaries` may go anywhere. Their states are recorded and never scored,
    so they are kept as they are, and the trace equals the simulator's.
    """
    return {
        agents[name]: Outcome(
            (as_value if agents[name] in adversaries else bounded)(state.value, size) or (),
            bounded(state.accepted, size),
            {agents[a]: bounded(value, size) or () for a, value in state.lies if a in agents},
            state.conflict,
            state.rejected,
        )
        for name, state in reports.items()
    }


def bounded(numbers: Sequence[float], size: int) -> Value | None:
    """Return `numbers` as a value within ±FARTHEST, or None if they are malformed.

    A value that is too far is moved and not dropped, so that it still shows as a huge error.

    >>> bounded([-1.7e308, 0.1], 2), bounded([float("inf")], 1)
    ((-1e+150, 0.1), None)
    """
    value = as_value(numbers, size)
    if value and max(map(abs, value)) > FARTHEST:
        return tuple([min(max(number, -FARTHEST), FARTHEST) for number in value])
    return value


def printable(text: str) -> str:
    r"""Return the start of `text` as one line, with nothing in it that a terminal would obey.

    >>> printable("held\n\x1b[2J")
    'held??[2J'
    """
    return "".join([c if c.isprintable() else "?" for c in text[:_LONGEST_TEXT]])
