"""Decides from the data beside an edge whether the edge is a working link, for every format.

An edge that is marked as down, or has a weight of 0, is dropped. One whose data may mean either,
such as an infinite weight, is refused. Every other edge counts. No list of names is complete, and
a dropped edge may be a liar's, so a caveat names all this until `link` says which data matters.
"""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from msrpa_ros.errors import InputError, list_some, pluralize, quote, suggest
from msrpa_ros.formats.graph import Edge, Graph
from msrpa_ros.formats.graphs.reading import LinkValues, Reading, Settled, as_value
from msrpa_ros.formats.tables.columns import NONE, Choice, Columns, simplify
from msrpa_ros.formats.tables.names import find_role, split_words

#: The value of the key `link` by which the user confirms that the names and words below decide.
AUTO = "auto"

#: The usual names for each kind of data. A flag tells whether the link exists, and a fault tells
#: the opposite. An amount of 0 leaves little of a link, as does a total loss.
_NAMES = {
    "flag": "connected active enabled alive up online exists present available reachable valid",
    "fault": "disconnected inactive disabled dead down offline broken blocked failed lost jammed "
    "removed deleted",
    "amount": "weight w prr pdr lqi quality reliability probability prob received bandwidth "
    "capacity",
    "loss": "loss",
}
#: The kind of data that each name stands for. Under any "other" name, a value may still say "down".
_KINDS = {name: kind for kind, names in _NAMES.items() for name in names.split()}
#: The values that say that a link is down, and those that may turn its direction round.
_DOWN = {*_NAMES["fault"].split(), "loss", "unreachable"}
_BACKWARD = {"<-", "reverse", "reversed"}
#: The words for yes and for no.
_TRUTH = {
    **dict.fromkeys([*_NAMES["flag"].split(), "true", "yes", "y", "t", "on", "ok", "good"], True),
    **dict.fromkeys([*_DOWN, *_BACKWARD, "false", "no", "n", "f", "off"], False),
}
#: A key and its value in the dictionary that networkx writes after an edge.
_PAIR = re.compile(r"""["']+([^"']+)["']+: *(?:np\.\w+\()?["']*([^,"')}]*)""")
#: How many of a column's words are kept, to be named in a caveat.
_MOST_WORDS = 12


def read_value(value: object) -> float | str:
    """Return a cell or an edge's attribute as a finite number, or else as lower-case text."""
    text = unicodedata.normalize("NFKC", str(value)).strip().lower()
    try:
        number = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-").rstrip("%"))
    except ValueError:
        return text
    return number if math.isfinite(number) else str(number)


def read_truth(value: object) -> bool | None:
    """Return True or False for a word or a number that means yes or no, and None for any other.

    >>> [read_truth(value) for value in ("Yes", "0,5", 0, "down", -70, "", "nan")]
    [True, True, False, False, None, None, None]
    """
    return _to_bool(read_value(value))


def _to_bool(value: float | str) -> bool | None:
    """Return whether a word or a number means yes. None is for other words, and numbers below 0."""
    if isinstance(value, str):
        return _TRUTH.get(value)
    return value > 0 if value >= 0 else None


def parse_attributes(text: str) -> dict[Choice, object]:
    """Return the dictionary that networkx writes after an edge, with its values left as text.

    >>> parse_attributes("{'weight': np.float64(0.5), 'state': 'down'}")
    {'weight': '0.5', 'state': 'down'}
    """
    return dict(_PAIR.findall(text))


