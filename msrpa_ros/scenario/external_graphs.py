"""Reads a graph that comes from outside the scenario: from a file, or from a Python object.

This module reads the keys that say how the graph is meant, and chooses the reader in
formats/graphs. Where two readers would fit a file, it asks the user instead of guessing.

A graph's *form* is the way in which it is read: edges, matrix, graphml, gml or networkx.
"""

from pathlib import Path

from msrpa_ros.errors import InputError
from msrpa_ros.formats.graphs import edge_lists, matrices, networks
from msrpa_ros.formats.graphs.link_states import AUTO, read_truth, read_value
from msrpa_ros.formats.graphs.reading import LinkValues, Reading, Settled
from msrpa_ros.formats.tables.columns import NONE, Choice
from msrpa_ros.formats.tables.table import Table, refuse_adjacency_list, refuse_other_formats
from msrpa_ros.formats.text import read_bytes
from msrpa_ros.scenario.fields import Field

#: The keys under `graph` that only a file takes.
FILE_KEYS = ("path", "format", "header", "variable", "columns", "names", "skip_hyperedges")
#: The keys under `graph` that both a file and a Python object take.
SHARED_KEYS = ("directed", "rows", "link", "link_values", "agents")
_FORMATS = ("edges", "matrix", "npy", "mat", "graphml", "gml")
_BY_SUFFIX = {".npy": "npy", ".mat": "mat", ".graphml": "graphml", ".xml": "graphml", ".gml": "gml"}
_PARSERS = {"graphml": networks.parse_graphml, "gml": networks.parse_gml}
#: The forms of graph on which each of these keys has an effect.
_APPLIES_TO = {
    "rows": ("matrix",),
    "columns": ("edges",),
    "link": ("edges", "graphml", "gml", "networkx"),
    "names": ("graphml", "gml"),
    "skip_hyperedges": ("graphml",),
}
_OBJECTS = "a networkx graph or a square array"


def read_object(field: Field) -> Reading:
    """Read `graph: {kind: python, object: ...}`, whose object is a networkx graph or an array."""
    if not (form := _detect_form(field.get("object").raw)):
        raise field.get("object").ask_for(f"{_OBJECTS}, in Python")
    _refuse_unused_keys(field, form, "the object")
    return _convert_object(field.get("object"), _read_settled(field))


def read_bare_object(field: Field) -> Reading:
    """Read a scenario's `graph` that was given in Python directly as a networkx graph or an array.

    That form has no room for settings such as `link`, so an error or a warning that asks for one
    also shows the longer form, `{'kind': 'python', 'object': ...}`.
    """
    if not _detect_form(field.raw):
        or_object = f", or in Python {_OBJECTS}" if field.given else ""
        raise field.ask_for(f"a graph, such as {{kind: circulant, n: 14, k: 5}}{or_object}")
    where = " (such keys go in graph={'kind': 'python', 'object': ..., ...})"
    try:
        graph, notes, caveats = _convert_object(field, Settled())
    except InputError as error:
        raise InputError(f"{error}{where if '`link' in str(error) else ''}") from None
    return Reading(field.keep(graph), notes, [caveat + where for caveat in caveats])


def _detect_form(raw: object) -> str | None:
    """Return "networkx" for a networkx graph, "matrix" for an array, and None for anything else."""
    if isinstance(raw, type):
        return None
    if hasattr(raw, "adjacency"):
        return "networkx"
    return "matrix" if hasattr(raw, "nonzero") else None


def _convert_object(field: Field, settled: Settled) -> Reading:
    """Convert the networkx graph or the array in `field` to a `Graph`, with remarks for the user.

    `settled` holds the user's settings on how to read it, such as which edges count.
    """
    with field.blame():
        if _detect_form(field.raw) == "networkx":
            return networks.from_networkx(field.raw, settled).prefix_with("graph")
        return matrices.from_array(field.raw, "the array", settled).prefix_with("the array")


def read_file(field: Field) -> Reading:
    """Read the graph in the file that a scenario names as `graph: {kind: file, path: ...}`.

    The file's format is the `format` setting if given, or else is told from its suffix or content.
    """
    path = field.get("path").as_path()
    declared = field.get("format", _BY_SUFFIX.get(path.suffix.lower()))
    form = declared.as_choice(_FORMATS) if declared.given else None
    has_header = field.read_optional("header", Field.as_flag)
    name = field.read_optional("variable", Field.as_text, "a variable's name")
    columns, settled = field.get("columns").as_columns(2, 2), _read_settled(field)

    with field.get("path").blame():
        if form in _PARSERS:
            reading = _read_network(path, form, settled).prefix_with(path.name)
        elif form in ("npy", "mat"):
            array = matrices.read_npy(path) if form == "npy" else matrices.read_mat(path, name)
            reading, form = (
                matrices.from_array(array, path.name, settled).prefix_with(path.name),
                "matrix",
            )
        else:
            if form is None:
                refuse_other_formats(path)
            reading, form = _read_table(Table(path), form, has_header, columns, settled)
    _refuse_unused_keys(field, form, path.name)
    return reading


