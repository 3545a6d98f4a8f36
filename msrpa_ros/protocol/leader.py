"""The MS-RPA leader, which broadcasts the reference in each period and then moves to it.

These are steps 1 and 3 of the paper's Algorithm 1.
"""

from msrpa_ros.protocol.agent import Agent, Outcome
from msrpa_ros.protocol.references import Reference
from msrpa_ros.protocol.values import Value


class Leader(Agent):
    """An agent that broadcasts the reference for a whole period, and then takes it as its state."""

    def __init__(self, reference: Reference) -> None:
        super().__init__(reference(0))
        self._reference = reference
        self._value: Value | None = None

    @property
    def value(self) -> Value:
        """This period's reference, which the leader broadcasts, as in the paper's step 3."""
        if self._value is None:  # read once a period, since a measurement may change meanwhile
            self._value = self._reference(self.period)
        return self._value

    def update(self) -> Outcome:
        """End the period by moving straight to its reference, and return the outcome.

        This is step 1 of the paper's Algorithm 1.
        """
        self.state = self.value
        self.skip_to(self.period + 1)
        return Outcome(self.state, accepted=self.state)

    def skip_to(self, period: int) -> None:
        """Jump to `period` without moving. The reference will be read afresh."""
        self.period, self._value = period, None
