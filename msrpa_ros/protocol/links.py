"""Bad links. A message's fate is a hash of its edge and step, so every driver draws the same."""

from dataclasses import dataclass
from hashlib import blake2b
from typing import NamedTuple

ANYONE = ""


class Outage(NamedTuple):
    """Nothing passes from `sender` to `receiver` in the periods `first` to `last`."""

    sender: str
    receiver: str
    first: int
    last: int


@dataclass(frozen=True)
class Links:
    """Which messages get lost. Agents go by their names in ROS."""

    loss: float = 0.0
    outages: tuple[Outage, ...] = ()
    seed: int = 0

    @property
    def perfect(self) -> bool:
        return not self.loss and not self.outages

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
