"""The options of `msrpa run`, which are also the arguments of swarm.launch.py."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

from msrpa_ros.errors import InputError, advice, shown
from msrpa_ros.scenario.load import load_scenario
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.plugins import from_here

#: Options that replace a key of the scenario.
OVERRIDES = {
    "adversaries": "Replace the scenario's adversaries, as in 4:random,11:silent, or none.",
    "periods": "How many periods to run; 0 runs until Ctrl-C.",
    "seed": "Seed of the initial states, the adversaries and the links.",
    "rate": "Steps a second; 0 runs lockstep flat out.",
    "eta": "Steps in a period, or auto.",
    "timing": "lockstep, realtime or clockless.",
    "rule": "What followers do: msrpa, wmsr, average, or your own class, as in mine.py:Mine.",
}
_TRUTH = {"true": True, "1": True, "false": False, "0": False}
#: Unix seconds in the years 2001 to 2286. A date without dashes, or milliseconds, fall outside.
_EARLIEST, _LATEST = 1e9, 1e10
_LAST_PORT = 65535


def load_with_overrides(given: Mapping[str, Any]) -> Scenario:
    """Load `given["scenario"]`, with those of the OVERRIDES that are given, as text."""
    overrides = {key: given[key] for key in OVERRIDES if given.get(key)}
    if "rule" in overrides:
        overrides["rule"] = from_here(overrides["rule"])
    return load_scenario(given["scenario"], **overrides)


def _option(default: Any, about: str, choices: tuple[str, ...] | None = None) -> Any:
    return dataclasses.field(default=default, metadata={"about": about, "choices": choices})


@dataclass(frozen=True)
class Options:
    out: str = _option("", "Folder for the results; by default a new one in results/.")
    overwrite: bool = _option(False, "Replace results that are in that folder.")
    namespace: str = _option("", "Put the whole swarm in this ROS namespace.")
    processes: int = _option(0, "Pack the agents into this many processes; 0 chooses.")
    respawn: bool = _option(False, "Restart killed agents and clocks too, as controllers are.")
    robots: str = _option(
        "none", "Give each agent a robot to drive.", ("none", "simulated", "external")
    )
    stamped: bool = _option(False, "Send cmd_vel as TwistStamped instead of Twist.")
    use_sim_time: bool = _option(False, "Take the time from /clock.")
    view: bool = _option(False, "Show the swarm in a browser, where a click sets the goal.")
    view_port: int = _option(8080, "Port of that view on 127.0.0.1; if taken, the next free one.")
    rviz: bool = _option(False, "Open RViz with the swarm's layout.")
    rqt_plot: bool = _option(False, "Open rqt_plot on the states and the error.")
    record: bool = _option(False, "Write an MCAP bag of states, setpoints and markers.")
    keys: str = _option("", "Sign and check messages with the keys in this folder.")
    host: str = _option("", "Start only this host's share of the scenario.")
    insecure: bool = _option(False, "Allow several hosts without keys.")
    confine: bool | None = _option(
        None, "Keep the unsigned topics on their own host; by default in keyed clockless runs."
    )
    discovery: str = _option(
        "auto",
        "Which machines the nodes look for; auto keeps simulated robots on this one.",
        ("auto", "localhost", "inherit"),
    )
    #: In Unix seconds; 0 until it has been given or chosen.
    start: float = _option(
        0.0, "When period 1 of a clockless run begins, as ISO 8601 or Unix seconds."
    )
    log_level: str = _option(
        "info", "How much the nodes say.", ("debug", "info", "warn", "error", "fatal")
    )

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> "Options":
        """Check and convert values that are text, as launch gives them, or typed already."""
        fields = {field.name: field for field in dataclasses.fields(cls)}
        values = {}
        for name, raw in given.items():
            if name not in fields:
                raise InputError(f"{name}: unknown option: {advice(name, fields)}")
            if raw is not None and raw != "":
                values[name] = _convert(fields[name], str(raw))
        return cls(**values)

    @property
    def prefix(self) -> str:
        """The namespace as the start of a topic: '' or '/name'."""
        return f"/{self.namespace.strip('/')}".rstrip("/")

    @property
    def key_folder(self) -> str:
        return self.keys and str(Path(self.keys).expanduser().absolute())

    def confined(self, scenario: Scenario) -> bool:
        return bool(self.keys and scenario.clockless) if self.confine is None else self.confine


def _convert(field: dataclasses.Field[Any], text: str) -> Any:
    problem = f"{field.name}: got {shown(text)}"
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
        return _unix_seconds(text, problem)
    choices = field.metadata["choices"]
    if choices and text.lower() not in choices:
        raise InputError(f"{problem}: {advice(text, choices)}")
    return text.lower() if choices else text


def _unix_seconds(text: str, problem: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        try:  # Python 3.10 does not know the Z.
            seconds = datetime.fromisoformat(text.upper().replace("Z", "+00:00")).timestamp()
        except (ValueError, OverflowError):
            seconds = 0.0
    if not _EARLIEST <= seconds < _LATEST:
        raise InputError(f"{problem}: give a time like 2030-01-31T14:00:00Z, or Unix seconds")
    return seconds
