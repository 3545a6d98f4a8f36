"""`graph: {kind: file}`: choose the reader, and where two would fit, ask instead of guessing."""

from collections.abc import Callable
from pathlib import Path

from msrpa_ros.errors import InputError
from msrpa_ros.formats.graphs import edge_lists, gml, graphml, matrices, networks
from msrpa_ros.formats.graphs.link_states import truth
from msrpa_ros.formats.graphs.reading import Reading, Settled
from msrpa_ros.formats.tables import unsupported
from msrpa_ros.formats.tables.columns import Choice
from msrpa_ros.formats.tables.table import Table
from msrpa_ros.formats.text import read_bytes
from msrpa_ros.scenario import graph_keys
from msrpa_ros.scenario.fields import Field

KEYS = ("path", "format", "header", "variable", "columns", "names", "skip_hyperedges")
FORMATS = ("edges", "matrix", "npy", "mat", "graphml", "gml")
_BY_SUFFIX = {".npy": "npy", ".mat": "mat", ".graphml": "graphml", ".xml": "graphml", ".gml": "gml"}
_PARSERS = {"graphml": graphml.parse_graphml, "gml": gml.parse_gml}


def read_graph_file(field: Field) -> Reading:
    path = field.get("path").path()
    declared = field.get("format", _BY_SUFFIX.get(path.suffix.lower()))
    form = declared.choice(FORMATS) if declared.given else None
    header, variable = field.get("header"), field.get("variable")
    has_header = header.flag() if header.given else None
    name = variable.text("a variable's name") if variable.given else None
    columns, settled = field.get("columns").columns(2, 2), graph_keys.read_settled(field)

    placed: list[str] = []  # notes that name the file and the line
    with field.get("path").blamed():
        if form in _PARSERS:
            reading = _read_network(path, _PARSERS[form], settled)
        elif form in ("npy", "mat"):
            array = matrices.read_npy(path) if form == "npy" else matrices.read_mat(path, name)
            reading, form = matrices.from_array(array, path.name, settled), "matrix"
        else:
            if form is None:
                unsupported.refuse_other_formats(path)
            reading, form = _read_table(Table(path), form, has_header, columns, settled, placed)
    graph_keys.refuse_idle(field, form, path.name)
    graph, notes, caveats = reading.of(path.name)
    return Reading(graph, placed + notes, caveats)


def _read_network(
    path: Path, parse: Callable[[bytes, Path], networks.Network], settled: Settled
) -> Reading:
    data = read_bytes(path)
    try:
        return networks.from_file(parse(data, path), settled)
    except InputError as error:
        placed = str(error).startswith(str(path))  # as the decoder's are, with their line
        raise error if placed else InputError(f"{path}: {error}") from None


def _read_table(
    table: Table,
    form: str | None,
    has_header: bool | None,
    columns: list[Choice],
    settled: Settled,
    notes: list[str],
) -> tuple[Reading, str]:
    if form:
        forms = [form]
    elif columns or settled.link or edge_lists.edge_header(table):
        forms = ["edges"]
    elif table.width > 3:
        forms = ["matrix"]
    else:  # it may be a tiny matrix; the likelier reading comes first, for its error
        binary = all(cell in ("0", "1") for row in table.head for cell in row.cells)
        forms = ["matrix", "edges"] if binary and has_header is None else ["edges", "matrix"]

    readings, errors = {}, []
    for candidate in forms:
        try:
            if candidate == "matrix":
                reading = matrices.read_matrix(table, has_header, bool(form), settled)
            else:
                reading = edge_lists.read_edges(table, has_header, bool(form), columns, settled)
        except InputError as error:
            errors.append(error)
            table.take_notes()
        else:
            readings[candidate] = reading, table.take_notes()
    if not readings:
        unsupported.refuse_adjacency_list(table)
        raise errors[0]
    if len(readings) > 1 and has_header is None and not _has_diagonal(table):
        raise InputError(
            f"{table.path}: ambiguous: it reads as an edge list and as a matrix: "
            "say `format: edges` or `format: matrix`"
        )
    form = "edges" if "edges" in readings else "matrix"
    reading, found = readings[form]
    notes += found
    return reading, form


def _has_diagonal(table: Table) -> bool:
    rows = table.head[-min(len(table.head) - len(table.titles), table.width) :]
    return any(truth(row.cells[-len(rows) :][number]) for number, row in enumerate(rows))
