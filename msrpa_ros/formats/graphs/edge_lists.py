"""Reads a table as a list of edges: a sender, a receiver, and perhaps data about their link."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, takewhile
from operator import itemgetter

from msrpa_ros.errors import InputError, quote
from msrpa_ros.formats import limits
from msrpa_ros.formats.graph import AgentId, Edge, Graph, check_size, reject_self_loop
from msrpa_ros.formats.graphs.link_states import LinkFilter, parse_attributes
from msrpa_ros.formats.graphs.reading import Reading, Settled, as_list, find_one_way, warn_one_way
from msrpa_ros.formats.tables.columns import NONE, Choice, Columns, find_header, simplify
from msrpa_ros.formats.tables.names import find_role
from msrpa_ros.formats.tables.table import Row, Table, is_number, is_words
from msrpa_ros.formats.text import WHOLE_NUMBER

_FROM = "from source src sender transmitter origin tx hears"
_TO = "to target dst dest destination receiver rx"
_SUFFIXES = ("", "node", "agent", "robot", "id", "name")
#: The familiar names of the senders' and the receivers' columns, simplified, the likeliest first.
_SENDERS = [word + suffix for word in _FROM.split() for suffix in _SUFFIXES]
_RECEIVERS = [word + suffix for word in _TO.split() for suffix in _SUFFIXES]
#: Whether an edge is two-way, by the word in Gephi's column `Type`.
_TWO_WAY = {"undirected": True, "directed": False}
#: How many different rows of data are remembered as links, so that they are not judged again.
_MOST_REMEMBERED = 1000
_SETTLE_HEADER = "say `header: true` or `header: false`"


def find_edge_header(table: Table) -> Row | None:
    """Return the header row of an edge list, found by column names such as `from` and `to`.

    Return None unless a row near the top has a usual name for both sender and receiver.
    """
    header = find_header(table, {*_SENDERS, *_RECEIVERS}, least=2)
    names = set(map(simplify, header.cells if header else ()))
    return None if names.isdisjoint(_SENDERS) or names.isdisjoint(_RECEIVERS) else header


def read_edges(
    table: Table, has_header: bool | None, declared: bool, chosen: list[Choice], settled: Settled
) -> Reading:
    """Read a table with one edge in each row, and return the graph with remarks for the user.

    `has_header` is None unless the user has said whether there is a header. `declared` means that
    the user has called the table an edge list. `chosen` are the columns of sender and receiver, or
    empty to guess them. `settled` holds the user's other settings on how to read the graph.
    """
    names = {simplify(choice) for choice in chosen if isinstance(choice, str)}
    header = find_header(table, names, len(names)) if names else None
    familiar = None if has_header is False else header or find_edge_header(table)
    if not familiar and has_header and not table.titles and table.head[0].cells[0].isdigit():
        columns = Columns(table, None)
        columns.after = table.head[0].line  # the counts of agents and edges
    else:
        columns = Columns(table, familiar or _guess_header(table, has_header, chosen))
    check_size(0, table.count_if_over(limits.EDGES, columns.after))
    ends = columns.find_all(chosen) or _guess_ends(columns, bool(familiar))
    ends_known, link = bool(familiar or chosen), settled.link

    # The other columns, except for pandas' index, hold the edges' data.
    index = [0] if columns.names[:1] in ([""], ["Unnamed: 0"]) else []
    others = {c: columns.to_choice(c) for c in range(columns.width) if c not in ends + index}
    in_braces = isinstance(link, str) and any(row.attributes for row in columns.head)
    if link == NONE:
        others = {}
    elif link and not in_braces:
        others = {(column := columns.find(link)): columns.to_choice(column)}
        settled = replace(settled, link=others[column])
    links = LinkFilter(settled, columns)

    graph, count, unsaid, spellings = _read_rows(columns, ends_known, ends, others, links)
    if not columns.names and has_header is None:
        _refuse_counts(columns, graph, count)
    if others and not (ends_known or declared or has_header or link):
        _refuse_more_receivers(columns, graph, *others)
    try:
        _, notes, caveats = links.report(graph)
    except InputError as error:
        raise columns.error(str(error)) from None

    if columns.names and not ends_known and find_one_way(graph, settled):
        said = [columns.to_choice(end) for end in ends]
        caveats.append(
            f"column {columns.describe(ends[:1])} is taken as the sender: confirm with "
            f"`columns: {as_list(said)}`, or turn it round with `columns: {as_list(said[::-1])}`"
        )
    if unsaid:
        caveats += warn_one_way(graph, settled)
    if not settled.lists_agents and len(spellings) > len(graph.agents):
        caveats += _warn_of_leading_zeros(spellings)
    if link is not None:  # or else a caveat names the other columns
        used = [column for column, key in others.items() if key == settled.link]
        columns.report({"sender and receiver": ends, "what tells of the link": used})
    return Reading(graph, notes, caveats)


def _guess_header(table: Table, said: bool | None, chosen: list[Choice]) -> Row | None:
    """Return the header row of an edge list without usual column names, or None if it has none.

    `said` is whether the user says that there is a header, or None if they do not say. `chosen` are
    the columns that they gave for sender and receiver, if any. Raise InputError if the first row
    may be either a header or an edge.
    """
    rows = table.head[len(table.titles) :]
    if not rows or said is False:
        return None
    if said or not (rows[0].cells[0] or chosen):  # pandas heads its index with a blank
        return rows[0]
    ends = [choice - 1 for choice in chosen if isinstance(choice, int)] or [0, 1]
    wordy = list(takewhile(is_words, rows))
    if not wordy or len(rows) == 1:
        return None
    below = [cell for row in rows[len(wordy) :] for c, cell in enumerate(row.cells) if c in ends]
    if len(wordy) <= 2 and below and all(map(is_number, below)):
        table.note(wordy[-1], f"read as a header: {quote(' '.join(wordy[-1].cells))}")
        return wordy[-1]
    first = {cell for column, cell in enumerate(rows[0].cells) if column in ends}
    others = table.read_rows(rows[0].line, table.width, padded=True)
    if first.isdisjoint(cell for row in others for cell in row.cells):
        problem = f"{quote(list(rows[0].cells))} may be a header or an edge"
        raise table.error(rows[0], f"ambiguous: {problem}: {_SETTLE_HEADER}")
    return None


def _guess_ends(columns: Columns, familiar: bool) -> list[int]:
    """Guess which two columns of an edge list hold the sender and the receiver, in that order.

    `familiar` says that the header has usual names, such as `from` and `to`, which then decide.
    Otherwise the first two columns are taken, and a table of more than three is refused.
    """
    present = set(map(simplify, columns.names))
    sender, receiver = (
        next((columns.match_name(word) for word in words if word in present), None)
        for words in (_SENDERS, _RECEIVERS)
    )
    if familiar and sender is not None and receiver is not None:
        return [sender, receiver]
    first = int(bool(columns.names) and not columns.names[0])
    if not 2 <= columns.width - first <= 3:
        advice = "choose sender and receiver with `columns`, or head them from and to"
        raise columns.error(f"has the columns {columns.describe(range(columns.width))}: {advice}")
    backwards = sender == first + 1 or receiver == first
    return [first + 1, first] if backwards else [first, first + 1]


def _read_rows(
    columns: Columns, padded: bool, ends: list[int], others: dict[int, Choice], links: LinkFilter
) -> tuple[Graph, int, bool, list[str]]:
    """Build the graph from the rows of an edge list, of which there may be ten million.

    `ends` are the columns of sender and receiver. `others` maps each column of data, such as a
    weight, to its name or number. By that data, `links` decides which edges work and are kept.
    Short rows are accepted if `padded`.

    Return the graph, the number of rows, whether any kept row fails to say if its edge is one-way
    or two-way, and every spelling of an agent's id that was seen.
    """
    table, (sender, receiver) = columns.table, ends
    kind = columns.match_name("type", "link")  # Gephi's
    receivers: dict[AgentId, list[AgentId]] = {}
    spelt: dict[str, tuple[AgentId, list[AgentId]]] = {}  # each cell's agent, and its receivers

    def add_agent(row: Row, column: int) -> tuple[AgentId, list[AgentId]]:
        agent = table.read_agent(row, column)
        spelt[row.cells[column]] = found = agent, receivers.setdefault(agent, [])
        check_size(len(receivers), 0)
        return found

    def take_false_comments() -> Iterator[Row]:
        """Yield the rows that were skipped as comments, but start with an agent such as `#4`.

        Such a row is an edge after all, since the same id has appeared in another row.
        """
        for row in list(table.commented.values()):
            if row.cells[0] in spelt:
                yield table.commented.pop(row.line)

    data_of = itemgetter(*others) if others else len
    harmless: set[object] = set()  # data that was on a link before, and would add nothing

    def is_link(row: Row, edge: Edge, two_way: bool | None) -> bool:
        if (cells := (data_of(row.cells), row.attributes)) in harmless:
            return True
        said = parse_attributes(row.attributes) if row.attributes else {}
        for column, key in others.items():
            if column != kind or two_way is None:
                said[key] = row.cells[column]
        try:
            found = links.is_link(edge, bool(two_way), said, row.line)
        except InputError as error:
            raise table.error(row, str(error)) from None
        if found and len(harmless) < _MOST_REMEMBERED:
            harmless.add(cells)
        return found

    count, unsaid, known, judged = 0, False, spelt.get, bool(others) or links.is_chosen
    for row in chain(columns.read_rows(padded), take_false_comments()):
        count += 1
        _, cells, attributes = row
        a, out = known(cells[sender]) or add_agent(row, sender)
        b, back = known(cells[receiver]) or add_agent(row, receiver)
        two_way = None if kind is None else _TWO_WAY.get(cells[kind].lower())
        if (judged or attributes) and not is_link(row, (a, b), two_way):
            continue
        if out is back:
            raise table.error(row, str(reject_self_loop(a)))
        out.append(b)
        if two_way is None:
            unsaid = True
        elif two_way:
            back.append(a)
    for title in table.titles:
        if not columns.names and len(title.cells) > 2 and spelt.keys() >= set(title.cells[1:]):
            raise table.error(title, f"has {len(title.cells)} agents: give each edge a row")
    return Graph.from_adjacency(receivers), count, unsaid, list(spelt)


def _warn_of_leading_zeros(spellings: list[str]) -> list[str]:
    """Return a warning, in a list, if two spellings such as 07 and 7 are read as one agent.

    `spellings` are the agents' ids as the file writes them. Return [] if no two mean one number.
    """
    first: dict[int, str] = {}
    for cell in filter(WHOLE_NUMBER.fullmatch, spellings):
        if (other := first.setdefault(int(cell), cell)) != cell:
            caveat = f"{quote(other)} and {quote(cell)} are read as one agent, {int(cell)}"
            return [f"{caveat}: confirm by listing the `agents`, or rename one"]
    return []


def _refuse_counts(columns: Columns, graph: Graph, rows: int) -> None:
    """Raise InputError if an edge list's first row may be two counts, rather than an edge.

    Many published graphs start with their numbers of agents and of edges. The row is suspect if its
    numbers fit the `graph` that was read and the table's number of `rows`.
    """
    first = columns.head[0]
    if len(first.cells) == 2 and all(cell.isdecimal() for cell in first.cells) and rows > 2:
        agents, edges = map(int, first.cells)
        extra = [a for a in (agents, edges) if len(graph.senders(a) + graph.receivers(a)) == 1]
        if rows - 1 in (edges, 2 * edges) and agents >= len(graph.agents) - len(extra):
            problem = f"'{agents} {edges}' may be an edge, or count the agents and edges"
            raise columns.table.error(first, f"ambiguous: {problem}: {_SETTLE_HEADER}")


def _refuse_more_receivers(columns: Columns, graph: Graph, column: int) -> None:
    """Raise InputError if an edge list's third `column` may hold more receivers, not weights.

    That is so if every cell in it names an agent of `graph`, and they are not all the same. The
    table may then be an adjacency list, in which a row has a sender and all its receivers.
    """
    if columns.names and find_role(columns.names[column]):
        return
    agents, third = set(map(str, graph.agents)), set()
    for row in columns.read_rows(padded=False):
        third.add(row.cells[column])
        if row.cells[column] not in agents:
            return
    if len(third) > 1:
        doubt = "the third column may hold weights, or more receivers as in an adjacency list"
        raise columns.error(f"ambiguous: {doubt}: say `format: edges`, or give each edge a row")
