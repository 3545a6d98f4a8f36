"""Tables of text as spreadsheets, MATLAB, numpy, pandas and people write them.

Formats that are not read. Each is named, with the way to one that is.
"""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import count, islice, repeat, takewhile
from pathlib import Path
from typing import NamedTuple

from msrpa_ros.errors import InputError, quote
from msrpa_ros.formats import limits
from msrpa_ros.formats.graph import AgentId, agent_id
from msrpa_ros.formats.text import NOT_FINITE, NUMBER, WHOLE_NUMBER, blocks, read_bytes

_DELIMITERS = "\t;|,"  # a comma comes last: beside any other it is a decimal comma
_HEAD, _TAIL = 100, 200  # the lines at either end that the layout is learnt from
_QUOTED = re.compile(r'"[^"]*"')
_REMARK = re.compile(r"\s#\s(?!(?<=[A-Za-z] # )[0-9])")  # but 'robot # 2' is a name
_ATTRIBUTES = re.compile(r'[\s,;|]"?\{')
_NO_ROW = re.compile(r"\n[ \t,;|]*(?=[\n#%])")
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_HEXADECIMAL = re.compile(r"[0-9]+[eE][0-9]+")  # numpy and R sign their exponents: 7.0e+00, 1e+05
_MISSING = re.compile(r"n/a|na|null|#n/a|#[a-z/0]+[!?]", re.IGNORECASE)  # and spreadsheets' errors


class Row(NamedTuple):
    line: int
    cells: Sequence[str]
    #: The dictionary that networkx writes after an edge.
    attributes: str = ""


