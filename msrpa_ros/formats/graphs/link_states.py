"""Whether a listed edge is a link, by the data beside it. Every format is judged here.

An edge that is marked as down, or has a weight of 0, is dropped. One whose data may mean either,
such as an infinite weight, is refused. Every other edge counts. No list of names is complete, and
a dropped edge may be a liar's, so a caveat names all this until `link` says which data matters.
"""

import math
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, field

from msrpa_ros.errors import InputError, list_some, pluralize, quote, suggest
from msrpa_ros.formats.graph import Edge, Graph
from msrpa_ros.formats.graphs.reading import LinkValues, Reading, Settled, as_value
from msrpa_ros.formats.tables.columns import NONE, Choice, Columns, role, simplified, words

#: What a name says of its values: a FLAG tells whether the link exists, and a FAULT the opposite.
#: An AMOUNT of 0 leaves little of it, as does a total LOSS. Any OTHER value may say "down".
_FLAG, _AMOUNT, _FAULT, _LOSS, _OTHER = "flag", "amount", "fault", "loss", "other"
_NAMES = {
    _FLAG: "connected active enabled alive up online exists present available reachable valid",
    _AMOUNT: "weight w prr pdr lqi quality reliability probability prob received bandwidth "
    "capacity",
    _FAULT: "disconnected inactive disabled dead down offline broken blocked failed lost jammed "
    "removed deleted",
    _LOSS: "loss",
}
_SENSES = {name: sense for sense, names in _NAMES.items() for name in names.split()}
_DOWN = {*_NAMES[_FAULT].split(), _NAMES[_LOSS], "unreachable"}
_BACKWARD = {"<-", "reverse", "reversed"}
_TRUTH = {
    **dict.fromkeys([*_NAMES[_FLAG].split(), "true", "yes", "y", "t", "on", "ok", "good"], True),
    **dict.fromkeys([*_DOWN, *_BACKWARD, "false", "no", "n", "f", "off"], False),
}
_PAIR = re.compile(r"""["']+([^"']+)["']+: *(?:np\.\w+\()?["']*([^,"')}]*)""")
#: As `link`, it confirms that these names and words decide.
AUTO = "auto"
_MOST_WORDS = 12  # that are kept of a column, to be named in a caveat


def read_value(value: object) -> float | str:
    """Return a finite number, or else a word in lower case."""
    text = unicodedata.normalize("NFKC", str(value)).strip().lower()
    try:
        number = float(text.replace(",", ".").replace("\N{MINUS SIGN}", "-").rstrip("%"))
    except ValueError:
        return text
    return number if math.isfinite(number) else str(number)


def truth(value: object) -> bool | None:
    """Read yes or no from a word or a number.

    >>> [truth(value) for value in ("Yes", "0,5", 0, "down", -70, "", "nan")]
    [True, True, False, False, None, None, None]
    """
    return _truth(read_value(value))


def _truth(value: float | str) -> bool | None:
    if isinstance(value, str):
        return _TRUTH.get(value)
    return value > 0 if value >= 0 else None


def attributes_in(text: str) -> dict[Choice, object]:
    """Read the dictionary that networkx writes after an edge, without evaluating it.

    >>> attributes_in("{'weight': np.float64(0.5), 'state': 'down'}")
    {'weight': '0.5', 'state': 'down'}
    """
    return dict(_PAIR.findall(text))


@dataclass
class _Datum:
    """A column or an attribute: how it is judged, and the values that it has on links."""

    key: Choice
    label: str
    sense: str | None
    wanted: LinkValues | None = None
    has_dropped: bool = False
    low: float = math.inf
    high: float = -math.inf
    words: dict[str, None] = field(default_factory=dict)

    def is_up(self, value: float | str) -> bool | None:
        """Tell whether a value leaves its edge a link. None means that it may mean either."""
        if self.wanted:
            low, high = self.wanted.span or (math.inf, -math.inf)
            return value in self.wanted.words if isinstance(value, str) else low <= value <= high
        if self.sense == _FLAG:
            return None if value in ("", "inf") else _truth(value) is not False
        if self.sense == _FAULT:
            return not (_truth(value) if isinstance(value, str) else value in (1, 100))
        if self.sense == _AMOUNT:
            return None if value == "inf" else _truth(value) is not False
        if self.sense == _LOSS:
            return None if value in (1, 100) else not (isinstance(value, str) and _truth(value))
        return not self.sense or (None if value in _BACKWARD else value not in _DOWN)

    def keep(self, value: float | str) -> None:
        if not isinstance(value, str):
            self.low, self.high = min(self.low, value), max(self.high, value)
        elif len(self.words) < _MOST_WORDS:
            self.words[value] = None

    @property
    def span(self) -> tuple[float, float] | None:
        return (self.low, self.high) if self.low <= self.high else None

    @property
    def mend(self) -> str:
        if len(self.words) == _MOST_WORDS:  # there may be more
            return "say which values do with `link_values`"
        return f"confirm with `{LinkValues(self.span, tuple(self.words))}`, or narrow that"

    @property
    def says_yes(self) -> bool:
        """Whether every link has a number above 0 here, or a word for yes."""
        return self.low > 0 and all(map(_truth, self.words))

    @property
    def is_telling(self) -> bool:
        """Whether it holds more than blanks, the edges' ids, or a plain yes on every link."""
        plain = self.says_yes and self.span in (None, (1, 1))
        if (plain and self.sense in (_FLAG, _AMOUNT)) or simplified(str(self.key)) == "id":
            return False
        return bool(self.span) or any(self.words)

    def __str__(self) -> str:
        span = " to ".join(dict.fromkeys(f"{end:g}" for end in self.span or ()))
        values = [span] * bool(span) + [quote(word) if word else "blank" for word in self.words]
        return f"{' or '.join(values[:3])}{' or more' * (len(values) > 3)} in {self.label}"


