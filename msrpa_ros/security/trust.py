"""Whom to believe, for those who hear everyone: the clock node, the operator and the monitor.

Counting heads will not do. No honest agent hears more than f liars, but a large swarm may hold
many more than f in all. So a claim is weighed as the swarm would weigh it: start from those who
make it, and keep adding each agent that hears f + 1 of those added. If all who make it lie, that
adds only liars. So if it ends with every follower, the claim has an honest witness, or else no
follower is honest.
"""

from collections.abc import Collection, Mapping
from functools import lru_cache

from msrpa_ros.protocol.robustness import percolate


class Trust:
    """Decides whether a set of agents must include an honest one, given the graph and `f`.

    `receivers` has each agent's out-neighbours. Agents go by their names in ROS.

    >>> trust = Trust({"a": "cd", "b": "cd", "c": "e", "d": "e", "e": ""}, leaders="ab", f=1)
    >>> trust.vouches("ab"), trust.vouches("ae")
    (True, False)
    """

    def __init__(
        self, receivers: Mapping[str, Collection[str]], leaders: Collection[str], f: int
    ) -> None:
        self.leaders, self._f = set(leaders), f
        self._index = {name: number for number, name in enumerate(receivers)}
        self._sends_to = [
            [self._index[name] for name in names if name not in self.leaders]
            for names in receivers.values()
        ]
        self._find_unreached = lru_cache(maxsize=16)(self._percolate)
        # A follower that not even all the leaders can convince has no say.
        self._followers = {self._index[name] for name in receivers if name not in self.leaders}
        self._followers -= self._find_unreached(frozenset(leaders))

    def vouches(self, witnesses: Collection[str]) -> bool:
        """Tell whether at least one of the agents named in `witnesses` must be honest."""
        agents = frozenset(witnesses)
        return len(agents) > self._f and self._followers.isdisjoint(self._find_unreached(agents))

    def _percolate(self, agents: frozenset[str]) -> set[int]:
        """Return the indices of the agents that a claim made by `agents` would never convince.

        An agent is convinced once it hears f + 1 others that make the claim or are convinced.
        """
        indices = [self._index[name] for name in agents]
        return set(percolate(self._sends_to, indices, self._f + 1).lacking)
