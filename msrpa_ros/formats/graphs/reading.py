"""What all readers of graphs share: the settings that they take, and the result that they return.

One rule holds for every format: an assumption that could change the verdict is a caveat, which
names the keys that settle it. What cannot change the verdict is a note.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from msrpa_ros.formats.graph import Graph
from msrpa_ros.formats.tables.columns import Choice
from msrpa_ros.formats.yaml_io import parse_scalar


class LinkValues(NamedTuple):
    """The values of an edge's data, such as its weight, that the user says mean a working link.

    They are the numbers within `span`, which is (low, high) or None for no number, and the `words`.
    """

    span: tuple[float, float] | None
    words: tuple[str, ...] = ()

    def __str__(self) -> str:
        """Return the `link_values` key that gives these values, as a scenario would have it.

        >>> print(LinkValues((2.0, 9999.0), ("good", "so so")))
        link_values: [2, 9999, good, 'so so']
        """
        return f"link_values: {as_list([*(self.span or ()), *self.words])}"


@dataclass(frozen=True)
class Settled:
    """The user's settings on how to read a graph, such as whether its edges are one-way.

    They come from the scenario's `graph` section. Where one is None, the reader has to guess.
    """

    directed: bool | None = None
    #: Whether a matrix's rows are the "senders" or the "receivers".
    rows: str | None = None
    #: The column or attribute that tells whether an edge is a link, or NONE if all edges are.
    link: Choice | None = None
    #: Whether `link: auto` confirms that the usual names and words tell this.
    link_by_names: bool = False
    link_values: LinkValues | None = None
    #: The attribute of the nodes that names the agents, or "id".
    names: str | None = None
    skip_hyperedges: bool = False
    #: Whether the scenario lists its `agents`.
    lists_agents: bool = False


class Reading(NamedTuple):
    """A graph that has been read, with two lists of remarks to show to the user.

    `caveats` are assumptions that could change whether tracking is guaranteed, each with the
    setting that confirms it. `notes` are the remarks that could not.
    """

    graph: Graph
    notes: list[str]
    caveats: list[str]

    def prefix_with(self, source: str) -> "Reading":
        """Return a copy whose remarks for the user start with `source`, such as a file name."""
        notes = [f"{source}: {note}" for note in self.notes]
        return Reading(self.graph, notes, [f"{source}: {caveat}" for caveat in self.caveats])


def find_one_way(graph: Graph, settled: Settled) -> str:
    """Describe the graph's first one-way edge, as in "1 sends to 2, but not 2 to 1".

    Return "" if there is none, or if the user's settings, `settled`, make every edge two-way.
    """
    edges = () if settled.directed is False else graph.edges()
    one_way = (f"{a} sends to {b}, but not {b} to {a}" for a, b in edges if not graph.has(b, a))
    return next(one_way, "")


def warn_one_way(graph: Graph, settled: Settled) -> list[str]:
    """Return a warning, in a list, that the graph's edges were assumed to be one-way.

    Return [] if every edge has one back, or if the user's settings, `settled`, give `directed`.
    """
    if settled.directed is None and (example := find_one_way(graph, settled)):
        advice = "confirm with `directed: true`, or say `directed: false` for two-way links"
        return [f"edges are read as one-way, so {example}: {advice}"]
    return []


def as_value(value: str | float) -> str:
    """Return a name or a number as YAML, quoted if a scenario would otherwise misread it."""
    if not isinstance(value, str):
        return str(value).removesuffix(".0")
    plain = re.fullmatch(r"\w+", value) and parse_scalar(value) == value
    return value if plain else "'{}'".format(value.replace("'", "''"))


def as_list(values: Iterable[str | float]) -> str:
    """Return names and numbers as a YAML list that the user can paste into a scenario."""
    return f"[{', '.join(map(as_value, values))}]"