def _read_network(path: Path, form: str, settled: Settled) -> Reading:
    """Read a graph from a file whose `form` is "graphml" or "gml". Errors begin with its path.

    `settled` holds the user's settings on how to read it, such as which attribute names the agents.
    """
    try:
        return networks.from_file(_PARSERS[form](read_bytes(path), path), settled)
    except InputError as error:
        has_path = str(error).startswith(str(path))  # as the decoder's errors do, with their line
        raise error if has_path else InputError(f"{path}: {error}") from None


def _read_table(
    table: Table, form: str | None, has_header: bool | None, columns: list[Choice], settled: Settled
) -> tuple[Reading, str]:
    """Read a table as an edge list or an adjacency matrix. Return the graph, and which it was.

    `form` is "edges" or "matrix", as is the second result. `form` and `has_header` are None if the
    user did not say, and are then found from the content. `columns` are the user's choice of sender
    and receiver, if any, and `settled` holds their other settings for the graph.
    """
    if form:
        forms = [form]
    elif columns or settled.link or edge_lists.find_edge_header(table):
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
        else:  # the table's own notes name the file already, with the line
            graph, notes, caveats = reading.prefix_with(table.path.name)
            readings[candidate] = Reading(graph, table.take_notes() + notes, caveats)
    if not readings:
        refuse_adjacency_list(table)
        raise errors[0]
    if len(readings) > 1 and has_header is None and not _has_diagonal(table):
        raise InputError(
            f"{table.path}: ambiguous: it reads as an edge list and as a matrix: "
            "say `format: edges` or `format: matrix`"
        )
    form = "edges" if "edges" in readings else "matrix"
    return readings[form], form


def _has_diagonal(table: Table) -> bool:
    """Tell whether the table, if it were read as a matrix, would have an agent send to itself."""
    rows = table.head[-min(len(table.head) - len(table.titles), table.width) :]
    return any(read_truth(row.cells[-len(rows) :][number]) for number, row in enumerate(rows))


def _read_settled(field: Field) -> Settled:
    """Read the settings in a scenario's `graph` section that say how to interpret a file or object.

    They spare the reader guesses, such as whether edges are one-way, or a matrix's rows are
    senders.
    """
    link = field.get("link").as_column()
    return Settled(
        directed=field.read_optional("directed", Field.as_flag),
        rows=field.read_optional("rows", Field.as_choice, ("senders", "receivers")),
        link=None if link == AUTO else link,
        link_by_names=link == AUTO,
        link_values=field.read_optional("link_values", _read_link_values),
        names=field.read_optional("names", Field.as_text, "id, or an attribute such as label"),
        skip_hyperedges=field.get("skip_hyperedges", False).as_flag(),
        lists_agents=field.get("agents").given,
    )


def _read_link_values(field: Field) -> LinkValues:
    """Read the graph's `link_values`: the values of an edge's data that mean a working link.

    The setting lists the lowest and the highest such number, or words such as `good`, or both.
    """
    what = "the lowest and the highest number that is a link, as in [1, 50], or words, as in [good]"
    items = field.raw if isinstance(field.raw, list | tuple) else []
    values = list(map(read_value, items))
    numbers = [value for value in values if not isinstance(value, str)]
    nested = any(isinstance(item, list | tuple | dict | None) for item in items)
    if nested or not values or len(numbers) not in (0, 2) or numbers != sorted(numbers):
        raise field.ask_for(what)
    words = tuple(value for value in values if isinstance(value, str))
    return LinkValues((numbers[0], numbers[1]) if numbers else None, words)


def _refuse_unused_keys(field: Field, form: str, source: str) -> None:
    """Raise an InputError for a setting under `graph` that has no effect on a graph of this `form`.

    `form` is how the graph is read: "edges", "matrix", "graphml", "gml" or "networkx". `source` is
    what the error calls the file or the object.
    """
    for key, forms in _APPLIES_TO.items():
        if form not in forms:
            problem = f"applies to {' and '.join(forms)}, but {source} is read as {form}"
            field.get(key).forbid(f"{problem}: remove it")
    if form != "matrix" and field.get("link").raw in (None, NONE, AUTO):
        reason = "needs the column or attribute that has these values: add `link: NAME`"
        field.get("link_values").forbid(reason)