@dataclass
class _Datum:
    """One column or attribute of a graph's edges, such as `weight`, that may mark an edge as down.

    It judges each edge's value, and remembers the values of the edges that were kept as working
    links, so that a warning can list them.
    """

    key: Choice
    #: How messages name the column or attribute.
    label: str
    #: "flag", "fault", "amount", "loss" or "other". None is for data such as a time or an id.
    kind: str | None
    #: The values that the user says are links. If given, they decide in place of `kind`.
    wanted: LinkValues | None = None
    has_dropped: bool = False
    #: The range of the numbers on links so far, and the first few words.
    low: float = math.inf
    high: float = -math.inf
    words: dict[str, None] = field(default_factory=dict)

    def is_up(self, value: float | str) -> bool | None:
        """Tell whether an edge is a working link, given its `value` in this column or attribute.

        Return None if the value could mean either working or down, as an infinite weight could.
        """
        if self.wanted:
            low, high = self.wanted.span or (math.inf, -math.inf)
            return value in self.wanted.words if isinstance(value, str) else low <= value <= high
        if self.kind in ("flag", "amount"):
            in_doubt = value == "inf" or (value == "" and self.kind == "flag")
            return None if in_doubt else _to_bool(value) is not False
        if self.kind == "fault":
            return not (_to_bool(value) if isinstance(value, str) else value in (1, 100))
        if self.kind == "loss":
            return None if value in (1, 100) else not (isinstance(value, str) and _to_bool(value))
        return not self.kind or (None if value in _BACKWARD else value not in _DOWN)

    def keep(self, value: float | str) -> None:
        """Remember the `value` of an edge that was kept as working, to list it in a warning."""
        if not isinstance(value, str):
            self.low, self.high = min(self.low, value), max(self.high, value)
        elif len(self.words) < _MOST_WORDS:
            self.words[value] = None

    @property
    def span(self) -> tuple[float, float] | None:
        """The lowest and highest number that the kept edges have in this column or attribute.

        None if none of those edges has a number there.
        """
        return (self.low, self.high) if self.low <= self.high else None

    @property
    def advice(self) -> str:
        """Advice that tells the user how to confirm which edge values mean a working link.

        It proposes a `link_values` setting with the values seen so far, unless they are too many.
        """
        if len(self.words) == _MOST_WORDS:  # there may be more
            return "say which values do with `link_values`"
        return f"confirm with `{LinkValues(self.span, tuple(self.words))}`, or narrow that"

    @property
    def says_yes(self) -> bool:
        """Whether this column or attribute is above 0, or a word for yes, on every kept edge."""
        return self.low > 0 and all(map(_to_bool, self.words))

    @property
    def is_informative(self) -> bool:
        """Whether this column or attribute says enough about the kept edges to deserve a warning.

        It does not if it holds only blanks, the edges' ids, or a plain yes or 1 for every edge.
        """
        plain = self.says_yes and self.span in (None, (1, 1)) and self.kind in ("flag", "amount")
        has_values = bool(self.span) or any(self.words)
        return has_values and not plain and simplify(str(self.key)) != "id"

    def __str__(self) -> str:
        """Describe the kept edges' values for a warning, as in "-62 to -61 or blank in 'rssi'"."""
        values = [quote(word) if word else "blank" for word in self.words]
        if self.span:
            values.insert(0, " to ".join(dict.fromkeys(f"{end:g}" for end in self.span)))
        return f"{' or '.join(values[:3])}{' or more' if values[3:] else ''} in {self.label}"


