"""Finds a table's header, and the columns that the user chooses for a path, positions or edges.

A column is chosen by its number, from 1, or by its name. An exact name wins. Failing that, case,
punctuation and units do not count, and a name that then fits several columns is refused.
Only the columns in use need to be well-formed. Whatever was guessed or left unused gets a note.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, takewhile

from msrpa_ros.errors import InputError, list_some, quote, suggest
from msrpa_ros.formats.tables.names import UNIT, find_role, split_words
from msrpa_ros.formats.tables.table import Row, Table, is_number, is_words

#: A column as the user chooses it: by name, or by number from 1.
Choice = str | int
#: What the user writes in place of a choice if the table has no such column, so none is guessed.
NONE = "none"


def simplify(name: str) -> str:
    """Return a column's name in lower case, without punctuation, spaces or a unit in brackets.

    >>> simplify("X (m)"), simplify("Source_Node")
    ('x', 'sourcenode')
    """
    return re.sub(r"[(\[].*|[\W_]", "", name.lower())


def find_header(table: Table, known: Collection[str], least: int = 1) -> Row | None:
    """Return the row near the top of a table that has the most of the `known` column names.

    The `known` names must be in the form that `simplify` gives: lower case, without punctuation or
    units. Return None unless a row has at least `least` of them.
    """

    def count_known(row: Row) -> int:
        return sum(simplify(name) in known for name in _split_names(table, row))

    def fits(row: Row) -> bool:
        return table.width <= len(_split_names(table, row)) <= table.span

    # Motion capture has many lines above its header, and numbers among them.
    above = takewhile(lambda row: not is_number(row.cells[0]) or not fits(row), table.head)
    top = table.head[: max(len(table.titles) + 5, len(list(above)))]
    rows = [row for row in [*top, *table.comment] if fits(row) and count_known(row) >= least]
    first = table.head[len(table.titles) :][:1]  # further down, 'x,0,0' is an agent called x
    rows = [row for row in rows if is_words(row) or row in [*first, *table.comment]]
    # Failing that, the last title may be a header after all, which the rows do not fit.
    rows = rows or [r for r in table.titles[-1:] if count_known(r) >= max(least, len(r.cells) / 2)]
    return max(rows, key=count_known, default=None)


class Columns:
    """The columns of a table: their names, the rows of data in them, and ways to look one up.

    The data starts below the `header` row, or if that is None, below any title lines. With `units`,
    the header may have a row of units below it. Columns are indices from 0 here, but the user's
    choices and the messages count from 1.
    """

    def __init__(self, table: Table, header: Row | None, units: bool = False) -> None:
        self.table = table
        #: The name of each column. Without a header, the list is empty.
        self.names = _split_names(table, header) if header else []
        self.width = len(self.names) or table.width
        #: The last line that holds no data.
        self.after = max((row.line for row in ([header] if header else table.titles)), default=0)
        stacked = [self.names]  # the header's rows, from the top
        if header and header in table.comment:
            self.after = max([self.after, *(row.line for row in table.titles)])
        for row in reversed([row for row in table.head if row.line <= self.after]):
            if header and row.line < header.line and self._heads_groups(row):
                # A name above a group of columns stands in the first of them only.
                groups: Iterator[str] = accumulate(self._pad(row), lambda left, cell: cell or left)
                stacked.insert(0, list(groups))
            elif row != header:
                table.note(row, f"skipped as a title: {quote(' '.join(row.cells))}")
        if header and units and self.head and all(map(UNIT.fullmatch, self.head[0].cells)):
            stacked.append(self._pad(self.head[0]))
            self.after = self.head[0].line
        self._stacks = [[cell for cell in cells if cell] for cells in zip(*stacked, strict=True)]
        #: Each name, with what stands above it and its unit: 'Box Position X mm'.
        self.full_names = [" ".join(cells) for cells in self._stacks]

    @property
    def head(self) -> list[Row]:
        """The first rows of data, below any titles and header, whatever their number of cells."""
        return [row for row in self.table.head if row.line > self.after]

    def read_rows(self, padded: bool) -> Iterator[Row]:
        """Yield all rows of data. A short row is filled with blanks if `padded`, or refused."""
        return self.table.read_rows(self.after, self.width, padded)

    def sample(self, column: int) -> list[str]:
        """Return a column's cells in the first rows of data."""
        return [self._pad(row)[column] for row in self.head]

    def find(self, choice: Choice) -> int:
        """Return the index, from 0, of the column that the user chose by name or by number from 1.

        Raise InputError if there is no such column. In a table without a header, a choice by number
        also makes the mostly blank columns on the right count as columns from then on.
        """
        if isinstance(choice, int):
            self.width = self.width if self.names else self.table.span
            if choice > self.width:
                raise self.error(f"has no column {choice}: use 1 to {self.width}")
            return choice - 1
        if (column := self.match_name(choice)) is not None:
            return column
        advice = suggest(choice, self.names) if self.names else "add a header row, or give numbers"
        raise self.error(f"has no column {quote(choice)}: {advice}")

    def find_all(self, choices: Iterable[Choice]) -> list[int]:
        """Return the index of each chosen column. Refuse a column that is chosen twice."""
        found = [self.find(choice) for choice in choices]
        if len(set(found)) < len(found):
            raise self.error(f"a column is chosen twice in {self.describe(found)}: choose others")
        return found

    def match_name(self, wanted: str, key: str = "columns") -> int | None:
        """Return the index of the column whose name fits `wanted` best, or None if no name fits.

        If several fit equally well, raise an InputError that asks the user to choose one with the
        scenario's setting `key`.
        """
        words, simple = split_words(wanted), simplify(wanted)
        indexed = re.search(r"[(\[][0-9]", wanted)  # position[2] is not position[0]
        for fits in (
            lambda name, cells: wanted in (name, " ".join(cells)),
            lambda name, cells: words == split_words(name),
            lambda name, cells: simple == simplify(name) and not indexed,
            lambda name, cells: len(words) > 1 and _is_made_of(words, cells),
            lambda name, cells: len(words) > 1 and _is_within(words, cells),
        ):
            if found := [c for c, fit in enumerate(map(fits, self.names, self._stacks)) if fit]:
                return self.require_one(found, quote(wanted), key)
        return None

    def require_one(self, found: Sequence[int], what: str, key: str) -> int:
        """Return the only column index in `found`, or raise InputError if there are several.

        The error says that `what`, such as "the agent", fits them all, and asks the user to choose
        one with the scenario's setting `key`.
        """
        if len(found) > 1:
            problem = f"ambiguous: {what} fits the columns {self.describe(found)}"
            raise self.error(f"{problem}: choose with `{key}`, by full name or by number")
        return found[0]

    def find_by_role(self, wanted: str | None) -> list[int]:
        """Return the columns whose names mean a "time", "counter", "id" or "angle", as `wanted`.

        None asks for the named columns that are none of these, and so may be coordinates.
        """
        roles = list(map(find_role, self.names))
        for column, (name, full) in enumerate(zip(self.names, self.full_names, strict=True)):
            if simplify(name) in ("x", "y", "z") and find_role(full) == "angle":
                roles[column] = "angle"  # such as an X below 'Rotation'
        return [column for column, role in enumerate(roles) if role == wanted]

    def describe(self, columns: Iterable[int]) -> str:
        """Return the numbers and names of some columns, for a message: '2 (tx), 3 (ty)'."""
        names = dict(enumerate(self.full_names))
        return list_some(f"{c + 1} ({names[c][-60:]})" if names.get(c) else c + 1 for c in columns)

    def to_choice(self, column: int) -> Choice:
        """Return what a user would write to choose a column: its unique name, or its number."""
        name = self.names[column] if self.names else ""
        return name if name not in ("", NONE) and self.names.count(name) == 1 else column + 1

    def report(self, taken: Mapping[str, Sequence[int]], keys: str = "") -> None:
        """Note for the user which columns were used for what, if any were guessed or left unused.

        `taken` maps each purpose, such as "the time", to its columns. If they were guessed, `keys`
        names the scenario's settings with which the user can choose others. Otherwise it is "".
        """
        used = {column for columns in taken.values() for column in columns}
        unused = [column for column in range(self.width) if column not in used]
        if keys or unused:
            said = [f"{self.describe(found)} as {what}" for what, found in taken.items() if found]
            rest = f"; left unused: {self.describe(unused)}" if unused else ""
            advice = f": choose others with {keys}" if keys else ""
            self.table.note(None, f"took the columns {', and '.join(said)}{rest}{advice}")

    def error(self, message: str) -> InputError:
        """Return an error that puts the file's path before `message`."""
        return InputError(f"{self.table.path}: {message}")

    def _heads_groups(self, row: Row) -> bool:
        """Tell whether a row above the header names groups of columns, rather than being a title.

        An example is a row with 'Position' above the columns X, Y and Z.
        """
        repeats = len(set(self.names)) < len(self.names)
        spans = not row.cells[0] or (repeats and len(row.cells) == self.width)
        return spans and len(row.cells) <= self.width

    def _pad(self, row: Row) -> list[str]:
        """Return a row's cells, cut or filled with blanks to the table's width."""
        return [*row.cells, *[""] * self.width][: self.width]


def _split_names(table: Table, row: Row) -> list[str]:
    """Return the column names in a header `row`.

    In a table that is separated by spaces, a unit stays with its name, so 'x [m]' is one name.
    """
    if table.delimiter != " ":
        return list(row.cells)
    names: list[str] = []
    for cell in row.cells:
        names += [f"{names.pop()} {cell}" if names and cell.startswith(("[", "(")) else cell]
    return names


def _is_made_of(words: list[str], cells: list[str]) -> bool:
    """Tell whether the `words` of a name that the user gave are some whole `cells`, in order.

    The cells are one column's headings, from the top down. So 'cf1 X' is made of the cells 'cf1',
    'Position', 'X', but not of 'cf1:Marker1', 'X'.
    """
    reached = {0}
    for cell in map(split_words, cells):
        reached |= {at + len(cell) for at in reached if words[at : at + len(cell)] == cell}
    return len(words) in reached


def _is_within(words: list[str], cells: list[str]) -> bool:
    """Tell whether all `words` occur in the `cells`, in order, perhaps with others between."""
    rest = iter(split_words(" ".join(cells)))
    return all(word in rest for word in words)
