"""A table as a list of edges: sender, receiver, and perhaps a weight."""

from msrpa_ros.errors import InputError, shown
from msrpa_ros.scenario.graph import Edge, Graph, self_loop
from msrpa_ros.scenario.table import Row, Table

_SUFFIXES = ("", "node", "agent", "robot", "id")
_SENDERS = {
    word + suffix for word in ("from", "source", "src", "sender", "tx") for suffix in _SUFFIXES
}
_RECEIVERS = {
    word + suffix
    for word in ("to", "target", "dst", "dest", "destination", "receiver", "rx")
    for suffix in _SUFFIXES
}


def edge_header(table: Table) -> tuple[list[str], list[Row]]:
    """Return a header that names senders and receivers, if there is one, and the rows below."""
    header, rows = table.named_header(_SENDERS | _RECEIVERS, least=2)
    if _SENDERS.isdisjoint(header) or _RECEIVERS.isdisjoint(header):
        return [], table.rows
    return header, rows


def read_edges(table: Table, has_header: bool | None, declared: bool) -> Graph:
    """Read edges. `declared` means that the user has said that the table is an edge list."""
    header, rows = ([], table.rows) if has_header is False else edge_header(table)
    if header:
        sender, receiver = (
            next(column for column, name in enumerate(header) if name in words)
            for words in (_SENDERS, _RECEIVERS)
        )
        weight = header.index("weight") if "weight" in header else None
        width = len(header)
        for row in rows:  # a last column that is not used may be blank
            row.cells.extend([""] * (width - len(row.cells)))
    else:
        sender = 0 if table.rows[0].cells[0] else 1  # pandas heads its index with a blank
        rows = table.rows[1 if sender else _header_rows(table, has_header) :]
        receiver, width = sender + 1, table.width
        weight = sender + 2 if width > sender + 2 else None
        if not 2 <= width - sender <= 3:
            raise table.error(
                table.rows[0],
                f"has {width} columns: give sender and receiver, or head those from and to",
            )
    table.require_width(rows, width)

    edges: list[Edge] = []
    for row in rows:
        edge = (table.agent(row, sender), table.agent(row, receiver))
        if edge[0] == edge[1]:
            raise table.error(row, str(self_loop(edge[0])))
        if weight is not None and table.number(row, weight) <= 0:
            raise table.error(row, "ambiguous: a weight of 0 or less may be no edge: drop the row")
        edges.append(edge)
        if "type" in header and row.cells[header.index("type")].lower() == "undirected":  # Gephi
            edges.append((edge[1], edge[0]))
    graph = Graph.of(edges)

    if weight is not None and not (header or declared or has_header):
        third = {row.cells[weight] for row in rows}
        if len(third) > 1 and third <= set(map(str, graph.agents)):
            raise InputError(
                f"{table.path}: ambiguous: the third column may hold weights or more receivers: "
                "say `format: edges` for weights, or give each edge a row"
            )
    return graph


def _header_rows(table: Table, has_header: bool | None) -> int:
    """Count the rows that head a table whose header, if any, has no familiar names."""
    if has_header is not None:
        return int(has_header)
    words = len(table.leading_words())
    first, rest = table.rows[0], table.rows[1:]
    if not words or not rest:
        return 0
    if words <= 2 and words < len(table.rows):
        below = (cell for row in table.rows[words:] for cell in row.cells)
        if all(map(table.is_number, below)):
            table.note(table.rows[words - 1], "read as a header: sender first, then receiver")
            return words
    if set(first.cells[:2]).isdisjoint(cell for row in rest for cell in row.cells):
        raise table.error(
            first,
            f"ambiguous: {shown(first.cells)} may be a header or an edge: "
            "say `header: true` or `header: false`",
        )
    return 0
