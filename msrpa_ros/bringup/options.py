"""The options of `msrpa run`, which are also the arguments of swarm.launch.py."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from msrpa_ros.errors import InputError, quote, suggest
from msrpa_ros.scenario.load import load_scenario
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.plugins import anchor_to_cwd

#: The options that replace a setting of the scenario, each with its description.
OVERRIDES = {
    "adversaries": "Which agents lie, and how, as in 4:random,11:silent; none removes all liars.",
    "periods": "How many periods (updates of the swarm) to run; 0 runs until Ctrl-C.",
    "seed": "Random seed for the initial states, the liars and the loss of messages.",
    "rate": "Steps a second. In lockstep without robots, 0 runs as fast as possible.",
    "eta": "Steps (rounds of messages) in a period; auto takes enough for the graph.",
    "timing": (
        "What paces the steps: lockstep (a clock node that waits for every agent), realtime "
        "(a clock node that keeps its rate) or clockless (each host's system time)."
    ),
    "rule": "The followers' algorithm: msrpa, wmsr, average, or your class, as in mine.py:Mine.",
}
_TRUTH = {"true": True, "1": True, "false": False, "0": False}
#: `start` must lie between these Unix times, in the years 2001 and 2286. A date without dashes, or
#: a time in milliseconds, falls outside.
_EARLIEST_SECONDS = 1e9
_LATEST_SECONDS = 1e10
_LAST_PORT = 65535


def load_with_overrides(given: Mapping[str, Any]) -> Scenario:
    """Load the scenario that `given["scenario"]` names, with the user's overrides applied.

    `given` has the command-line or launch arguments. Those that OVERRIDES lists, such as `eta`,
    replace the scenario's own settings unless they are empty.
    """
    overrides = {key: given[key] for key in OVERRIDES if given.get(key)}
    if "rule" in overrides:
        overrides["rule"] = anchor_to_cwd(overrides["rule"])
    return load_scenario(given["scenario"], **overrides)


def _option(default: Any, about: str, choices: tuple[str, ...] | None = None) -> Any:
    """Declare a field of `Options`, with the description and choices that users are shown."""
    return dataclasses.field(default=default, metadata={"about": about, "choices": choices})


@dataclass(frozen=True)
class Options:
    """How and where to run a scenario. Each field is a command-line and a launch argument."""

    out: str = _option("", "Folder for the results; by default a new one in results/.")
    overwrite: bool = _option(False, "Replace results that are in that folder.")
    namespace: str = _option("", "Put the whole swarm in this ROS namespace.")
    processes: int = _option(0, "Run the agents in this many processes; 0 picks a number.")
    respawn: bool = _option(
        False, "Restart agents and the clock node if they are killed. Controllers always restart."
    )
    robots: str = _option(
        "none",
        "Give each agent a robot to drive: simulated by this package, in Gazebo, or external, "
        "which means real ones or those of your own simulator.",
        ("none", "simulated", "gazebo", "external"),
    )
    gazebo_gui: bool = _option(False, "With robots in Gazebo, open its window.")
    stamped: bool = _option(False, "Send cmd_vel as TwistStamped instead of Twist.")
    use_sim_time: bool = _option(False, "Use the simulated time on /clock, as Gazebo always does.")
    view: bool = _option(False, "Show the swarm in a browser, where a click sets the goal.")
    view_port: int = _option(
        8080, "Port of the browser view on 127.0.0.1; if it is taken, the next free one is used."
    )
    rviz: bool = _option(False, "Open RViz with the swarm's layout.")
    rviz_config: str = _option("", "With rviz, your own RViz layout in place of the swarm's.")
    rqt_plot: bool = _option(False, "Plot the agents' states and the tracking error in rqt_plot.")
    record: bool = _option(False, "Write an MCAP bag of states, setpoints and markers.")
    keys: str = _option(
        "", "Sign and verify messages with the signing keys in this folder, from `msrpa keygen`."
    )
    host: str = _option("", "Start only the nodes that the scenario assigns to this host name.")
    insecure: bool = _option(False, "Allow a run on several hosts without signing keys.")
    confine: bool | None = _option(
        None,
        "Keep unsigned topics, such as cmd_vel, out of other hosts' reach. "
        "This is on by default in clockless runs with signing keys.",
    )
    discovery: str = _option(
        "auto",
        "Which machines the nodes can reach: localhost is this one only, inherit follows your "
        "ROS environment, and auto keeps simulated robots on this machine.",
        ("auto", "localhost", "inherit"),
    )
    #: The start is kept in Unix seconds, and is 0 until it has been given or chosen.
    start: float = _option(
        0.0, "When period 1 of a clockless run begins, as ISO 8601 or Unix seconds."
    )
    log_level: str = _option(
        "info", "The nodes' ROS log level.", ("debug", "info", "warn", "error", "fatal")
    )

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> "Options":
        """Return the options in `given`, whose values may be text. Raise InputError for a bad one.

        A value of None or "" stands for the default.
        """
        fields = {field.name: field for field in dataclasses.fields(cls)}
        values = {}
        for name, raw in given.items():
            if name not in fields:
                raise InputError(f"{name}: unknown option: {suggest(name, fields)}")
            if raw is not None and raw != "":
                values[name] = _convert(fields[name], str(raw))
        if values.get("robots") == "gazebo":
            values["use_sim_time"] = True
        return cls(**values)

    @property
    def prefix(self) -> str:
        """The swarm's namespace, ready to put before "/topic": "/name", or "" for the root."""
        return f"/{self.namespace.strip('/')}".rstrip("/")

    @property
    def key_folder(self) -> str:
        """The absolute path of the folder of signing keys, or "" if there is none."""
        return self.keys and str(Path(self.keys).expanduser().absolute())

    @property
    def layout(self) -> str:
        """The absolute path of the user's RViz layout, or "" if there is none."""
        return self.rviz_config and str(Path(self.rviz_config).expanduser().absolute())

    @property
    def rehearsal(self) -> bool:
        """Whether the whole swarm runs on this machine, with simulated robots."""
        return self.robots in ("simulated", "gazebo") and not self.host

    @property
    def localhost_only(self) -> bool:
        """Whether the nodes are kept from finding other machines, as a rehearsal's are by default.

        ROS's discovery range has no say: sourcing ROS sets SUBNET, so nobody need have chosen it.
        """
        return self.discovery == "localhost" or (self.discovery == "auto" and self.rehearsal)

    def is_confined(self, scenario: Scenario) -> bool:
        """Tell whether unsigned topics, such as `cmd_vel`, are to be kept from other hosts.

        The option `confine` decides. If it is unset, a clockless run with signing keys is confined.
        """
        return bool(self.keys and scenario.clockless) if self.confine is None else self.confine


