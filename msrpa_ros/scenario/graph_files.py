"""`graph: {kind: file}`: choose the reader, and where two would fit, ask instead of guessing."""

from collections.abc import Callable
from pathlib import Path

from msrpa_ros.errors import InputError
from msrpa_ros.formats import edge_lists, gml, graphml, matrices, networks, unsupported
from msrpa_ros.formats.columns import Choice
from msrpa_ros.formats.graph import Graph
from msrpa_ros.formats.link_states import truth
from msrpa_ros.formats.table import Table
from msrpa_ros.formats.text import read_bytes
from msrpa_ros.scenario.fields import Field

KEYS = ("path", "format", "header", "rows", "variable", "columns", "link", "names")
FORMATS = ("edges", "matrix", "npy", "mat", "graphml", "gml")
_BY_SUFFIX = {".npy": "npy", ".mat": "mat", ".graphml": "graphml", ".xml": "graphml", ".gml": "gml"}
_PARSERS = {"graphml": graphml.parse_graphml, "gml": gml.parse_gml}
_APPLIES_TO = {
    "rows": ("matrix",),
    "columns": ("edges",),
    "link": ("edges", *_PARSERS),
    "names": tuple(_PARSERS),
}


def read_graph_file(field: Field, notes: list[str]) -> Graph:
    path = field.get("path").path()
    declared = field.get("format", _BY_SUFFIX.get(path.suffix.lower()))
    form = declared.choice(FORMATS) if declared.given else None
    header, rows, variable, names = map(field.get, ("header", "rows", "variable", "names"))
    has_header = header.flag() if header.given else None
    transposed = rows.given and rows.choice(("senders", "receivers")) == "receivers"
    name = variable.text("a variable's name") if variable.given else None
    label = names.text("id, or an attribute such as label") if names.given else None
    columns, link = field.get("columns").columns(2, 2), field.get("link").column()

    with field.get("path").blamed():
        if form in _PARSERS:
            graph = _read_network(path, _PARSERS[form], label, link, notes)
        elif form in ("npy", "mat"):
            array = matrices.read_npy(path) if form == "npy" else matrices.read_mat(path, name)
            graph, form = matrices.from_array(array, path.name, notes), "matrix"
        else:
            if form is None:
                unsupported.refuse_other_formats(path)
            graph, form = _read_table(Table(path), form, has_header, columns, link, notes)

    for key, forms in _APPLIES_TO.items():
        if form not in forms and field.get(key).given:
            problem = f"applies to {' and '.join(forms)}, but {path.name} is read as {form}"
            raise field.get(key).error(f"{problem}: remove it")
    if form == "matrix" and not rows.given and graph.hears != graph.sends_to:
        notes.append(
            f"{path.name}: entry (i, j) is read as 'i sends to j': "
            "confirm with `rows: senders`, or turn it round with `rows: receivers`"
        )
    return Graph(graph.agents, graph.hears) if transposed else graph


def _read_network(
    path: Path,
    parse: Callable[[bytes, Path], networks.Network],
    names: str | None,
    link: Choice | None,
    notes: list[str],
) -> Graph:
    data = read_bytes(path)
    try:
        graph = networks.from_file(network := parse(data, path), names, link)
    except InputError as error:
        placed = str(error).startswith(str(path))  # as the decoder's are, with their line
        raise error if placed else InputError(f"{path}: {error}") from None
    notes += [f"{path.name}: {note}" for note in network.notes]
    return graph


def _read_table(
    table: Table,
    form: str | None,
    has_header: bool | None,
    columns: list[Choice],
    link: Choice | None,
    notes: list[str],
) -> tuple[Graph, str]:
    if form:
        forms = [form]
    elif columns or link or edge_lists.edge_header(table):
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
                graph = matrices.read_matrix(table, has_header, bool(form))
            else:
                graph = edge_lists.read_edges(table, has_header, bool(form), columns, link)
        except InputError as error:
            errors.append(error)
            table.take_notes()
        else:
            readings[candidate] = graph, table.take_notes()
    if not readings:
        unsupported.refuse_adjacency_list(table)
        raise errors[0]
    if len(readings) > 1 and has_header is None and not _has_diagonal(table):
        raise InputError(
            f"{table.path}: ambiguous: it reads as an edge list and as a matrix: "
            "say `format: edges` or `format: matrix`"
        )
    form = "edges" if "edges" in readings else "matrix"
    graph, found = readings[form]
    notes += found
    return graph, form


def _has_diagonal(table: Table) -> bool:
    rows = table.head[-min(len(table.head) - len(table.titles), table.width) :]
    return any(truth(row.cells[-len(rows) :][number]) for number, row in enumerate(rows))
