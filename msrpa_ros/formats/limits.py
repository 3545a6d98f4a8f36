"""The limits on the size of input. Anything larger is refused before it costs time or memory."""

#: The most agents in a graph.
AGENTS = 1_000_000
#: The most edges in a graph.
EDGES = 10_000_000
#: The most lines in a table: room for the edges, and for a title and a header.
ROWS = EDGES + 1_000
#: The most characters in one line of a table.
LINE = 2**22
#: The most periods that a recorded path is resampled to.
SAMPLES = 1_000_000
#: The largest scenario file.
SCENARIO_BYTES = 64 * 2**20
#: The largest graph, table or image that a scenario names.
DATA_BYTES = 256 * 2**20
#: The most cells in a map, which are the pixels of its image.
MAP_CELLS = 64_000_000
#: The most waypoints between which `route: map` finds the way. Each takes a search.
ROUTED_WAYPOINTS = 1_000
#: The most values that YAML aliases may add to a scenario.
ALIAS_VALUES = 1_000_000
#: The most levels of nesting in a YAML or GML file.
DEPTH = 32
#: The largest magnitude of any number, so that sums and squares stay finite.
MAGNITUDE = 1e100
#: The largest whole number, which must fit ROS's int64 parameters.
WHOLE = 2**63 - 1
#: The largest count of periods or steps, so that period * eta fits ROS's uint64 fields.
COUNT = 10**9
#: The most characters in an agent's or namespace's name in ROS, whose topics may have 255.
NAME_LENGTH = 64
#: The most agents that are started as ROS nodes.
ROS_AGENTS = 1_000
