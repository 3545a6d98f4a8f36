"""A table as a list of edges: sender, receiver, and perhaps whether the link exists."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, takewhile
from operator import itemgetter
from typing import NamedTuple

from msrpa_ros.errors import InputError, quote
from msrpa_ros.formats import limits
from msrpa_ros.formats.graph import AgentId, Edge, Graph, check_size, self_loop
from msrpa_ros.formats.graphs.link_states import EdgeData, attributes_in
from msrpa_ros.formats.graphs.reading import Reading, Settled, as_list, direction_caveats, one_way
from msrpa_ros.formats.tables.columns import NONE, Choice, Columns, named_header, role, simplified
from msrpa_ros.formats.tables.table import Row, Table
from msrpa_ros.formats.text import WHOLE_NUMBER

_SUFFIXES = ("", "node", "agent", "robot", "id", "name")
_SENDERS, _RECEIVERS = (
    [word + suffix for word in words.split() for suffix in _SUFFIXES]
    for words in (
        "from source src sender transmitter origin tx hears",
        "to target dst dest destination receiver rx",
    )
)
_TWO_WAY = {"undirected": True, "directed": False}
_MOST_REMEMBERED = 1000
_SETTLE = "say `header: true` or `header: false`"


class _Listing(NamedTuple):
    graph: Graph
    #: How many rows list it, and how many of those do not give their direction.
    rows: int
    unsaid: int
    #: Each way in which an agent is written.
    spellings: list[str]


def edge_header(table: Table) -> Row | None:
    """Return a header that names senders and receivers, if there is one."""
    header = named_header(table, {*_SENDERS, *_RECEIVERS}, least=2)
    names = set(map(simplified, header.cells if header else ()))
    return None if names.isdisjoint(_SENDERS) or names.isdisjoint(_RECEIVERS) else header


def read_edges(
    table: Table,
    has_header: bool | None,
    declared: bool,
    chosen: Sequence[Choice],
    settled: Settled,
) -> Reading:
    """Read edges. `declared` means that the user has said that the table is an edge list."""
    names = {simplified(choice) for choice in chosen if isinstance(choice, str)}
    header = named_header(table, names, len(names)) if names else None
    familiar = None if has_header is False else header or edge_header(table)
    if not familiar and has_header and not table.titles and table.head[0].cells[0].isdigit():
        columns = Columns(table, None)
        columns.after = table.head[0].line  # the counts of agents and edges
    else:
        columns = Columns(table, familiar or _unfamiliar_header(table, has_header, chosen))
    check_size(0, table.more_rows_than(limits.EDGES, columns.after))
    ends = columns.find_all(chosen) or _ends(columns, bool(familiar))
    link, others = settled.link, _others(columns, ends)
    if link and link != NONE and not _is_in_braces(columns, link):
        others = {(column := columns.find(link)): columns.choice(column)}
        settled = replace(settled, link=others[column])
    data = EdgeData(settled, columns)

    rows = columns.rows(padded=bool(familiar or chosen))
    graph, count, unsaid, spellings = _graph(
        columns, rows, ends, {} if link == NONE else others, data
    )
    if not columns.names and has_header is None:
        _refuse_counts(columns, graph, count)
    if others and not (familiar or chosen or declared or has_header or link):
        _refuse_more_receivers(columns, graph, *others)
    try:
        _, notes, caveats = data.reading(graph)
    except InputError as error:
        raise columns.error(str(error)) from None

    if columns.names and not (familiar or chosen) and one_way(graph, settled):
        said = [columns.choice(end) for end in ends]
        caveats.append(
            f"column {columns.listed(ends[:1])} is taken as the sender: confirm with "
            f"`columns: {as_list(said)}`, or turn it round with `columns: {as_list(said[::-1])}`"
        )
    if unsaid:
        caveats += direction_caveats(graph, settled)
    if not settled.lists_agents and len(spellings) > len(graph.agents):
        caveats += _merged(spellings)
    if link is not None:  # or else a caveat names the other columns
        used = [column for column, key in others.items() if key == settled.link != NONE]
        columns.report({"sender and receiver": ends, "what tells of the link": used})
    return Reading(graph, notes, caveats)


def _unfamiliar_header(table: Table, said: bool | None, chosen: Sequence[Choice]) -> Row | None:
    rows = table.head[len(table.titles) :]
    if not rows or said is False:
        return None
    if said or not (rows[0].cells[0] or chosen):  # pandas heads its index with a blank
        return rows[0]
    ends = [choice - 1 for choice in chosen if isinstance(choice, int)] or [0, 1]
    wordy = list(takewhile(lambda row: table.is_words(row.cells), rows))
    if not wordy or len(rows) == 1:
        return None
    below = [cell for row in rows[len(wordy) :] for c, cell in enumerate(row.cells) if c in ends]
    if len(wordy) <= 2 and below and all(map(table.is_number, below)):
        table.note(wordy[-1], f"read as a header: {quote(' '.join(wordy[-1].cells))}")
        return wordy[-1]
    first = {cell for column, cell in enumerate(rows[0].cells) if column in ends}
    others = table.rows(rows[0].line, table.width, padded=True)
    if first.isdisjoint(cell for row in others for cell in row.cells):
        problem = f"{quote(list(rows[0].cells))} may be a header or an edge"
        raise table.error(rows[0], f"ambiguous: {problem}: {_SETTLE}")
    return None


def _ends(columns: Columns, familiar: bool) -> list[int]:
    """Return the columns of senders and receivers."""
    present = set(map(simplified, columns.names))
    sender, receiver = (
        next((columns.called(word) for word in words if word in present), None)
        for words in (_SENDERS, _RECEIVERS)
    )
    if familiar and sender is not None and receiver is not None:
        return [sender, receiver]
    first = int(bool(columns.names) and not columns.names[0])
    if not 2 <= columns.width - first <= 3:
        raise columns.error(
            f"has the columns {columns.listed(range(columns.width))}: "
            "choose sender and receiver with `columns`, or head them from and to"
        )
    backwards = sender == first + 1 or receiver == first
    return [first + 1, first] if backwards else [first, first + 1]


def _others(columns: Columns, ends: list[int]) -> dict[int, Choice]:
    """Return the further columns but for pandas' index, each with the way to choose it."""
    index = [0] if columns.names[:1] in ([""], ["Unnamed: 0"]) else []
    return {c: columns.choice(c) for c in range(columns.width) if c not in ends + index}