class Table:
    """The rows of a file, split as they are asked for. Blank lines and comments are no rows."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._data = read_bytes(path)
        self._lines, before, last = 0, "", ""
        for block in blocks(self._data, path):
            self._lines, before, last = self._lines + block.count("\n"), last, block
            if self._lines > limits.ROWS or len(block) > limits.LINE:
                limit = f"{limits.ROWS:,} lines of {limits.LINE:,} characters"
                raise InputError(f"{path}: past the limit of {limit}: use fewer")
        tail = (before + last).split("\n")[-_TAIL:]
        top = list(islice(takewhile(lambda line: _is_aside(line[1]), self._texts()), _HEAD))
        head = list(islice((line for line in self._texts() if not _is_aside(line[1])), _HEAD))
        ends = dict([*head, *enumerate(tail, start=self._lines + 2 - len(tail))])
        ends = {line: text for line, text in ends.items() if not _is_aside(text)}
        bare = [_QUOTED.sub("", _trailed(text)[0]) for text in ends.values()]
        declared = re.fullmatch(r'"?sep=(.)"?', top[0][1]) if top else None
        self.delimiter = declared[1] if declared else _delimiter(bare[-_TAIL:])

        self._margin = 0  # blank columns to the left of the table
        sample = self._split_all(ends.items())
        if not sample:
            raise InputError(f"{path}: holds no data, or only comments: check the path")
        self._margin = min(len(list(takewhile("".__eq__, row.cells))) for row in sample)
        sample = self._split_all(ends.items())
        if self.is_number(sample[-1].cells[0]):
            sample = [row for row in sample if self.is_number(row.cells[0])]
        #: How many cells most rows have: up to the last that is filled, and with blank ones.
        self.width = _commonest(len(row.cells) for row in sample)
        self.span = self.width
        if self.delimiter != " ":
            spans = [text.count(self.delimiter) + 1 - self._margin for text in bare]
            self.span = max(self.width, _commonest(spans), spans[-1])
        #: The first rows, and those of them above the table that do not fit its columns.
        self.head = self._split_all(head)
        self.titles = list(takewhile(self._is_title, self.head))
        #: The last comment above the table, where numpy.savetxt puts its header.
        comments = [(line, text.lstrip("#% ")) for line, text in top if _is_comment(text)]
        self.comment = self._split_all(comments[-1:])
        #: Comments that look like rows, by line, as far as the table has been read.
        self.commented: dict[int, Row] = {}
        #: Whether the file ends in the middle of a cell, for all that one can tell.
        self.open_ended = not last.endswith(("\n", self.delimiter))
        self._notes: list[str] = []

    def rows(self, after: int, width: int, padded: bool = False) -> Iterator[Row]:
        """Yield the rows below line `after`. Each must have `width` cells, or be `padded` to it."""
        cell, part = r'[^\s"#%{>,;|]+', self.delimiter
        plain = re.compile(rf"(?:{cell}(?:{re.escape(part)}{cell}){{{width - 1}}}\n)*")
        first, found = 1, False
        for block in blocks(self._data, self.path):
            bare = block.replace(f"{part} ", part).replace(f"{part}{{}}\n", "\n")
            if first > after and part in f"{_DELIMITERS} " and plain.fullmatch(bare):
                # Most of a large file needs no care, and takes no Python code for each row.
                cells = zip(*[iter(bare.replace("\n", part).split(part)[:-1])] * width, strict=True)
                yield from map(tuple.__new__, repeat(Row), zip(count(first), cells, repeat("")))
                found = found or bool(bare)
            else:
                for line, text in enumerate(block.split("\n"), start=first):
                    if line > after and (row := self._row(line, text, width, padded)):
                        found = True
                        yield row
            first += block.count("\n")
        if not found:
            raise InputError(f"{self.path}: has a header but no data: add some rows")

    def more_rows_than(self, limit: int, after: int) -> int:
        """Count the rows below line `after`, without splitting them, if there are too many."""
        if self._lines < limit:
            return 0
        texts = (f"\n{block.rstrip()}\n" for block in blocks(self._data, self.path))
        rows = sum(text.count("\n") - 1 - len(_NO_ROW.findall(text)) for text in texts)
        rows -= sum(row.line <= after for row in self.head)
        return rows if rows > limit else 0

    def error(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.path}:{row.line}: {message}")

    def note(self, row: Row | None, message: str) -> None:
        self._notes.append(f"{self.path.name}{f':{row.line}' if row else ''}: {message}")

    def take_notes(self) -> list[str]:
        """Hand over what was skipped or assumed, for the user to check."""
        if self.commented:
            first, *others = self.commented.values()
            more = f", like {len(others):,} more" if others else ""
            mend = f'if it is data, write "{first.cells[0]}" in quotes'
            self.note(first, f"skipped as a comment{more}: {mend}")
        notes, self._notes, self.commented = self._notes, [], {}
        return notes

    def is_number(self, cell: str) -> bool:
        """Tell whether a cell is a number, or stands for a missing one."""
        return bool(NUMBER.fullmatch(_plain(cell))) or self.is_missing(cell)

    def is_missing(self, cell: str) -> bool:
        return bool(NOT_FINITE.fullmatch(_plain(cell)) or _MISSING.fullmatch(cell))

    def is_words(self, cells: Iterable[str]) -> bool:
        return not any(self.is_number(cell) or cell[:1].isdigit() for cell in cells)

    def number(self, row: Row, column: int) -> float:
        cell = plain = row.cells[column]
        if "," in cell or not cell.isascii():
            plain = _plain(cell)
        if "," in cell and _GROUPED.fullmatch(cell) and not self._has_decimal_commas:
            problem = "is ambiguous: write it with a point, or no comma"
        elif NUMBER.fullmatch(plain) and abs(number := float(plain)) <= limits.MAGNITUDE:
            return number + 0.0
        else:
            problem = "is not a finite number: write one, such as 0 or 1.5"
        raise self.error(row, f"{quote(cell)} in column {column + 1} {problem}")

    def agent(self, row: Row, column: int) -> AgentId:
        cell = row.cells[column]
        if WHOLE_NUMBER.fullmatch(cell):
            return int(cell)
        is_number = self.is_number(cell) and not _HEXADECIMAL.fullmatch(cell)
        raw = self.number(row, column) if is_number else cell
        try:
            if not any(map(str.isalnum, cell)):
                raise InputError(f"{quote(cell)} in column {column + 1} is no agent: name one")
            return agent_id(raw)
        except InputError as error:
            raise self.error(row, str(error)) from None

    @cached_property
    def _has_decimal_commas(self) -> bool:
        rows = self._split_all(islice(self._texts(), 1000))
        cells = (cell for row in rows for cell in row.cells if "," in cell)
        return any(self.is_number(cell) and not _GROUPED.fullmatch(cell) for cell in cells)

    def _texts(self) -> Iterator[tuple[int, str]]:
        pieces = (block.removesuffix("\n") for block in blocks(self._data, self.path))
        return enumerate((text for piece in pieces for text in piece.split("\n")), start=1)

    def _row(self, line: int, text: str, width: int, padded: bool) -> Row | None:
        if not text[:1].isdigit() and _is_aside(text):
            looks_like_one = _is_comment(text) and text.lstrip()[1:2].isalnum()
            if looks_like_one and len((row := self._split(line, text)).cells) == width:
                self.commented[line] = row
            return None
        row = self._split(line, text)
        if (lacking := width - len(row.cells)) in (0, width):
            return None if lacking else row
        if lacking < 0 or not padded:
            found = f"has {len(row.cells)} cells where there should be {width}"
            raise self.error(row, f"{found}: fix the row or remove it")
        return Row(line, [*row.cells, *[""] * lacking], row.attributes)

    def _split_all(self, lines: Iterable[tuple[int, str]]) -> list[Row]:
        return [row for line in lines if (row := self._split(*line)).cells]

    def _split(self, line: int, text: str) -> Row:
        text, attributes = _trailed(text) if "#" in text or "}" in text else (text, "")
        if self.delimiter == " ":
            text = " ".join([word for word in text.split() if word != "->"])
        try:
            if '"' in text:
                cells = next(csv.reader([text], delimiter=self.delimiter, skipinitialspace=True))
            else:
                cells = text.split(self.delimiter)
        except csv.Error as error:
            raise self.error(Row(line, []), f"{error}: check the quotes") from None
        cells = list(map(str.strip, cells))
        while cells and not cells[-1]:
            cells.pop()
        if self._margin and not any(cells[: self._margin]):
            del cells[: self._margin]
        return Row(line, cells, attributes)

    def _is_title(self, row: Row) -> bool:
        return len(row.cells) != self.width and not self.is_number(row.cells[0])


def _is_comment(text: str) -> bool:
    return text.lstrip().startswith(("#", "%")) and not _MISSING.match(text)


def _is_aside(text: str) -> bool:
    return not text.strip() or _is_comment(text) or text.startswith(("sep=", '"sep='))


def _trailed(text: str) -> tuple[str, str]:
    """Cut off a remark, and return what is left apart from networkx's attributes."""
    if "#" in text:
        masked = _QUOTED.sub(lambda quoted: "_" * len(quoted[0]), text)
        text = text[: remark.start()] if (remark := _REMARK.search(masked)) else text
    if text.rstrip().endswith(("}", '}"')) and (brace := _ATTRIBUTES.search(text)):
        return text[: brace.start()], text[brace.end() :]
    return text, ""


