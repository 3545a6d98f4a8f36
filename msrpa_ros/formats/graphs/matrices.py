"""Reads adjacency matrices from tables, .npy and .mat files, and arrays.

An entry other than 0 in row i and column j is an edge from i to j.
"""

import io
from collections.abc import Callable, Sequence
from itertools import islice, pairwise
from pathlib import Path
from tokenize import TokenError
from typing import Any

import numpy

from msrpa_ros.errors import InputError, list_some, pluralize, quote, suggest
from msrpa_ros.formats import limits
from msrpa_ros.formats.graph import AgentId, Graph, check_size, sort_agents
from msrpa_ros.formats.graphs.reading import LinkValues, Reading, Settled, find_one_way
from msrpa_ros.formats.tables.columns import Columns
from msrpa_ros.formats.tables.table import Row, Table, is_missing, is_number
from msrpa_ros.formats.text import WHOLE_NUMBER, read_bytes

#: The usual entries, which need no parsing.
_PLAIN = {"0": 0.0, "1": 1.0, "false": 0.0, "true": 1.0}


def read_matrix(table: Table, has_header: bool | None, declared: bool, settled: Settled) -> Reading:
    """Read a table as an adjacency matrix, and return the graph with remarks for the user.

    The agents may be named above the matrix, beside it, or both. `has_header` is None unless the
    user has said whether there is a header. `declared` means that the user has called the table a
    matrix. `settled` holds the user's other settings on how to read the graph.
    """
    width, after = table.width, Columns(table, None).after  # which notes the skipped titles
    if counts := _find_counts(table, after, has_header):
        after, has_header = counts.line, None
    first = next(rows := table.read_rows(after, width))
    height = 1 + sum(1 for _ in islice(rows, width + 1))
    may_lack_one = _is_entry(first.cells[-1])  # if it has labels beside it, and none above
    if not width - may_lack_one <= height <= width + (has_header is not False):
        raise InputError(
            f"{table.path}: its rows of {width} cells are neither a square matrix nor an edge "
            "list: complete the matrix, or choose sender and receiver with `columns`"
        )
    # Whether labels stand above the entries, beside them, or both.
    both = height == width and (_has_labels(table, first) if has_header is None else has_header)
    above, beside = both or height > width, both or height < width
    size, after = width - beside, first.line if above else after
    if counts and int(counts.cells[0]) != size:
        problem = f"counts {counts.cells[0]} agents, but the matrix has {size}"
        raise table.error(counts, f"{problem}: fix the line or remove it")
    receivers = _read_labels(table, first, beside) if above else []
    senders, lines, found, edges = [], [], [], -size
    for row in table.read_rows(after, width):
        senders += [table.read_agent(row, 0)] if beside else []
        entries = numpy.array(_read_entries(table, row, beside))
        (columns,) = entries.nonzero()
        lines.append(row.line)
        found.append((columns.astype("int32"), entries[columns]))
        check_size(size, edges := edges + len(columns))
    if beside and not above and table.titles:  # R leaves out the corner, so its header is short
        labels = table.titles[-1]
        if len(labels.cells) == size and set(labels.cells) >= set(map(str, senders)):
            receivers = _read_labels(table, labels, 0)
    senders = senders or receivers or list(range(1, size + 1))
    receivers = receivers or senders
    if len(set(senders)) < size or set(senders) != set(receivers):
        named = f"{list_some(receivers)} above it and {list_some(senders)} beside it"
        advice = "make it square, with each agent named once on both sides or on neither"
        raise table.error(first, f"the matrix is not square, or names {named}: {advice}")
    if above != beside and isinstance(senders[0], int):
        table.note(first, f"its first {'row' if above else 'column'} is read as agents' numbers")

    starts = numpy.repeat(numpy.arange(size, dtype="int32"), [len(row) for row, _ in found])
    ends, entries = map(numpy.concatenate, zip(*found, strict=True))

    def locate(i: int, j: int) -> str:
        return f"{table.path}:{lines[i]}: the entry in column {j + 1 + beside}"

    certain = declared or (both and width > 3)
    return _build_graph((starts, ends, entries), (senders, receivers), locate, certain, settled)