def _convert(field: dataclasses.Field[Any], text: str) -> Any:
    """Parse `text` as the value of the option `field`. Raise InputError if it is not valid.

    For an option that may be true, false or unset, "auto" gives None.
    """
    problem = f"{field.name}: got {quote(text)}"
    if field.type == bool | None and text.lower() == "auto":
        return None
    if field.type in (bool, bool | None):
        if text.lower() not in _TRUTH:
            raise InputError(f"{problem}: give true or false")
        return _TRUTH[text.lower()]
    if field.type is int:
        if not (text.isascii() and text.isdigit()):
            raise InputError(f"{problem}: give a whole number")
        if field.name == "view_port" and int(text) > _LAST_PORT:
            raise InputError(f"{problem}: give a port up to {_LAST_PORT}")
        return int(text)
    if field.name == "start":
        return _parse_time(text, problem)
    choices = field.metadata["choices"]
    if choices and text.lower() not in choices:
        raise InputError(f"{problem}: {suggest(text, choices)}")
    return text.lower() if choices else text


def format_time(seconds: float) -> str:
    """Return a Unix time as ISO 8601 text in UTC, which the option `start` accepts."""
    return f"{datetime.fromtimestamp(seconds, timezone.utc):%Y-%m-%dT%H:%M:%SZ}"


def _parse_time(text: str, problem: str) -> float:
    """Return `text`, an ISO 8601 time or a number, as Unix seconds.

    If it is no plausible time, raise an InputError whose message begins with `problem`.
    """
    try:
        seconds = float(text)
    except ValueError:
        try:  # Python 3.10 does not know the Z.
            seconds = datetime.fromisoformat(text.upper().replace("Z", "+00:00")).timestamp()
        except (ValueError, OverflowError):
            seconds = 0.0
    if not _EARLIEST_SECONDS <= seconds < _LATEST_SECONDS:
        raise InputError(f"{problem}: give a time like 2030-01-31T14:00:00Z, or Unix seconds")
    return seconds
