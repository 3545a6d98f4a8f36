"""Splits tables of text into rows and cells, as spreadsheets, numpy, pandas and people write them.

A file in a format that is not read, such as a spreadsheet's own, is recognized and refused, with
advice on how to convert it.
"""

import csv
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import count, islice, repeat, takewhile
from pathlib import Path
from statistics import mode
from typing import NamedTuple

from msrpa_ros.errors import InputError, quote
from msrpa_ros.formats import limits
from msrpa_ros.formats.graph import AgentId, to_agent_id
from msrpa_ros.formats.text import NOT_FINITE, NUMBER, WHOLE_NUMBER, decode_blocks, read_bytes

_DELIMITERS = "\t;|,"  # a comma comes last: beside any other it is a decimal comma
#: The layout is learnt from so many lines at the top of a file, and so many at its end.
_HEAD_LINES = 100
_TAIL_LINES = 200
_QUOTED = re.compile(r'"[^"]*"')
#: The start of a comment behind a row. But 'robot # 2' is a name.
_REMARK = re.compile(r"\s#\s(?!(?<=[A-Za-z] # )[0-9])")
#: The start of the dictionary that networkx writes after an edge.
_ATTRIBUTES = re.compile(r'[\s,;|]"?\{')
#: A line end before a line that is blank or a comment.
_NO_ROW = re.compile(r"\n[ \t,;|]*(?=[\n#%])")
#: A number such as 1,234, whose comma may group thousands or be a decimal comma.
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
#: An id such as 02E1. It is no number, since numpy and R sign their exponents: 7.0e+00, 1e+05.
_HEXADECIMAL = re.compile(r"[0-9]+[eE][0-9]+")
#: What programs write for a missing value, and spreadsheets for an error.
_MISSING = re.compile(r"n/a|na|null|#n/a|#[a-z/0]+[!?]", re.IGNORECASE)