def _find_counts(table: Table, after: int, has_header: bool | None) -> Row | None:
    """Return the short row above a matrix that gives its size, such as "14", or None without one.

    Only the first row below line `after` is looked at. It has the number of agents, and perhaps of
    edges or columns. It could also be a broken row, so it raises InputError unless `has_header`.
    """
    for row in [row for row in table.head if row.line > after][:1]:
        if len(row.cells) < min(table.width, 3) and all(map(WHOLE_NUMBER.fullmatch, row.cells)):
            if has_header:
                return row
            advice = "say `header: true` if it counts the agents, or else complete the row"
            raise table.error(row, f"is shorter than the matrix's rows: {advice}")
    return None


def _has_labels(table: Table, first: Row) -> bool:
    """Tell from its `first` row whether a square table has labels above and beside its entries.

    Raise InputError if the first row and column are numbers that may be labels or entries.
    """
    corner, *labels = first.cells
    if is_missing(corner) or not _is_entry(corner):
        return True
    body = [row for row in table.head if row.line > first.line]
    beside = {row.cells[0] for row in body}
    if len(set(labels)) == len(labels) > 1 and len(beside & set(labels)) == len(body):
        numbers = sorted(_read_entries(table, first, 1))
        counting = all(b - a == 1 for a, b in pairwise(numbers))
        small = max(_read_entries(table, body[0], 1)) <= 1
        if numbers[-1] > 1 and all(map(float.is_integer, numbers)) and (counting or small):
            doubt = "the first row and column may be labels or entries"
            advice = "say `header: true` for labels, or `header: false`"
            raise table.error(first, f"ambiguous: {doubt}: {advice}")
    return False


def _is_entry(cell: str) -> bool:
    """Tell whether a cell can be an entry of a matrix: a number, true or false."""
    return is_number(cell) or cell.lower() in _PLAIN


def _read_labels(table: Table, row: Row, first: int) -> list[AgentId]:
    """Return the agents that a row of labels names, from column `first` on."""
    return [table.read_agent(row, column) for column in range(first, len(row.cells))]


def _read_entries(table: Table, row: Row, first: int) -> list[float]:
    """Return the numbers in a matrix's row, from column `first` on. True is 1 and false is 0.

    For speed, a text that several cells share is parsed only once.
    """
    cells = row.cells[first:]
    read = {
        cell: _PLAIN[cell.lower()] if cell.lower() in _PLAIN else table.read_number(row, column)
        for cell, column in dict(zip(cells, range(first, len(row.cells)), strict=True)).items()
    }
    return list(map(read.__getitem__, cells))


def read_npy(path: Path) -> Any:
    """Return the array in a .npy file. Pickled objects are refused."""
    data = read_bytes(path)
    try:
        return numpy.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except (ValueError, MemoryError, TokenError) as error:
        raise InputError(f"{path}: {error}: write an array of numbers with numpy.save") from None


def read_mat(path: Path, variable: str | None) -> Any:
    """Return the matrix called `variable` in a MATLAB file.

    If `variable` is None, the file must hold exactly one square matrix, which is returned.
    """
    from scipy.io import loadmat, whosmat  # slow to load

    data = read_bytes(path)
    try:
        found = {name: (shape, kind) for name, shape, kind in whosmat(io.BytesIO(data))}
        squares = [name for name, (shape, _) in found.items() if shape == (shape[0],) * 2 != (1, 1)]
        if variable is None and len(squares) != 1:
            problem = f"ambiguous: it holds {list_some(found)}"
            raise InputError(f"{path}: {problem}: choose one with `variable: NAME`")
        variable = variable or squares[0]
        if variable not in found:
            raise InputError(f"{path}: has no {quote(variable)}: {suggest(variable, found)}")
        (count, *_), kind = found[variable]
        if kind != "sparse" and count**2 > limits.DATA_BYTES:
            raise InputError(f"{path}: {variable} is past the size limit: save it as sparse")
        return loadmat(io.BytesIO(data), variable_names=[variable])[variable]
    except InputError:
        raise
    except Exception as error:  # SciPy raises all sorts on a damaged file
        raise InputError(f"{path}: {error}: write it with save(..., '-v7'), or as CSV") from None


