"""Tables of text as spreadsheets, MATLAB, numpy, pandas and people write them."""

import csv
import re
import unicodedata
from collections import Counter
from collections.abc import Collection
from itertools import takewhile
from pathlib import Path
from typing import NamedTuple

from msrpa_ros.errors import InputError, shown
from msrpa_ros.scenario import limits
from msrpa_ros.scenario.names import AgentId, agent_id
from msrpa_ros.scenario.text import NOT_FINITE, NUMBER, WHOLE_NUMBER, read_text

_DELIMITERS = "\t;|,"  # a comma comes last: beside any other it is a decimal comma
_QUOTED = re.compile(r'"[^"]*"')
_TRAILER = re.compile(r"\s+(#\s.*|\{.*\})$")  # a comment, or networkx's edge attributes
_GROUPED = re.compile(r"[-+]?[1-9][0-9]{0,2},[0-9]{3}")
_MISSING = re.compile(r"n/a|na|null|#n/a|#[a-z/0]+[!?]", re.IGNORECASE)  # and spreadsheets' errors


class Row(NamedTuple):
    line: int
    cells: list[str]


class Table:
    """The rows of a file, without its blank lines, comments and titles.

    `notes` says what was skipped or assumed, for the user to check.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notes: list[str] = []
        content = read_text(path)
        if content.count("\n") > limits.ROWS:
            raise InputError(f"{path}: past the limit of {limits.ROWS:,} lines: use fewer")
        lines = list(enumerate(content.split("\n"), start=1))
        declared = re.fullmatch(r'"?sep=(.)"?', lines[0][1])
        lines = [(n, text) for n, text in lines[bool(declared) :] if text.strip()]
        comments = list(takewhile(lambda line: _is_comment(line[1]), lines))
        lines = [(n, _TRAILER.sub("", text)) for n, text in lines if not _is_comment(text)]
        self.delimiter = declared[1] if declared else _delimiter([t for _, t in lines[-200:]])

        rows = [row for line in lines if (row := self._split(*line)).cells]
        if not rows:
            raise InputError(f"{path}: holds no data: check the path")
        while not any(row.cells[0] for row in rows):  # the table starts in a later column
            rows = [Row(row.line, row.cells[1:]) for row in rows]
        self.width = Counter(len(row.cells) for row in reversed(rows)).most_common(1)[0][0]
        #: Rows of words above the table that do not fit its columns.
        self.titles = list(takewhile(self._is_title, rows))
        self.rows = rows[len(self.titles) :]
        # numpy.savetxt writes its header as a comment.
        self._comment = [self._split(n, text.lstrip("#% ")) for n, text in comments[-1:]]
        self._has_decimal_commas = any(
            "," in cell and self.is_number(cell) and not _GROUPED.fullmatch(cell)
            for row in self.rows[:1000]
            for cell in row.cells
        )
        for title in self.titles:
            self.note(title, f"skipped as a title: {shown(' '.join(title.cells))}")

    def error(self, row: Row, message: str) -> InputError:
        return InputError(f"{self.path}:{row.line}: {message}")

    def note(self, row: Row, message: str) -> None:
        self.notes.append(f"{self.path.name}:{row.line}: {message}")

    def named_header(self, known: Collection[str], least: int) -> tuple[list[str], list[Row]]:
        """Look for a header with at least `least` known names; return it and the rows below."""
        for index, row in [*enumerate(self.rows[:5], start=1), *((0, c) for c in self._comment)]:
            names = [column_name(cell) for cell in row.cells]
            fits = index or len(names) == self.width
            if fits and sum(name in known for name in names) >= least:
                return names, self.rows[index:]
        for title in self.titles[-1:]:  # a header after all, which the rows do not fit
            names = [column_name(cell) for cell in title.cells]
            if sum(name in known for name in names) >= max(least, len(names) / 2):
                return names, self.rows
        return [], self.rows

    def leading_words(self) -> list[Row]:
        """Return the rows at the top that hold no number: a header, and any title as wide."""
        return list(takewhile(self._is_words, self.rows))

    def require_width(self, rows: list[Row], width: int) -> None:
        if not rows:
            raise InputError(f"{self.path}: has a header but no data: add some rows")
        for row in rows:
            if len(row.cells) != width:
                found = f"has {len(row.cells)} cells where there should be {width}"
                raise self.error(row, f"{found}: complete the row or remove it")

    def is_number(self, cell: str) -> bool:
        """Tell whether a cell is a number, or stands for a missing one."""
        plain = _plain(cell)
        return any(form.fullmatch(plain) for form in (NUMBER, NOT_FINITE, _MISSING))

    def number(self, row: Row, column: int) -> float:
        cell = row.cells[column]
        place = f"{shown(cell)} in column {column + 1}"
        if _GROUPED.fullmatch(cell) and not self._has_decimal_commas:
            raise self.error(row, f"{place} is ambiguous: write it with a point, or no comma")
        if not NUMBER.fullmatch(plain := _plain(cell)) or abs(float(plain)) > limits.MAGNITUDE:
            raise self.error(row, f"{place} is not a finite number: write one, such as 0 or 1.5")
        return float(plain) + 0.0

    def agent(self, row: Row, column: int) -> AgentId:
        cell = row.cells[column]
        if WHOLE_NUMBER.fullmatch(cell):
            return int(cell)
        raw = self.number(row, column) if self.is_number(cell) else cell  # numpy: 7.0e+00
        try:
            if not any(map(str.isalnum, cell)):
                raise InputError(f"{shown(cell)} in column {column + 1} is no agent: name one")
            return agent_id(raw)
        except InputError as error:
            raise self.error(row, str(error)) from None

    def _split(self, line: int, text: str) -> Row:
        if self.delimiter == " ":
            text = " ".join(word for word in text.split() if word != "->")
        try:
            if '"' in text:
                cells = next(csv.reader([text], delimiter=self.delimiter, skipinitialspace=True))
            else:
                cells = text.split(self.delimiter)
        except csv.Error as error:
            raise self.error(Row(line, []), f"{error}: check the quotes") from None
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return Row(line, cells)

    def _is_title(self, row: Row) -> bool:
        return len(row.cells) != self.width and not self.is_number(row.cells[0])

    def _is_words(self, row: Row) -> bool:
        return not any(self.is_number(cell) or cell[:1].isdigit() for cell in row.cells)


def column_name(cell: str) -> str:
    """Reduce a header cell to its name.

    >>> column_name("X (m)"), column_name("Source_Node")
    ('x', 'sourcenode')
    """
    return re.sub(r"[(\[].*|[\W_]", "", cell.lower())


def _is_comment(text: str) -> bool:
    return text.lstrip().startswith(("#", "%")) and not _MISSING.match(text)


def _delimiter(lines: list[str]) -> str:
    bare = [_QUOTED.sub("", line).strip() for line in lines]
    for delimiter in _DELIMITERS:
        if 2 * sum(delimiter in line for line in bare) >= max(len(bare), 1):
            return delimiter
    return " "


def _plain(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace(",", ".").replace("\N{MINUS SIGN}", "-")
