"""`graph: {kind: file}`: choose the reader, and where two would fit, ask instead of guessing.

The keys that settle how a graph from a file or from Python is read.
"""

from collections.abc import Callable
from pathlib import Path

from msrpa_ros.errors import InputError
from msrpa_ros.formats.graphs import edge_lists, matrices, networks
from msrpa_ros.formats.graphs.link_states import AUTO, read_value, truth
from msrpa_ros.formats.graphs.reading import LinkValues, Reading, Settled
from msrpa_ros.formats.tables.columns import NONE, Choice
from msrpa_ros.formats.tables.table import Table, refuse_adjacency_list, refuse_other_formats
from msrpa_ros.formats.text import read_bytes
from msrpa_ros.scenario.fields import Field

#: Those that files and Python's objects share.
GRAPH_KEYS = ("directed", "rows", "link", "link_values", "agents")
_APPLIES_TO = {
    "rows": ("matrix",),
    "columns": ("edges",),
    "link": ("edges", "graphml", "gml", "networkx"),
    "names": ("graphml", "gml"),
    "skip_hyperedges": ("graphml",),
}


def read_settled(field: Field) -> Settled:
    directed, rows, names = map(field.get, ("directed", "rows", "names"))
    link = field.get("link").column()
    return Settled(
        directed=directed.flag() if directed.given else None,
        rows=rows.choice(("senders", "receivers")) if rows.given else None,
        link=None if link == AUTO else link,
        link_by_names=link == AUTO,
        link_values=_link_values(field.get("link_values")),
        names=names.text("id, or an attribute such as label") if names.given else None,
        skip_hyperedges=field.get("skip_hyperedges", False).flag(),
        lists_agents=field.get("agents").given,
    )


def refuse_idle(field: Field, form: str, source: str) -> None:
    """Refuse a key that has no effect on a graph of this `form`."""
    for key, forms in _APPLIES_TO.items():
        if form not in forms and field.get(key).given:
            problem = f"applies to {' and '.join(forms)}, but {source} is read as {form}"
            raise field.get(key).error(f"{problem}: remove it")
    values = field.get("link_values")
    if values.given and form != "matrix" and field.get("link").raw in (None, NONE, AUTO):
        raise values.error("needs the column or attribute that has these values: add `link: NAME`")


def _link_values(field: Field) -> LinkValues | None:
    if not field.given:
        return None
    what = "the lowest and the highest number that is a link, as in [1, 50], or words, as in [good]"
    items = field.raw if isinstance(field.raw, list | tuple) else []
    values = list(map(read_value, items))
    numbers = [value for value in values if not isinstance(value, str)]
    nested = any(isinstance(item, list | tuple | dict | None) for item in items)
    if nested or not values or len(numbers) not in (0, 2) or numbers != sorted(numbers):
        raise field.expected(what)
    words = tuple(value for value in values if isinstance(value, str))
    return LinkValues((numbers[0], numbers[1]) if numbers else None, words)


FILE_KEYS = ("path", "format", "header", "variable", "columns", "names", "skip_hyperedges")
FORMATS = ("edges", "matrix", "npy", "mat", "graphml", "gml")
_BY_SUFFIX = {".npy": "npy", ".mat": "mat", ".graphml": "graphml", ".xml": "graphml", ".gml": "gml"}
_PARSERS = {"graphml": networks.parse_graphml, "gml": networks.parse_gml}


def read_graph_file(field: Field) -> Reading:
    path = field.get("path").path()
    declared = field.get("format", _BY_SUFFIX.get(path.suffix.lower()))
    form = declared.choice(FORMATS) if declared.given else None
    header, variable = field.get("header"), field.get("variable")
    has_header = header.flag() if header.given else None
    name = variable.text("a variable's name") if variable.given else None
    columns, settled = field.get("columns").columns(2, 2), read_settled(field)

    placed: list[str] = []  # notes that name the file and the line
    with field.get("path").blamed():
        if form in _PARSERS:
            reading = _read_network(path, _PARSERS[form], settled)
        elif form in ("npy", "mat"):
            array = matrices.read_npy(path) if form == "npy" else matrices.read_mat(path, name)
            reading, form = matrices.from_array(array, path.name, settled), "matrix"
        else:
            if form is None:
                refuse_other_formats(path)
            reading, form = _read_table(Table(path), form, has_header, columns, settled, placed)
    refuse_idle(field, form, path.name)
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
        refuse_adjacency_list(table)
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
