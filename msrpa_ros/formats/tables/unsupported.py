"""Formats that are not read. Each is named, with the way to one that is."""

import re
from contextlib import suppress
from pathlib import Path

from msrpa_ros.errors import InputError
from msrpa_ros.formats.tables.table import Table

_CSV, _GRAPHML = "save it as CSV", "save it as GraphML, as with networkx.write_graphml"
_PAIRS = "give each edge a row, as networkx.write_edgelist does"
#: The name, the suffixes, how such a file starts, and how to convert it.
_FORMATS = (
    ("a spreadsheet", ".xlsx .xls .ods", rb"\xd0\xcf\x11\xe0", _CSV),
    ("numpy's archive", ".npz", None, "write the one array with numpy.save"),
    ("an archive", ".zip .gz .bz2 .xz .tar .tgz", rb"PK\x03\x04|\x1f\x8b", "unpack it"),
    ("a ROS bag", ".bag .mcap .db3", rb"#ROSBAG|\x89MCAP", "export it with PlotJuggler, as CSV"),
    ("a pickle", ".pkl .pickle .gpickle", rb"\x80[\x02-\x05]", _GRAPHML),
    ("Matrix Market", ".mtx", rb"%%MatrixMarket", "convert it with scipy.io.mmread to .npy"),
    ("Graphviz's DOT", ".dot .gv", rb"\s*(strict )?(di)?graph\b[^\n]*\s*\{", _GRAPHML),
    ("GEXF", ".gexf", rb"(?s).{0,200}<gexf", _GRAPHML),
    ("Pajek", ".paj", rb"(?is)(.*\n)?\*vertices", _GRAPHML),
    ("DIMACS", ".col .dimacs", rb"(?s)(.*\n)?p (edge|col|sp) ", _GRAPHML),
    ("JSON", ".json", rb'\s*(\{\s*"|\[\s*[\[{])', f"{_CSV} or GraphML"),
    ("an adjacency list", ".adjlist", None, _PAIRS),
    ("XML", "", rb"\s*<(\?xml|graphml)", "if it is GraphML, say `format: graphml`"),
    ("GML", "", rb"(?s)(.*\n)?graph\s*\[", "say `format: gml`"),
)


def refuse_other_formats(path: Path) -> None:
    """Look at a file before it is read as a table, which some of these would pass for."""
    start = b""
    with suppress(OSError):  # the reader will say so
        if path.is_file():  # a pipe can be read only once
            with path.open("rb") as file:
                start = file.read(1000)
    for name, suffixes, mark, mend in _FORMATS:
        if path.suffix.lower() in suffixes.split() or (mark and re.match(mark, start)):
            raise InputError(f"{path}: this is {name}, which is not read as a table: {mend}")


def refuse_adjacency_list(table: Table) -> None:
    """Explain a table that has failed, if its ragged rows each start with another agent."""
    rows = [row.cells for row in table.head]
    odd = sum(len(cells) != table.width for cells in rows)
    named = all(re.fullmatch(r"[\w-]+:?", cell) for cells in rows for cell in cells)
    if named and odd > (table.delimiter != " ") and len({c[0] for c in rows}) == len(rows):
        problem = "its rows differ in length, as in an adjacency list, which is not read"
        raise InputError(f"{table.path}: {problem}: {_PAIRS}") from None
