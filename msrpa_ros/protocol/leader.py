"""The leader: steps 1 and 3 of Algorithm 1."""

from msrpa_ros.protocol.agent import Agent, Outcome
from msrpa_ros.protocol.references import Reference
from msrpa_ros.protocol.values import Value


class Leader(Agent):
    """Broadcasts the reference for a whole period, then takes it as its state."""

    def __init__(self, reference: Reference) -> None:
        super().__init__(reference(0))
        self._reference = reference
        self._cached = (0, self.state)

    @property
    def value(self) -> Value:
        if self._cached[0] != self.period:
            self._cached = (self.period, self._reference(self.period))
        return self._cached[1]

    def update(self) -> Outcome:
        self.state = self.value
        self.period += 1
        return Outcome(self.state, accepted=self.state)
