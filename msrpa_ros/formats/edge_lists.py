"""A table as a list of edges: sender, receiver, and perhaps whether the link exists."""

from collections.abc import Iterator, Sequence
from itertools import chain, takewhile

from msrpa_ros.errors import InputError, counted, shown
from msrpa_ros.formats import limits
from msrpa_ros.formats.agent_ids import AgentId
from msrpa_ros.formats.columns import NONE, Choice, Columns, named_header, role, simplified
from msrpa_ros.formats.graph import Graph, check_size, self_loop
from msrpa_ros.formats.link_states import (
    AMOUNT,
    FLAG,
    OTHER,
    attributes_in,
    is_flags,
    is_up,
    sense_of,
    truth,
)
from msrpa_ros.formats.table import Row, Table

_SUFFIXES = ("", "node", "agent", "robot", "id", "name")
_SENDERS, _RECEIVERS = (
    [word + suffix for word in words.split() for suffix in _SUFFIXES]
    for words in (
        "from source src sender transmitter origin tx hears",
        "to target dst dest destination receiver rx",
    )
)
_SETTLE = "say `header: true` or `header: false`"


def edge_header(table: Table) -> Row | None:
    """Return a header that names senders and receivers, if there is one."""
    header = named_header(table, {*_SENDERS, *_RECEIVERS}, least=2)
    names = set(map(simplified, header.cells if header else ()))
    return None if names.isdisjoint(_SENDERS) or names.isdisjoint(_RECEIVERS) else header


def read_edges(
    table: Table,
    has_header: bool | None,
    declared: bool,
    chosen: Sequence[Choice] = (),
    link: Choice | None = None,
) -> Graph:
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
    weighted = not (familiar or chosen)
    senses = _senses(columns, ends, link, weighted)

    rows = columns.rows(padded=bool(familiar or chosen))
    graph, listed = _graph(columns, rows, ends, senses, link)
    if not columns.names and has_header is None:
        _refuse_counts(columns, graph, listed)
    if weighted and senses and not (declared or has_header or link):
        _refuse_more_receivers(columns, graph, *senses)
    used = [column for column, sense in senses.items() if sense != OTHER]
    used += [column for column, name in enumerate(columns.names) if simplified(name) == "type"]
    taken = {"sender and receiver": ends, "what tells of the link": used}
    guessed = weighted and bool(columns.names or used)
    columns.report(taken, guessed, "`columns` and `link`")
    return graph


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
        table.note(wordy[-1], f"read as a header: {shown(' '.join(wordy[-1].cells))}")
        return wordy[-1]
    first = {cell for column, cell in enumerate(rows[0].cells) if column in ends}
    others = table.rows(rows[0].line, table.width, padded=True)
    if first.isdisjoint(cell for row in others for cell in row.cells):
        problem = f"{shown(list(rows[0].cells))} may be a header or an edge"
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


def _senses(
    columns: Columns, ends: list[int], link: Choice | None, weighted: bool
) -> dict[int, str | None]:
    """Tell what each further column says about a link."""
    if link is not None:
        in_braces = isinstance(link, str) and any(row.attributes for row in columns.head)
        return {} if link == NONE or in_braces else {columns.find(link): FLAG}
    senses = {}
    for column in sorted(set(range(columns.width)) - set(ends)):
        name = columns.names[column] if columns.names else "unknown"
        if role(name) is None and simplified(name) != "directed":
            senses[column] = sense_of(name)
            weighs = weighted or (column == 2 and not columns.names)
            if senses[column] == OTHER and (weighs or is_flags(columns.sample(column))):
                senses[column] = AMOUNT
    return senses


def _graph(
    columns: Columns,
    rows: Iterator[Row],
    ends: list[int],
    senses: dict[int, str | None],
    link: Choice | None,
) -> tuple[Graph, int]:
    """Return the graph, and how many rows list it. This loop may run ten million times."""
    table, (sender, receiver) = columns.table, ends
    kind = columns.called("type", "link")  # Gephi's
    receivers: dict[AgentId, list[AgentId]] = {}
    spelt: dict[str, tuple[AgentId, list[AgentId]]] = {}
    dropped: list[int] = []

    def meet(row: Row, column: int) -> tuple[AgentId, list[AgentId]]:
        agent = table.agent(row, column)
        spelt[row.cells[column]] = found = agent, receivers.setdefault(agent, [])
        check_size(len(receivers), 0)
        return found

    def named_like_comments() -> Iterator[Row]:
        for row in list(table.commented.values()):
            if row.cells[0] in spelt:
                yield table.commented.pop(row.line)

    count, known = 0, spelt.get
    for row in chain(rows, named_like_comments()):
        count += 1
        _, cells, attributes = row
        a, out = known(cells[sender]) or meet(row, sender)
        b, back = known(cells[receiver]) or meet(row, receiver)
        clear = not attributes
        for column, sense in senses.items() if senses else ():
            clear = clear and is_up(sense, cells[column])
        if not clear and not _exists(columns, row, senses, link):
            dropped.append(row.line)
            continue
        if out is back:
            raise table.error(row, str(self_loop(a)))
        out.append(b)
        if kind is not None and cells[kind].lower() == "undirected":
            back.append(a)
    if dropped:
        down = f"dropped {counted(len(dropped), 'link')} marked as down, from this one on"
        table.note(Row(dropped[0], []), down)
    for title in table.titles if not columns.names else ():
        if len(title.cells) > 2 and all(cell in spelt for cell in title.cells[1:]):
            raise table.error(title, f"has {len(title.cells)} agents: give each edge a row")
    return Graph.of_adjacency(receivers), count


def _exists(columns: Columns, row: Row, senses: dict[int, str | None], link: Choice | None) -> bool:
    """Believe a flag. Refuse any other doubt, since a liar's link must not be dropped either."""
    said: list[tuple[Choice, str | None, str]]
    said = [(column + 1, sense, row.cells[column]) for column, sense in senses.items()]
    if row.attributes:
        said += [(key, sense_of(key, link), value) for key, value in attributes_in(row.attributes)]
    doubts = [(where, sense, value) for where, sense, value in said if not is_up(sense, value)]
    if any(sense == FLAG and truth(value) is False for _, sense, value in doubts):
        return False
    for where, _, value in doubts:
        name = where if isinstance(where, str) else f"column {columns.listed([where - 1])}"
        raise columns.table.error(
            row,
            f"ambiguous: {shown(value)} in {name} may mean that there is no link: drop the row, "
            f"or say `link: {where}` if 0 and false mean that, or `link: {NONE}` if all rows count",
        )
    return True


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
