"""What the user has said about a graph, and what its reader had to assume.

One rule holds for every format: an assumption that could change the verdict is a caveat, which
names the keys that settle it. What cannot change the verdict is a note.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from msrpa_ros.formats.graph import Graph
from msrpa_ros.formats.tables.columns import Choice
from msrpa_ros.formats.yaml_io import scalar


class LinkValues(NamedTuple):
    """The values that stand for a link: the numbers in a `span`, if there is one, and `words`."""

    span: tuple[float, float] | None
    words: tuple[str, ...] = ()

    def __str__(self) -> str:
        """Write the key that gives these values.

        >>> print(LinkValues((2.0, 9999.0), ("good", "so so")))
        link_values: [2, 9999, good, 'so so']
        """
        return f"link_values: {as_list([*(self.span or ()), *self.words])}"


@dataclass(frozen=True)
class Settled:
    """The keys of a scenario's `graph` that take the place of a guess, as far as they are given."""

    directed: bool | None = None
    rows: str | None = None
    link: Choice | None = None
    link_by_names: bool = False
    link_values: LinkValues | None = None
    names: str | None = None
    skip_hyperedges: bool = False
    lists_agents: bool = False


class Reading(NamedTuple):
    graph: Graph
    notes: list[str]
    caveats: list[str]

    def of(self, source: str) -> "Reading":
        """Put the name of the graph's source in front of all that is said."""
        notes = [f"{source}: {note}" for note in self.notes]
        return Reading(self.graph, notes, [f"{source}: {caveat}" for caveat in self.caveats])


def one_way(graph: Graph, settled: Settled) -> str | None:
    """Give an example of the direction taken, unless the other would give the same graph."""
    edge = None if settled.directed is False else graph.one_way_edge()
    return "{0} sends to {1}, but not {1} to {0}".format(*edge) if edge else None


def direction_caveats(graph: Graph, settled: Settled) -> list[str]:
    """Return what to say of edges whose file does not tell whether they are one-way."""
    if settled.directed is None and (example := one_way(graph, settled)):
        mend = "confirm with `directed: true`, or say `directed: false` for two-way links"
        return [f"edges are read as one-way, so {example}: {mend}"]
    return []


def as_value(value: str | float) -> str:
    """Write a name or a number so that a scenario reads it back the same."""
    if not isinstance(value, str):
        return str(value).removesuffix(".0")
    plain = re.fullmatch(r"\w+", value) and scalar(value) == value
    return value if plain else "'{}'".format(value.replace("'", "''"))


def as_list(values: Iterable[str | float]) -> str:
    return f"[{', '.join(map(as_value, values))}]"
