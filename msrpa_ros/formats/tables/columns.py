"""The one rule for choosing columns, be they of a path, of positions or of edges.

A column is chosen by its number, from 1, or by its name. An exact name wins. Failing that, case,
punctuation and units do not count, and a name that then fits several columns is refused.
Only the columns in use need to be well-formed.
Whatever was guessed or left unused goes into a note.
"""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import accumulate, takewhile

from msrpa_ros.errors import InputError, list_some, quote, suggest
from msrpa_ros.formats.tables.table import Row, Table

#: A column as the user chooses it: by name, or by number from 1.
Choice = str | int
#: In place of a choice: the table has no such column, so do not look for one.
NONE = "none"

_UNIT = re.compile(r"[(\[]?(-|units?|[mcuµn]?[ms]|deg|degrees|rad|radians|sec)?(/s)?[)\]]?", re.I)
_GEOGRAPHIC = "lat lon lng latitude longitude"
#: What an id may be of, if it tells one machine from another.
MACHINES = "agent node robot uav drone vehicle mote"
_ROLES = {
    "time": "t time times timestamp stamp sec secs seconds date datetime",
    "counter": "period tau step index idx frame frames seq sequence sample nanosec nsec nsecs",
    "id": f"{MACHINES} name id label sensor no nr num number",
    "angle": "yaw pitch roll theta psi phi heading angle angular bearing azimuth orientation "
    f"rotation rot quat quaternion qx qy qz qw rx ry rz rw rad deg {_GEOGRAPHIC}",
}
_ROLE_OF = {word: role for role, text in _ROLES.items() for word in text.split()}
_GLUED_ID = re.compile(rf"({'|'.join(_ROLES['id'].split())}|tag|device)(id|name|no)")


def simplified(name: str) -> str:
    """Reduce a header cell to its name.

    >>> simplified("X (m)"), simplified("Source_Node")
    ('x', 'sourcenode')
    """
    return re.sub(r"[(\[].*|[\W_]", "", name.lower())


def words(name: str) -> list[str]:
    """Split a name at punctuation and capitals.

    >>> words("p_RS_R_x [m]"), words("/odom/linkUp")
    (['p', 'rs', 'r', 'x', 'm'], ['odom', 'link', 'up'])
    """
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def axis(name: str) -> str | None:
    """Return the x, y or z in a name such as `pos_x`, `x_m` or `tx`."""
    found = [word[-1] for word in words(name) if re.fullmatch("[tp]?[xyz]", word)]
    return found[-1] if found else None


def role(name: str) -> str | None:
    """Tell what a column holds if it is no coordinate: a time, a counter, an id or an angle.

    >>> [role(name) for name in ("__time", "robot_id", "q_RS_x []", "robot_x", "Height (m)")]
    ['time', 'id', 'angle', None, None]
    """
    if not (parts := words(name)) or parts[0] == "unnamed":
        return "counter"  # pandas' index
    roles = [_ROLE_OF.get(word) for word in parts]
    if "angle" in roles or "q" in parts[:-1]:
        return "angle"
    if axis(name):
        return None
    if roles[0] == "time":
        return "time"
    named = [word for word in words(re.sub(r"[(\[].*", "", name)) if not _UNIT.fullmatch(word)]
    last = (named or parts)[-1]
    return "id" if _GLUED_ID.fullmatch(last) else _ROLE_OF.get(last)


def in_degrees(name: str) -> bool:
    """Tell a place on the globe from one in metres, which may be lateral or longitudinal.

    >>> [in_degrees(name) for name in ("gps_lat", "x (deg)", "lat [m]", "yaw_deg")]
    [True, True, False, False]
    """
    parts = words(name)
    if any(re.fullmatch(r"[ck]?m|mm|met(er|re)s?", word) for word in parts):
        return False
    on_an_axis = re.fullmatch(r"[xy] deg(rees)?", " ".join(words(name.replace("°", " deg"))))
    return bool(on_an_axis) or not set(_GEOGRAPHIC.split()).isdisjoint(parts)


def named_header(table: Table, known: Collection[str], least: int = 1) -> Row | None:
    """Look at the top of a table for a row with at least `least` of the `known` simple names."""

    def familiar(row: Row) -> int:
        return sum(simplified(name) in known for name in _names(table, row))

    def fits(row: Row) -> bool:
        return table.width <= len(_names(table, row)) <= table.span

    # Motion capture has many lines above its header, and numbers among them.
    above = takewhile(lambda row: not table.is_number(row.cells[0]) or not fits(row), table.head)
    top = table.head[: max(len(table.titles) + 5, len(list(above)))]
    rows = [row for row in [*top, *table.comment] if fits(row) and familiar(row) >= least]
    first = table.head[len(table.titles) :][:1]  # further down, 'x,0,0' is an agent called x
    rows = [row for row in rows if table.is_words(row.cells) or row in [*first, *table.comment]]
    # Or it is a header after all, which the rows do not fit.
    rows = rows or [r for r in table.titles[-1:] if familiar(r) >= max(least, len(r.cells) / 2)]
    return max(rows, key=familiar, default=None)


