"""Who was left behind, and when.

The swarm cannot wait for a straggler: a robot that is stuck looks the same as a liar that says so,
and one such liar would hold everyone up for ever. So it is named, and a person can stop the swarm.
"""

from collections.abc import Callable, Collection

from msrpa_ros.formats.agent_ids import AgentId

#: Periods in a row that an agent must be behind. Fewer are only missed periods.
_LASTING = 3


class Stragglers:
    """Keeps two mappings up to date: when each agent last fell behind, and when it was back."""

    def __init__(self, left_behind: dict[AgentId, int], rejoined: dict[AgentId, int]) -> None:
        self._left_behind, self._rejoined = left_behind, rejoined
        #: For each that is cut off, since which period, and for how many, up to _LASTING.
        self._spells: dict[AgentId, tuple[int, int]] = {}

    def note(
        self, period: int, cut_off: Collection[AgentId], behind: Callable[[AgentId], bool]
    ) -> None:
        """Those that are `cut_off` have lost touch. It matters for those that are also `behind`."""
        spells = self._spells
        for agent in spells.keys() - cut_off:
            del spells[agent]
            if agent in self._left_behind:
                self._rejoined.setdefault(agent, period)
        for agent in cut_off:
            since, count = spells.get(agent, (period, 0))
            if count < _LASTING:
                spells[agent] = since, (count := count + 1)
            named = self._left_behind.get(agent) == since and agent not in self._rejoined
            if count == _LASTING and not named and behind(agent):
                self._left_behind[agent] = since
                self._rejoined.pop(agent, None)
