"""Who was left behind, and when.

The swarm cannot wait for a straggler: a robot that is stuck looks the same as a liar that says so,
and one such liar would hold everyone up for ever. So it is named, and a person can stop the swarm.
"""

from collections.abc import Collection

from msrpa_ros.formats.agent_ids import AgentId

#: Periods in a row that an agent must be behind. Fewer are only missed periods.
_LASTING = 3


class Stragglers:
    """Keeps two mappings up to date: when each agent last fell behind, and when it was back."""

    def __init__(self, left_behind: dict[AgentId, int], rejoined: dict[AgentId, int]) -> None:
        self._left_behind, self._rejoined = left_behind, rejoined
        #: For each that is behind, since which period, and for how many that were seen.
        self._behind: dict[AgentId, tuple[int, int]] = {}

    def note(self, period: int, cut_off: Collection[AgentId], behind: Collection[AgentId]) -> None:
        """Those that are `cut_off` have lost touch. It matters for those that are also `behind`."""
        for agent in self._behind.keys() - cut_off:
            if agent in self._left_behind:
                self._rejoined.setdefault(agent, period)
        spells = ((agent, self._behind.get(agent, (period, 0))) for agent in cut_off)
        self._behind = {agent: (since, count + 1) for agent, (since, count) in spells}
        for agent in behind:
            since, count = self._behind[agent]
            if count >= _LASTING:
                self._left_behind[agent] = since
                self._rejoined.pop(agent, None)