class LinkFilter:
    """Decides which edges in a user's graph are working links, from data such as their weights.

    Afterwards it reports what it dropped and assumed. `settled` holds the user's settings on how to
    read the graph. `columns` are those of the edge list, if the graph comes from one.
    """

    def __init__(self, settled: Settled, columns: Columns | None = None) -> None:
        self._settled, self._columns = settled, columns
        self._data: dict[Choice, _Datum] = {}
        #: The edges that were dropped, each with whether it is two-way.
        self._down: list[tuple[Edge, bool]] = []
        #: Which edge was dropped first, and why.
        self._first = ""
        #: Whether `link` names the column or attribute that decides.
        self.is_chosen = settled.link not in (None, NONE)
        #: The keys of the edges' data, until an edge has the one that `link` names.
        self._keys: dict[Choice, None] = {}

    def is_link(self, edge: Edge, two_way: bool, data: Mapping[Choice, Any], line: int = 0) -> bool:
        """Tell whether an edge is a working link, by its `data`, such as a weight or a state.

        An edge that is down is remembered for the report. Raise InputError if the data could mean
        either. `line` is the edge's line in its file, or 0 if that is not known.
        """
        link = self._settled.link
        if link == NONE:
            return True
        if link is not None:
            if link not in self._keys:
                self._keys |= dict.fromkeys(data)
            data = {link: data.get(link, "unset")}
        read = [(self._data.get(k) or self._add_datum(k), read_value(v)) for k, v in data.items()]
        states = [datum.is_up(value) for datum, value in read]
        if all(states):
            for datum, value in read:
                datum.keep(value)
            return True
        datum, _ = read[states.index(False if False in states else None)]
        what, arrow = f"{quote(data[datum.key])} in {datum.label}", f"{edge[0]} -> {edge[1]}"
        if False not in states:
            raise InputError(
                f"ambiguous: {what} may mean that {arrow} is no link: drop the edge, say "
                f"`link: {NONE}` if all edges count, or `link: {as_value(datum.key)}` if 0 and "
                "false mean no link, with `link_values: [LOW, HIGH]` if other values do"
            )
        for (datum, _), state in zip(read, states, strict=True):
            datum.has_dropped |= state is False
        self._first = self._first or f"{arrow}{f' in line {line}' if line else ''}, by the {what}"
        self._down.append((edge, two_way or self._settled.directed is False))
        return False

    def report(self, graph: Graph) -> Reading:
        """Return the finished `graph` with remarks on the edges that were dropped and kept.

        Raise InputError if an edge was listed both as working and as down, or if no edge has the
        column or attribute that the scenario's `link` setting names.
        """
        link = self._settled.link
        if self.is_chosen and link not in self._keys:
            advice = suggest(link, [*self._keys, NONE])
            raise InputError(f"no edge has the attribute {quote(link)} for `link`: {advice}")
        for (a, b), two_way in self._down:
            if graph.has(a, b) or (two_way and graph.has(b, a)):
                advice = f"keep the one that holds, or say `link: {NONE}` if all edges count"
                raise InputError(f"{a} -> {b} is listed both as a link and as down: {advice}")
        dropped = f"dropped {pluralize(len(self._down), 'link')} as down, first {self._first}"
        if link is not None or self._settled.link_by_names:
            unread = [d for d in self._data.values() if link and not (d.wanted or d.says_yes)]
            caveats = [f"edges with {datum} count as links: {datum.advice}" for datum in unread]
            return Reading(graph, [dropped] if self._down else [], caveats)

        ignored = [d for d in self._data.values() if d.is_informative and not d.has_dropped]
        unused, choose = list_some(ignored, 6), "choose the links with `link` and `link_values`"
        if self._down:
            rest = f"; the others count, even with {unused}" if unused else ""
            advice = f"confirm with `link: {AUTO}`, keep all with `link: {NONE}`, or {choose}"
            return Reading(graph, [], [f"{dropped}{rest}: {advice}"])
        caveat = f"every edge counts as a link, even with {unused}"
        advice = f"confirm with `link: {NONE}`, or {choose}"
        return Reading(graph, [], [f"{caveat}: {advice}"] if unused else [])

    def _add_datum(self, key: Choice) -> _Datum:
        """Create, store and return the judge of the edges' column or attribute `key`, on first use.

        The name decides how values are judged: true means a working link under `active`, but a
        broken one under `failed`. Data that the scenario's `link` names is judged as `active` is.
        """
        name, label, columns = str(key), quote(key), self._columns
        if columns and (isinstance(key, int) or key in columns.names):
            column = key - 1 if isinstance(key, int) else columns.names.index(key)
            # Without a header, the third column is where networkx writes the weight.
            unnamed = "weight" if column == 2 else ""
            name = columns.names[column] if columns.names else unnamed
            label = f"column {columns.describe([column])}"
        if self._settled.link is not None:
            return self._data.setdefault(key, _Datum(key, label, "flag", self._settled.link_values))
        last = "".join(split_words(re.sub(r"[(\[].*", "", name))[-1:])
        kind = None if name and find_role(name) else _KINDS.get(last, "other")
        return self._data.setdefault(key, _Datum(key, label, kind))
