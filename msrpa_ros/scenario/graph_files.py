"""`graph: {kind: file}`: choose the reader, and where two would fit, ask instead of guessing."""

from pathlib import Path

from msrpa_ros.errors import InputError
from msrpa_ros.scenario import edge_lists, matrices, networks
from msrpa_ros.scenario.fields import Field
from msrpa_ros.scenario.graph import Graph
from msrpa_ros.scenario.table import Table

KEYS = ("path", "format", "header", "rows", "variable")
FORMATS = ("edges", "matrix", "npy", "mat", "graphml", "gml")
_BY_SUFFIX = {".npy": "npy", ".mat": "mat", ".graphml": "graphml", ".xml": "graphml", ".gml": "gml"}
_UNREAD = (".xlsx", ".xls", ".ods", ".npz", ".mtx", ".json", ".dot", ".gv", ".gexf", ".adjlist")


def read_graph_file(field: Field, notes: list[str]) -> Graph:
    path = field.get("path").path()
    declared = field.get("format", _BY_SUFFIX.get(path.suffix.lower()))
    form = declared.choice(FORMATS) if declared.given else None
    header, rows, variable = field.get("header"), field.get("rows"), field.get("variable")
    has_header = header.flag() if header.given else None
    transposed = rows.given and rows.choice(("senders", "receivers")) == "receivers"
    name = variable.text("a variable's name") if variable.given else None

    with field.get("path").blamed():
        if form == "graphml":
            graph = networks.read_graphml(path)
        elif form == "gml":
            graph = networks.read_gml(path)
        elif form in ("npy", "mat"):
            array = matrices.read_npy(path) if form == "npy" else matrices.read_mat(path, name)
            graph, form = matrices.from_array(array, path), "matrix"
        else:
            graph, form = _read_table(path, form, has_header, notes)

    if form != "matrix" and rows.given:
        raise rows.error(f"applies to matrices, but {path.name} is read as {form}: remove it")
    if form == "matrix" and not rows.given and graph.hears != graph.sends_to:
        notes.append(
            f"{path.name}: entry (i, j) is read as 'i sends to j': "
            "confirm with `rows: senders`, or turn it round with `rows: receivers`"
        )
    return Graph(graph.agents, graph.hears) if transposed else graph


def _read_table(
    path: Path, form: str | None, has_header: bool | None, notes: list[str]
) -> tuple[Graph, str]:
    if form is None and path.suffix.lower() in _UNREAD:
        raise InputError(f"{path}: {path.suffix} files are not read: save it as CSV or GraphML")
    table = Table(path)
    if form:
        forms = [form]
    elif has_header is not None or edge_lists.edge_header(table)[0]:
        forms = ["edges"]
    elif table.width > 3:
        forms = ["matrix"]
    else:  # it may be a tiny matrix; the likelier reading comes first, for its error
        binary = all(cell in ("0", "1") for row in table.rows for cell in row.cells)
        forms = ["matrix", "edges"] if binary else ["edges", "matrix"]

    readings, errors = [], []
    for candidate in forms:
        try:
            if candidate == "matrix":
                readings.append((matrices.read_matrix(table), candidate))
            else:
                readings.append((edge_lists.read_edges(table, has_header, bool(form)), candidate))
        except InputError as error:
            errors.append(error)
    if not readings:
        raise errors[0]
    if len(readings) > 1:
        raise InputError(
            f"{path}: ambiguous: it reads as an edge list and as a matrix: "
            "say `format: edges` or `format: matrix`"
        )
    notes += table.notes
    return readings[0]
