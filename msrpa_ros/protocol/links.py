"""Emulated faults of the links between agents: random loss, and outages.

Whether a message is lost depends on a hash of its edge and its step, so the simulator and the ROS
nodes lose the same messages.
"""

from collections.abc import Callable
from dataclasses import dataclass
from hashlib import blake2b
from typing import Any, NamedTuple

#: As the sender or the receiver of an outage, this stands for every agent.
ANYONE = ""


class Outage(NamedTuple):
    """A cut in the link from `sender` to `receiver`, from period `first` to `last` inclusive."""

    sender: str
    receiver: str
    first: int
    last: int


@dataclass(frozen=True)
class Links:
    """A scenario's emulated faults of the links between agents, which decide what is lost.

    Agents go by their names in ROS. The radio `range` and a user's `function` cut links too, but
    only in a simulation without ROS: see simulation/agents.py.
    """

    #: The probability that a message is lost.
    loss: float = 0.0
    outages: tuple[Outage, ...] = ()
    seed: int = 0
    #: The radio range in metres, or None for no limit.
    range: float | None = None
    #: A user's function that tells from a sender, a receiver and a period whether that edge is up.
    function: Callable[[Any, Any, int], object] | None = None

    @property
    def lossy(self) -> bool:
        """Whether random loss or an outage is set, so that `delivers` can return False."""
        return bool(self.loss or self.outages)

    @property
    def perfect(self) -> bool:
        """Whether every message arrives: no loss, outage, radio range or link function is set."""
        return not (self.lossy or self.range or self.function)

    def delivers(self, sender: str, receiver: str, period: int, step: int) -> bool:
        """Tell whether a message survives the outages and the random loss.

        `step` is the one in which it is sent, counted over the whole run.
        """
        for tail, head, first, last in self.outages:
            if first <= period <= last and tail in (ANYONE, sender) and head in (ANYONE, receiver):
                return False
        if not self.loss:
            return True
        draw = blake2b(f"{self.seed} {sender} {receiver} {step}".encode(), digest_size=8)
        return int.from_bytes(draw.digest(), "big") >= self.loss * 2**64