class EdgeData:
    """Judges a graph's edges one by one, and then says what it has assumed."""

    def __init__(self, settled: Settled, columns: Columns | None = None) -> None:
        self._settled, self._columns = settled, columns
        self._data: dict[Choice, _Datum] = {}
        #: The edges that were dropped, each with whether it is two-way; and why the first was.
        self._down: list[tuple[Edge, bool]] = []
        self._first = ""
        #: Whether `link` names some of the data, and until an edge has that, what they do have.
        self.is_chosen = settled.link not in (None, NONE)
        self._link_seen = not self.is_chosen
        self._others: dict[Choice, None] = {}

    def is_link(
        self, edge: Edge, two_way: bool, data: Mapping[Choice, object], line: int = 0
    ) -> bool:
        link = self._settled.link
        if link == NONE:
            return True
        if link is not None:
            if not self._link_seen:
                self._link_seen = link in data
                self._others |= dict.fromkeys(data)
            data = {link: data.get(link, "unset")}
        read = [(self._data.get(k) or self._meet(k), read_value(v)) for k, v in data.items()]
        states = [datum.is_up(value) for datum, value in read]
        if all(states):
            for datum, value in read:
                datum.keep(value)
            return True
        datum, _ = read[states.index(False if False in states else None)]
        what = f"{quote(data[datum.key])} in {datum.label}"
        if False not in states:
            raise InputError(
                f"ambiguous: {what} may mean that {_arrow(edge)} is no link: drop the edge, say "
                f"`link: {NONE}` if all edges count, or `link: {as_value(datum.key)}` if 0 and "
                "false mean no link, with `link_values: [LOW, HIGH]` if other values do"
            )
        for (datum, _), state in zip(read, states, strict=True):
            datum.has_dropped |= state is False
        if not self._down:
            self._first = f"{_arrow(edge)}{f' in line {line}' if line else ''}, by the {what}"
        self._down.append((edge, two_way or self._settled.directed is False))
        return False

    def reading(self, graph: Graph) -> Reading:
        """Refuse a graph that has a link after all which was dropped, or say what was assumed."""
        link = self._settled.link
        if not self._link_seen:
            mend = suggest(link, [*self._others, NONE])
            raise InputError(f"no edge has the attribute {quote(link)} for `link`: {mend}")
        for (a, b), two_way in self._down:
            if graph.has(a, b) or (two_way and graph.has(b, a)):
                raise InputError(
                    f"{_arrow((a, b))} is listed both as a link and as down: "
                    f"keep the one that holds, or say `link: {NONE}` if all edges count"
                )
        dropped = f"dropped {pluralize(len(self._down), 'link')} as down, first {self._first}"
        if link is not None or self._settled.link_by_names:
            unread = [d for d in self._data.values() if link and not (d.wanted or d.says_yes)]
            caveats = [f"edges with {datum} count as links: {datum.mend}" for datum in unread]
            return Reading(graph, [dropped] if self._down else [], caveats)

        unused = list_some(
            (d for d in self._data.values() if d.is_telling and not d.has_dropped), 6
        )
        choose = "choose the links with `link` and `link_values`"
        if self._down:
            rest = f"; the others count, even with {unused}" if unused else ""
            mend = f"confirm with `link: {AUTO}`, keep all with `link: {NONE}`, or {choose}"
            return Reading(graph, [], [f"{dropped}{rest}: {mend}"])
        caveat = f"every edge counts as a link, even with {unused}"
        mend = f"confirm with `link: {NONE}`, or {choose}"
        return Reading(graph, [], [f"{caveat}: {mend}"] if unused else [])

    def _meet(self, key: Choice) -> _Datum:
        name, label, columns = str(key), quote(key), self._columns
        if columns and (isinstance(key, int) or key in columns.names):
            column = key - 1 if isinstance(key, int) else columns.names.index(key)
            # Without a header, the third column is where networkx writes the weight.
            name = columns.names[column] if columns.names else "weight" * (column == 2)
            label = f"column {columns.listed([column])}"
        if self._settled.link is not None:
            datum = _Datum(key, label, _FLAG, self._settled.link_values)
        else:
            last = "".join(words(re.sub(r"[(\[].*", "", name))[-1:])
            datum = _Datum(key, label, None if name and role(name) else _SENSES.get(last, _OTHER))
        return self._data.setdefault(key, datum)


def _arrow(edge: Edge) -> str:
    return "{} -> {}".format(*edge)