_CSV = "save it as CSV"
_GRAPHML = "save it as GraphML, as with networkx.write_graphml"
_PAIRS = "give each edge a row, as networkx.write_edgelist does"
#: Formats that are not read: the name, the suffixes, how a file starts, and how to convert it.
_OTHER_FORMATS = (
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


class Row(NamedTuple):
    """One line of a table, split into cells."""

    #: The number of the line in the file, from 1.
    line: int
    cells: Sequence[str]
    #: The dictionary that networkx writes after an edge, without its first brace, or else "".
    attributes: str = ""


class Table:
    """A file of delimited text, whose delimiter, width and titles are worked out from its content.

    Rows are split as they are asked for. Blank lines and comments are no rows. The table also
    collects notes, which tell the user what its readers skipped or assumed.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._data = read_bytes(path)
        self._lines, before, last = 0, "", ""
        for block in decode_blocks(self._data, path):
            self._lines, before, last = self._lines + block.count("\n"), last, block
            if self._lines > limits.ROWS or len(block) > limits.LINE:
                limit = f"{limits.ROWS:,} lines of {limits.LINE:,} characters"
                raise InputError(f"{path}: past the limit of {limit}: use fewer")

        # The lines at both ends show the layout.
        tail = (before + last).split("\n")[-_TAIL_LINES:]
        top = list(islice(takewhile(lambda line: _is_aside(line[1]), self._decode()), _HEAD_LINES))
        head = list(islice(((n, t) for n, t in self._decode() if not _is_aside(t)), _HEAD_LINES))
        ends = dict([*head, *enumerate(tail, start=self._lines + 2 - len(tail))])
        ends = {line: text for line, text in ends.items() if not _is_aside(text)}
        bare = [_QUOTED.sub("", _cut_trailer(text)[0]) for text in ends.values()]
        declared = re.fullmatch(r'"?sep=(.)"?', top[0][1]) if top else None
        #: What separates the cells. A space stands for any run of white space.
        self.delimiter = declared[1] if declared else _guess_delimiter(bare[-_TAIL_LINES:])

        self._margin = 0  # blank columns to the left of the table
        if not (sample := self._split_all(ends.items())):
            raise InputError(f"{path}: holds no data, or only comments: check the path")
        self._margin = min(len(list(takewhile("".__eq__, row.cells))) for row in sample)
        sample = self._split_all(ends.items())
        if is_number(sample[-1].cells[0]):
            sample = [row for row in sample if is_number(row.cells[0])]
        #: How many cells most rows have. `width` counts up to the last cell that is filled, and
        #: `span` counts blank ones too. Ties go to the later rows, since titles come first.
        self.width = self.span = mode(len(row.cells) for row in reversed(sample))
        if self.delimiter != " ":
            spans = [text.count(self.delimiter) + 1 - self._margin for text in bare]
            self.span = max(self.width, mode(reversed(spans)), spans[-1])

        #: The first rows of the file, with any titles and header.
        self.head = self._split_all(head)
        #: The rows above the table that do not fit its columns.
        self.titles = list(takewhile(self._is_title, self.head))
        comments = [(line, text.lstrip("#% ")) for line, text in top if _is_comment(text)]
        #: The last comment above the table, if any, as a row. numpy.savetxt puts its header there.
        self.comment = self._split_all(comments[-1:])
        #: Comments that look like rows, by line, as far as the table has been read.
        self.commented: dict[int, Row] = {}
        #: Whether the file ends in the middle of a cell, for all that one can tell.
        self.open_ended = not last.endswith(("\n", self.delimiter))
        self._notes: list[str] = []

    def read_rows(self, after: int, width: int, padded: bool = False) -> Iterator[Row]:
        """Yield the rows below line `after`, and raise InputError if there are none.

        A row that does not have `width` cells is refused too, except that with `padded` a shorter
        one is filled with blanks.
        """
        cell, part = r'[^\s"#%{>,;|]+', self.delimiter
        plain = re.compile(rf"(?:{cell}(?:{re.escape(part)}{cell}){{{width - 1}}}\n)*")
        first, found = 1, False
        for block in decode_blocks(self._data, self.path):
            bare = block.replace(f"{part} ", part).replace(f"{part}{{}}\n", "\n")
            if first > after and part in f"{_DELIMITERS} " and plain.fullmatch(bare):
                # Most of a large file needs no care, and takes no Python code for each row.
                cells = zip(*[iter(bare.replace("\n", part).split(part)[:-1])] * width, strict=True)
                yield from map(tuple.__new__, repeat(Row), zip(count(first), cells, repeat("")))
                found = found or bool(bare)
            else:
                for line, text in enumerate(block.split("\n"), start=first):
                    if line > after and (row := self._parse_row(line, text, width, padded)):
                        found = True
                        yield row
            first += block.count("\n")
        if not found:
            raise InputError(f"{self.path}: has a header but no data: add some rows")

    def count_if_over(self, limit: int, after: int) -> int:
        """Return the number of rows below line `after` if it exceeds `limit`, and else 0.

        The rows are not split into cells, so a table that is too large can be refused quickly.
        """
        if self._lines < limit:
            return 0
        texts = (f"\n{block.rstrip()}\n" for block in decode_blocks(self._data, self.path))
        rows = sum(text.count("\n") - 1 - len(_NO_ROW.findall(text)) for text in texts)
        rows -= sum(row.line <= after for row in self.head)
        return rows if rows > limit else 0

    def error(self, row: Row, message: str) -> InputError:
        """Return an error that puts the file and the line of `row` before `message`."""
        return InputError(f"{self.path}:{row.line}: {message}")

    def note(self, row: Row | None, message: str) -> None:
        """Keep a note for the user about a row, or with None about the whole file."""
        self._notes.append(f"{self.path.name}{f':{row.line}' if row else ''}: {message}")

    def take_notes(self) -> list[str]:
        """Return the notes on what was skipped or assumed so far, and forget them."""
        if self.commented:
            first, *others = self.commented.values()
            more = f", like {len(others):,} more" if others else ""
            advice = f'if it is data, write "{first.cells[0]}" in quotes'
            self.note(first, f"skipped as a comment{more}: {advice}")
        notes, self._notes, self.commented = self._notes, [], {}
        return notes

    def read_number(self, row: Row, column: int) -> float:
        """Return the finite number in a row's cell, or raise InputError. Columns count from 0."""
        cell = row.cells[column]
        plain = normalize_number(cell) if "," in cell or not cell.isascii() else cell
        if "," in cell and _GROUPED.fullmatch(cell) and not self._has_decimal_commas:
            problem = "is ambiguous: write it with a point, or no comma"
        elif NUMBER.fullmatch(plain) and abs(number := float(plain)) <= limits.MAGNITUDE:
            return number + 0.0
        else:
            problem = "is not a finite number: write one, such as 0 or 1.5"
        raise self.error(row, f"{quote(cell)} in column {column + 1} {problem}")

    def read_agent(self, row: Row, column: int) -> AgentId:
        """Return the agent's id in a row's cell, or raise InputError. Columns count from 0."""
        cell = row.cells[column]
        if WHOLE_NUMBER.fullmatch(cell):
            return int(cell)
        is_numeric = is_number(cell) and not _HEXADECIMAL.fullmatch(cell)
        raw = self.read_number(row, column) if is_numeric else cell
        try:
            if not any(map(str.isalnum, cell)):
                raise InputError(f"{quote(cell)} in column {column + 1} is no agent: name one")
            return to_agent_id(raw)
        except InputError as error:
            raise self.error(row, str(error)) from None

    @cached_property
    def _has_decimal_commas(self) -> bool:
        """Whether the first lines have a number such as 0,5, whose comma must be a decimal one."""
        rows = self._split_all(islice(self._decode(), 1000))
        cells = (cell for row in rows for cell in row.cells if "," in cell)
        return any(is_number(cell) and not _GROUPED.fullmatch(cell) for cell in cells)

    def _decode(self) -> Iterator[tuple[int, str]]:
        """Yield the number and the text of every line in the file."""
        pieces = (block.removesuffix("\n") for block in decode_blocks(self._data, self.path))
        return enumerate((text for piece in pieces for text in piece.split("\n")), start=1)

    def _parse_row(self, line: int, text: str, width: int, padded: bool) -> Row | None:
        """Split the `text` of line number `line` into `width` cells; None for a blank or a comment.

        With `padded`, a shorter line is filled with blanks. Any other wrong width raises
        InputError.
        """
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
        """Split numbered lines into rows of any width, and leave out those without cells."""
        return [row for line in lines if (row := self._split(*line)).cells]

    def _split(self, line: int, text: str) -> Row:
        """Split the `text` of line number `line` into a row of cells.

        The row leaves out the empty columns left of the table, empty cells at the end, and a
        trailing `# comment`.
        """
        text, attributes = _cut_trailer(text) if "#" in text or "}" in text else (text, "")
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
        """Tell whether a row may be a title above the table.

        A title has another number of cells than most rows have, and does not start with a number.
        """
        return len(row.cells) != self.width and not is_number(row.cells[0])


def is_number(cell: str) -> bool:
    """Tell whether a cell is a number, or a stand-in for a missing one such as NaN or n/a."""
    return bool(NUMBER.fullmatch(normalize_number(cell))) or is_missing(cell)


def is_missing(cell: str) -> bool:
    """Tell whether a cell stands for a missing number, as NaN, inf, n/a and #REF! do."""
    return bool(NOT_FINITE.fullmatch(normalize_number(cell)) or _MISSING.fullmatch(cell))


def is_words(row: Row) -> bool:
    """Tell whether a row has only words: no cell is a number, or starts with a digit."""
    return not any(is_number(cell) or cell[:1].isdigit() for cell in row.cells)


def _is_comment(text: str) -> bool:
    """Tell whether a line starts with # or %, other than in an error such as #N/A."""
    return text.lstrip().startswith(("#", "%")) and not _MISSING.match(text)


def _is_aside(text: str) -> bool:
    """Tell whether a line is no part of the table: blank, a comment, or Excel's `sep=;`."""
    return not text.strip() or _is_comment(text) or text.startswith(("sep=", '"sep='))


def _cut_trailer(text: str) -> tuple[str, str]:
    """Split a line of a table into the text of its cells and the `{...}` that may follow them.

    networkx writes an edge's attributes in such braces. They are returned without the first brace,
    or as "" if there are none. A trailing `# comment` is dropped.
    """
    if "#" in text:
        masked = _QUOTED.sub(lambda quoted: "_" * len(quoted[0]), text)
        text = text[: remark.start()] if (remark := _REMARK.search(masked)) else text
    if text.rstrip().endswith(("}", '}"')) and (brace := _ATTRIBUTES.search(text)):
        return text[: brace.start()], text[brace.end() :]
    return text, ""


def _guess_delimiter(lines: list[str]) -> str:
    """Return the first of tab, `;`, `|` and `,` that half or more of the lines have, or a space."""
    for delimiter in _DELIMITERS:
        if 2 * sum(delimiter in line.strip() for line in lines) >= max(len(lines), 1):
            return delimiter
    return " "


def normalize_number(cell: str) -> str:
    """Return a cell with ASCII digits, an ASCII minus and a decimal point, as `float` needs it."""
    return unicodedata.normalize("NFKC", cell).replace(",", ".").replace("\N{MINUS SIGN}", "-")


def refuse_other_formats(path: Path) -> None:
    """Raise InputError if a file's suffix or first bytes show that it is no table of text.

    Call this before reading a table, since some of the other formats would pass for one.
    """
    start = b""
    with suppress(OSError):  # the reader will say what is wrong
        if path.is_file():  # a pipe can be read only once
            with path.open("rb") as file:
                start = file.read(1000)
    for name, suffixes, mark, advice in _OTHER_FORMATS:
        if path.suffix.lower() in suffixes.split() or (mark and re.match(mark, start)):
            raise InputError(f"{path}: this is {name}, which is not read as a table: {advice}")


def refuse_adjacency_list(table: Table) -> None:
    """Raise InputError if a table that could not be read as a graph looks like an adjacency list.

    Each row of such a list has a different sender and then all its receivers, so the rows differ in
    length. That format is not supported, and the error says how to convert it.
    """
    rows = [row.cells for row in table.head]
    odd = sum(len(cells) != table.width for cells in rows)
    named = all(re.fullmatch(r"[\w-]+:?", cell) for cells in rows for cell in cells)
    if named and odd > (table.delimiter != " ") and len({c[0] for c in rows}) == len(rows):
        problem = "its rows differ in length, as in an adjacency list, which is not read"
        raise InputError(f"{table.path}: {problem}: {_PAIRS}") from None
