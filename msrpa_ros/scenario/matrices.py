"""Adjacency matrices. An entry other than 0 in row i and column j is an edge from i to j."""

import io
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from msrpa_ros.errors import InputError, advice, listed, shown
from msrpa_ros.scenario import limits
from msrpa_ros.scenario.graph import Graph, check_size, self_loop
from msrpa_ros.scenario.names import AgentId
from msrpa_ros.scenario.table import Row, Table
from msrpa_ros.scenario.text import read_bytes

_PLAIN = {"0": 0.0, "1": 1.0, "false": 0.0, "true": 1.0}
_NEGATIVE = "is negative, as in a Laplacian: give the adjacency matrix"


def read_matrix(table: Table) -> Graph:
    """Read a square table, which may name its agents above it, beside it, or both."""
    rows, width = table.rows, table.width
    corner = rows[0].cells[0]
    both = len(rows) == width and not (table.is_number(corner) or corner.lower() in _PLAIN)
    above, beside = both or len(rows) == width + 1, both or len(rows) == width - 1
    table.require_width(rows, width)
    if not (above or beside or len(rows) == width):
        raise InputError(
            f"{table.path}: {len(rows)} rows of {width} cells are neither a square matrix nor an "
            "edge list: complete the matrix, or head the edges' columns from and to"
        )
    body = rows[above:]
    senders = [table.agent(row, 0) for row in body] if beside else []
    receivers = _labels(table, rows[0], int(beside)) if above else []
    if beside and not above and table.titles:  # R leaves out the corner, so its header is short
        labels = table.titles[-1]
        if sorted(labels.cells) == sorted(row.cells[0] for row in body):
            receivers = _labels(table, labels, 0)
    senders = senders or receivers or list(range(1, len(body) + 1))
    receivers = receivers or senders
    if len(set(senders)) < len(senders) or set(senders) != set(receivers):
        named = f"{listed(receivers)} above it and {listed(senders)} beside it"
        mend = "make it square, with each agent named once on both sides or on neither"
        raise table.error(rows[0], f"the matrix is not square, or names {named}: {mend}")

    adjacency: dict[AgentId, list[AgentId]] = {sender: [] for sender in senders}
    for sender, row in zip(senders, body, strict=True):
        for column, receiver in enumerate(receivers, start=int(beside)):
            entry = _PLAIN.get(row.cells[column].lower())
            entry = table.number(row, column) if entry is None else entry
            if entry < 0:
                raise table.error(row, f"the entry in column {column + 1} {_NEGATIVE}")
            if entry and sender == receiver:
                raise table.error(row, f"{self_loop(sender)} by zeroing the diagonal")
            if entry:
                adjacency[sender].append(receiver)
    return Graph.of_adjacency(adjacency)


def _labels(table: Table, row: Row, first: int) -> list[AgentId]:
    return [table.agent(row, column) for column in range(first, len(row.cells))]


def read_npy(path: Path) -> Any:
    import numpy

    data = read_bytes(path)
    try:
        return numpy.lib.format.read_array(io.BytesIO(data), allow_pickle=False)
    except (ValueError, MemoryError) as error:
        raise InputError(f"{path}: {error}: write an array of numbers with numpy.save") from None


def read_mat(path: Path, variable: str | None) -> Any:
    try:
        from scipy.io import loadmat, whosmat
    except ImportError:
        raise InputError(f"{path}: .mat files need SciPy: install it, or save as CSV") from None

    data = read_bytes(path)
    try:
        found = {name: (shape, kind) for name, shape, kind in whosmat(io.BytesIO(data))}
        squares = [name for name, (shape, _) in found.items() if shape == (shape[0],) * 2 != (1, 1)]
        if variable is None and len(squares) != 1:
            raise InputError(
                f"{path}: ambiguous: it holds {listed(found)}: choose one with `variable: NAME`"
            )
        variable = variable or squares[0]
        if variable not in found:
            raise InputError(f"{path}: has no {shown(variable)}: {advice(variable, found)}")
        (count, *_), kind = found[variable]
        if kind != "sparse" and count**2 > limits.DATA_BYTES:
            raise InputError(f"{path}: {variable} is past the size limit: save it as sparse")
        return loadmat(io.BytesIO(data), variable_names=[variable])[variable]
    except InputError:
        raise
    except Exception as error:  # SciPy raises all sorts on a damaged file
        raise InputError(f"{path}: {error}: write it with save(..., '-v7'), or as CSV") from None


def from_array(array: Any, path: Path) -> Graph:
    """Read a dense or sparse square array. Its agents are 1 to n."""
    import numpy

    shape: Sequence[int] = array.shape
    if len(shape) != 2 or shape[0] != shape[1] or array.dtype.kind not in "biuf":
        raise InputError(f"{path}: holds {array.dtype} of shape {shape}: give a square matrix")
    rows, columns = array.nonzero()
    check_size(shape[0], len(rows))
    entries = numpy.asarray(array[rows, columns]).ravel() if len(rows) else rows
    for wrong, problem in (
        (~numpy.isfinite(entries), "is not finite: write 0 for no edge"),
        (entries < 0, _NEGATIVE),
        (rows == columns, "is a self-loop: zero the diagonal"),
    ):
        for at in wrong.nonzero()[0][:1]:
            raise InputError(f"{path}: the entry ({rows[at] + 1}, {columns[at] + 1}) {problem}")
    edges = zip((rows + 1).tolist(), (columns + 1).tolist(), strict=True)
    return Graph.of(edges, range(1, shape[0] + 1))
