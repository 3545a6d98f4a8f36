"""How much input is read. Anything larger is refused before it costs time or memory."""

AGENTS = 1_000_000
EDGES = 10_000_000
#: Lines of a table: room for the edges, and for a title and a header.
ROWS = EDGES + 1_000
#: Characters in one of them.
LINE = 2**22
#: Periods that a recorded path is resampled to.
SAMPLES = 1_000_000
#: Bytes of a scenario, and of a graph or table that it names.
SCENARIO_BYTES = 64 * 2**20
DATA_BYTES = 256 * 2**20
#: Cells of a map, which are the pixels of its image.
MAP_CELLS = 64_000_000
#: Waypoints between which `route: map` finds the way. Each takes a search.
ROUTED_WAYPOINTS = 1_000
#: Values that YAML aliases may add to a scenario, and how deep it may nest.
ALIAS_VALUES = 1_000_000
DEPTH = 32
#: Magnitude of any number, so that sums and squares stay finite.
MAGNITUDE = 1e100
#: Whole numbers must fit ROS's int64 parameters, and period * eta its uint64 fields.
WHOLE = 2**63 - 1
COUNT = 10**9
#: Characters in an agent's or namespace's name in ROS, whose topics may have 255.
NAME_LENGTH = 64
#: Agents that are started as ROS nodes.
ROS_AGENTS = 1_000