class Columns:
    """The columns of a table below its `header`, or if it has none, below its titles.

    With `units`, the header may have a row of those below it.
    """

    def __init__(self, table: Table, header: Row | None, units: bool = False) -> None:
        self.table, self.header = table, header
        self.names = _names(table, header) if header else []
        self.width = len(self.names) or table.width
        #: The last line that holds no data.
        self.after = max((row.line for row in ([header] if header else table.titles)), default=0)
        stacked = [self.names]  # the header's rows, from the top
        if header and header in table.comment:
            self.after = max([self.after, *(row.line for row in table.titles)])
        for row in reversed([row for row in table.head if row.line <= self.after]):
            if header and row.line < header.line and self._heads_groups(row):
                stacked.insert(0, list(accumulate(self._padded(row), _carried)))
            elif row != header:
                table.note(row, f"skipped as a title: {quote(' '.join(row.cells))}")
        for row in self.head[:1] if header and units else ():
            if all(map(_UNIT.fullmatch, row.cells)):
                self.after = row.line
                stacked.append(self._padded(row))
        self._stacks = [[cell for cell in cells if cell] for cells in zip(*stacked, strict=True)]
        #: Each name, with what stands above it and its unit: 'Box Position X mm'.
        self.full_names = [" ".join(cells) for cells in self._stacks]

    @property
    def head(self) -> list[Row]:
        """The first rows of data, whatever their width."""
        return [row for row in self.table.head if row.line > self.after]

    def rows(self, padded: bool) -> Iterator[Row]:
        return self.table.rows(self.after, self.width, padded)

    def sample(self, column: int) -> list[str]:
        """Return the first cells of a column."""
        return [self._padded(row)[column] for row in self.head]

    def find(self, choice: Choice) -> int:
        """Return the index of the column that the user has chosen."""
        if isinstance(choice, int):
            if choice > (width := self.width if self.names else self.table.span):
                raise self.error(f"has no column {choice}: use 1 to {width}")
            self.width = width
            return choice - 1
        if (column := self.called(choice)) is not None:
            return column
        if not self.names:
            raise self.error(f"has no column {quote(choice)}: add a header row, or give numbers")
        raise self.error(f"has no column {quote(choice)}: {suggest(choice, self.names)}")

    def find_all(self, choices: Iterable[Choice]) -> list[int]:
        found = [self.find(choice) for choice in choices]
        if len(set(found)) < len(found):
            raise self.error(f"a column is chosen twice in {self.listed(found)}: choose others")
        return found

    def called(self, wanted: str, key: str = "columns") -> int | None:
        """Return the one column that a name fits best, if any."""
        parts, simple = words(wanted), simplified(wanted)
        indexed = re.search(r"[(\[][0-9]", wanted)  # position[2] is not position[0]
        for fits in (
            lambda name, cells: wanted in (name, " ".join(cells)),
            lambda name, cells: parts == words(name),
            lambda name, cells: simple == simplified(name) and not indexed,
            lambda name, cells: len(parts) > 1 and _made_of(parts, cells),
            lambda name, cells: len(parts) > 1 and _in_order(parts, words(" ".join(cells))),
        ):
            found = list(map(fits, self.names, self._stacks))
            if any(found):
                return self.only([c for c, fit in enumerate(found) if fit], quote(wanted), key)
        return None

    def only(self, found: Sequence[int], what: str, key: str) -> int:
        if len(found) > 1:
            raise self.error(
                f"ambiguous: {what} fits the columns {self.listed(found)}: "
                f"choose with `{key}`, by full name or by number"
            )
        return found[0]

    def having(self, wanted: str | None) -> list[int]:
        """Return the columns whose `role` is the wanted one."""
        roles = (
            "angle" if simplified(name) in ("x", "y", "z") and role(full) == "angle" else role(name)
            for name, full in zip(self.names, self.full_names, strict=True)
        )
        return [column for column, found in enumerate(roles) if found == wanted]

    def listed(self, columns: Iterable[int]) -> str:
        """Name columns so that the user can find and choose them: '2 (tx), 3 (ty)'."""
        names = dict(enumerate(self.full_names))
        return list_some(f"{c + 1} ({names[c][-60:]})" if names.get(c) else c + 1 for c in columns)

    def choice(self, column: int) -> Choice:
        """Return what chooses a column: its name, or if it has none of its own, its number."""
        name = self.names[column] if self.names else ""
        return name if name not in ("", NONE) and self.names.count(name) == 1 else column + 1

    def report(
        self, taken: Mapping[str, Sequence[int]], guessed: bool = False, keys: str = ""
    ) -> None:
        """Say what the columns were taken for, unless that was plain and none is left over."""
        used = {column for columns in taken.values() for column in columns}
        unused = [column for column in range(self.width) if column not in used]
        if guessed or unused:
            said = [f"{self.listed(found)} as {what}" for what, found in taken.items() if found]
            rest = f"; left unused: {self.listed(unused)}" if unused else ""
            mend = f": choose others with {keys}" if guessed else ""
            self.table.note(None, f"took the columns {', and '.join(said)}{rest}{mend}")

    def error(self, message: str) -> InputError:
        return InputError(f"{self.table.path}: {message}")

    def _heads_groups(self, row: Row) -> bool:
        repeats = len(set(self.names)) < len(self.names)
        spans = not row.cells[0] or (repeats and len(row.cells) == self.width)
        return spans and len(row.cells) <= self.width

    def _padded(self, row: Row) -> list[str]:
        return [*row.cells, *[""] * self.width][: self.width]


def _names(table: Table, row: Row) -> list[str]:
    if table.delimiter != " ":
        return list(row.cells)
    names: list[str] = []
    for cell in row.cells:  # 'x [m]' is one name
        names += [f"{names.pop()} {cell}" if names and cell.startswith(("[", "(")) else cell]
    return names


def _carried(left: str, cell: str) -> str:
    """A name above a group of columns stands in the first of them only."""
    return cell or left


def _made_of(some: list[str], cells: list[str]) -> bool:
    """Tell whether words spell whole cells, in order: 'cf1 X' is not made of 'cf1:Marker1', 'X'."""
    reached = {0}
    for cell in map(words, cells):
        reached |= {at + len(cell) for at in reached if some[at : at + len(cell)] == cell}
    return len(some) in reached


def _in_order(some: list[str], of: list[str]) -> bool:
    rest = iter(of)
    return all(word in rest for word in some)