def from_array(array: Any, name: str, settled: Settled) -> Reading:
    """Return the graph of a dense or sparse adjacency matrix, with remarks for the user.

    The agents are 1 to n. `name` is what errors call the array. `settled` holds the user's settings
    on how to read it, such as whether the rows are senders or receivers.
    """
    shape, sparse = array.shape, hasattr(array, "tocoo")
    if len(shape) != 2 or shape[0] != shape[1] or array.dtype.kind not in "biuf":
        raise InputError(f"{name} holds {array.dtype} of shape {shape}: give a square matrix")
    check_size(shape[0], 0)
    array = array.tocsr() if sparse else numpy.asarray(numpy.ma.filled(array, 0))
    filled = array.count_nonzero() if sparse else numpy.count_nonzero(array)
    check_size(0, int(filled - numpy.count_nonzero(array.diagonal())))
    starts, ends = array.nonzero()
    entries = numpy.asarray(array[starts, ends]).ravel() if filled else starts
    agents = range(1, shape[0] + 1)

    def locate(i: int, j: int) -> str:
        return f"{name}: the entry ({i + 1}, {j + 1})"

    return _build_graph((starts, ends, entries), (agents, agents), locate, True, settled)


def _build_graph(
    filled: tuple[Any, Any, Any],
    labels: tuple[Sequence[AgentId], Sequence[AgentId]],
    locate: Callable[[int, int], str],
    certain: bool,
    settled: Settled,
) -> Reading:
    """Build the graph of an adjacency matrix, and return it with remarks for the user.

    `filled` holds the rows, the columns and the values of the entries that are not 0. `labels` are
    the agents of the rows and of the columns. `locate(row, column)` names an entry in an error.
    `settled` holds the user's settings on how to read the matrix.

    Entries on the diagonal are dropped. But unless the table is `certain` to be a matrix, they are
    refused if any entry is above 1, since a short list of edges looks like that.
    """
    rows, columns, entries = filled
    agents = sort_agents(labels[0])
    index = {agent: number for number, agent in enumerate(agents)}
    senders, receivers = (numpy.array([index[a] for a in side], "int32") for side in labels)
    starts, ends = senders[rows], receivers[columns]
    loops = starts == ends

    def refuse(wrong: Any, problem: str) -> None:
        if wrong.any():
            raise InputError(f"{locate(rows[wrong.argmax()], columns[wrong.argmax()])} {problem}")

    refuse(~numpy.isfinite(entries), "is not finite: write 0 for no edge")
    refuse(entries < 0, "is negative, as in a Laplacian: give the adjacency matrix, diag(L) - L")
    if not certain and entries.max(initial=0) > 1:
        advice = "say `format: matrix` to drop the diagonal, or `columns` for edges"
        refuse(loops, f"is a self-loop: {advice}")
    size, notes = len(agents), []
    check_size(size, len(loops) - loops.sum())
    if loops.any():
        notes.append(f"dropped the diagonal, which has {pluralize(loops.sum(), 'self-loop')}")
    links, caveats = _select_links(entries, ~loops, settled.link_values)
    if settled.rows == "receivers":
        starts, ends = ends, starts
    sends_to: list[list[int]] = [[] for _ in agents]
    shared = numpy.array(range(size), object)  # so that each number is in memory once
    for start, end in zip(shared[starts[links]], shared[ends[links]], strict=True):
        sends_to[start].append(end)
    graph = Graph(agents, list(map(sorted, sends_to)))
    if settled.rows is None and (example := find_one_way(graph, settled)):
        caveats.append(
            f"entry (i, j) is read as 'i sends to j', so {example}: confirm with `rows: senders`, "
            "turn it round with `rows: receivers`, or say `directed: false` for two-way links"
        )
    return Reading(graph, notes, caveats)


def _select_links(entries: Any, edges: Any, wanted: LinkValues | None) -> tuple[Any, list[str]]:
    """Return a mask of the matrix `entries` that count as working links, and a list of warnings.

    The mask `edges` marks the candidates. `wanted` is the range of values that the user says are
    links. If it is None, all candidates count, with a warning unless all are 1, since some other
    number may stand for no link.
    """
    if wanted:
        if wanted.words or not wanted.span:
            raise InputError("a matrix holds numbers: give `link_values` as [LOW, HIGH]")
        return edges & (entries >= wanted.span[0]) & (entries <= wanted.span[1]), []
    if (entries[edges] == 1).all():
        return edges, []
    low, high = (float(str(end)) for end in (entries[edges].min(), entries[edges].max()))
    caveat = f"every entry from {low:g} to {high:g} is taken as a link, and only 0 as none"
    return edges, [f"{caveat}: confirm with `{LinkValues((low, high))}`, or narrow that range"]