def _delimiter(lines: list[str]) -> str:
    for delimiter in _DELIMITERS:
        if 2 * sum(delimiter in line.strip() for line in lines) >= max(len(lines), 1):
            return delimiter
    return " "


def _commonest(numbers: Iterable[int]) -> int:
    """Break a tie in favour of the last, since titles come first."""
    return Counter(reversed(list(numbers))).most_common(1)[0][0]


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace(",", ".").replace("\N{MINUS SIGN}", "-")


_CSV, _GRAPHML = "save it as CSV", "save it as GraphML, as with networkx.write_graphml"
_PAIRS = "give each edge a row, as networkx.write_edgelist does"
#: The name, the suffixes, how such a file starts, and how to convert it.
_FORMATS = (
    ("a spreadsheet", ".xlsx .xls .ods", rb"\xd0\xcf\x11\xe0", _CSV),
    ("numpy's archive", ".npz", None, "write the one array with numpy.save"),
    ("an archive", ".zip .gz .bz2 .xz .tar .tgz", rb"PK\x03\x04|\x1f\x8b", "unpack it"),
    ("a ROS bag", ".bag .mcap .db3", rb"#ROSBAG|\x89MCAP", "export it with PlotJuggler, as CSV"),
    ("a pickle", ".pkl .pickle .gpickle", rb"\x80[\x02-\x05]", _GRAPHML),
    ("Matrix Market", ".mtx", rb"%%MatrixMarket", "convert it with scipy.io.mmread to .npy"),
    ("Graphviz's DOT", ".dot .gv", rb"\s*(strict )?(di)?graph\b[^\n]*\s*\{", _GRAPHML),
    ("GEXF", ".gexf", rb"(?s).{0,200}<gexf", _GRAPHML),
    ("Pajek", ".paj", rb"(?is)(.*\n)?\*vertices", _GRAPHML),
    ("DIMACS", ".col .dimacs", rb"(?s)(.*\n)?p (edge|col|sp) ", _GRAPHML),
    ("JSON", ".json", rb'\s*(\{\s*"|\[\s*[\[{])', f"{_CSV} or GraphML"),
    ("an adjacency list", ".adjlist", None, _PAIRS),
    ("XML", "", rb"\s*<(\?xml|graphml)", "if it is GraphML, say `format: graphml`"),
    ("GML", "", rb"(?s)(.*\n)?graph\s*\[", "say `format: gml`"),
)


def refuse_other_formats(path: Path) -> None:
    """Look at a file before it is read as a table, which some of these would pass for."""
    start = b""
    with suppress(OSError):  # the reader will say so
        if path.is_file():  # a pipe can be read only once
            with path.open("rb") as file:
                start = file.read(1000)
    for name, suffixes, mark, mend in _FORMATS:
        if path.suffix.lower() in suffixes.split() or (mark and re.match(mark, start)):
            raise InputError(f"{path}: this is {name}, which is not read as a table: {mend}")


def refuse_adjacency_list(table: Table) -> None:
    """Explain a table that has failed, if its ragged rows each start with another agent."""
    rows = [row.cells for row in table.head]
    odd = sum(len(cells) != table.width for cells in rows)
    named = all(re.fullmatch(r"[\w-]+:?", cell) for cells in rows for cell in cells)
    if named and odd > (table.delimiter != " ") and len({c[0] for c in rows}) == len(rows):
        problem = "its rows differ in length, as in an adjacency list, which is not read"
        raise InputError(f"{table.path}: {problem}: {_PAIRS}") from None
