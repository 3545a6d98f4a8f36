"""Bad links. A message's fate is a hash of its edge and step, so every driver draws the same."""

from collections.abc import Callable
from dataclasses import dataclass
from hashlib import blake2b
from typing import Any, NamedTuple

ANYONE = ""


class Outage(NamedTuple):
    """Nothing passes from `sender` to `receiver` in the periods `first` to `last`."""

    sender: str
    receiver: str
    first: int
    last: int


@dataclass(frozen=True)
class Links:
    """Which messages get lost. Agents go by their names in ROS.

    `range` and `function` remove edges too, but only in memory: see simulation/agents.py.
    """

    loss: float = 0.0
    outages: tuple[Outage, ...] = ()
    seed: int = 0
    range: float | None = None
    #: A user's: whether an edge is up, from its sender, its receiver and the period.
    function: Callable[[Any, Any, int], object] | None = None

    @property
    def lossy(self) -> bool:
        """Whether `delivers` ever says no."""
        return bool(self.loss or self.outages)

    @property
    def perfect(self) -> bool:
        return not (self.lossy or self.range or self.function)

    def delivers(self, sender: str, receiver: str, period: int, step: int) -> bool:
        """Tell whether what is sent in `step`, counted over the whole run, arrives."""
        for outage in self.outages:
            if (
                outage.first <= period <= outage.last
                and outage.sender in (ANYONE, sender)
                and outage.receiver in (ANYONE, receiver)
            ):
                return False
        if not self.loss:
            return True
        draw = blake2b(f"{self.seed} {sender} {receiver} {step}".encode(), digest_size=8)
        return int.from_bytes(draw.digest(), "big") >= self.loss * 2**64