def _is_in_braces(columns: Columns, link: Choice) -> bool:
    return isinstance(link, str) and any(row.attributes for row in columns.head)


def _graph(
    columns: Columns,
    rows: Iterator[Row],
    ends: list[int],
    others: dict[int, Choice],
    data: EdgeData,
) -> _Listing:
    """Read the rows. This loop may run ten million times."""
    table, (sender, receiver) = columns.table, ends
    kind = columns.called("type", "link")  # Gephi's
    receivers: dict[AgentId, list[AgentId]] = {}
    spelt: dict[str, tuple[AgentId, list[AgentId]]] = {}

    def meet(row: Row, column: int) -> tuple[AgentId, list[AgentId]]:
        agent = table.agent(row, column)
        spelt[row.cells[column]] = found = agent, receivers.setdefault(agent, [])
        check_size(len(receivers), 0)
        return found

    def named_like_comments() -> Iterator[Row]:
        for row in list(table.commented.values()):
            if row.cells[0] in spelt:
                yield table.commented.pop(row.line)

    data_of = itemgetter(*others) if others else len
    harmless: set[object] = set()  # data that was on a link before, and would add nothing

    def is_link(row: Row, edge: Edge, two_way: bool | None) -> bool:
        if (cells := (data_of(row.cells), row.attributes)) in harmless:
            return True
        said = attributes_in(row.attributes) if row.attributes else {}
        for column, key in others.items():
            if column != kind or two_way is None:
                said[key] = row.cells[column]
        try:
            found = data.is_link(edge, bool(two_way), said, row.line)
        except InputError as error:
            raise table.error(row, str(error)) from None
        if found and len(harmless) < _MOST_REMEMBERED:
            harmless.add(cells)
        return found

    count, unsaid, known, judged = 0, 0, spelt.get, bool(others) or data.is_chosen
    for row in chain(rows, named_like_comments()):
        count += 1
        _, cells, attributes = row
        a, out = known(cells[sender]) or meet(row, sender)
        b, back = known(cells[receiver]) or meet(row, receiver)
        two_way = None if kind is None else _TWO_WAY.get(cells[kind].lower())
        if (judged or attributes) and not is_link(row, (a, b), two_way):
            continue
        if out is back:
            raise table.error(row, str(self_loop(a)))
        out.append(b)
        if two_way is None:
            unsaid += 1
        elif two_way:
            back.append(a)
    for title in table.titles if not columns.names else ():
        if len(title.cells) > 2 and all(cell in spelt for cell in title.cells[1:]):
            raise table.error(title, f"has {len(title.cells)} agents: give each edge a row")
    return _Listing(Graph.of_adjacency(receivers), count, unsaid, list(spelt))


def _merged(spellings: list[str]) -> list[str]:
    """Point out ids that differ in their leading zeros only, and are therefore one agent."""
    first: dict[int, str] = {}
    for cell in filter(WHOLE_NUMBER.fullmatch, spellings):
        if (other := first.setdefault(int(cell), cell)) != cell:
            mend = "confirm by listing the `agents`, or rename one"
            return [f"{quote(other)} and {quote(cell)} are read as one agent, {int(cell)}: {mend}"]
    return []


def _refuse_counts(columns: Columns, graph: Graph, rows: int) -> None:
    """Many collections of graphs put the numbers of agents and of edges first."""
    first = columns.head[0]
    if len(first.cells) == 2 and all(cell.isdecimal() for cell in first.cells) and rows > 2:
        agents, edges = map(int, first.cells)
        extra = [a for a in (agents, edges) if len(graph.senders(a) + graph.receivers(a)) == 1]
        if rows - 1 in (edges, 2 * edges) and agents >= len(graph.agents) - len(extra):
            problem = f"'{agents} {edges}' may be an edge, or count the agents and edges"
            raise columns.table.error(first, f"ambiguous: {problem}: {_SETTLE}")


def _refuse_more_receivers(columns: Columns, graph: Graph, column: int) -> None:
    if columns.names and role(columns.names[column]):
        return
    agents, third = set(map(str, graph.agents)), set()
    for row in columns.rows(padded=False):
        third.add(row.cells[column])
        if row.cells[column] not in agents:
            return
    if len(third) > 1:
        raise InputError(
            f"{columns.table.path}: ambiguous: the third column may hold weights, or more "
            "receivers as in an adjacency list: say `format: edges`, or give each edge a row"
        )
