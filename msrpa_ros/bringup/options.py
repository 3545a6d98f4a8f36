"""The options of `msrpa run`, which are also the arguments of swarm.launch.py."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from msrpa_ros.errors import InputError, advice, shown
from msrpa_ros.scenario.load import load_scenario
from msrpa_ros.scenario.model import Scenario

#: Options that replace a key of the scenario.
OVERRIDES = {
    "adversaries": "Replace the scenario's adversaries, as in 4:random,11:silent, or none.",
    "periods": "How many periods to run; 0 runs until stopped.",
    "seed": "Seed of the initial states, the adversaries and the links.",
    "rate": "Steps a second; 0 runs lockstep flat out.",
    "eta": "Steps in a period, or auto.",
    "timing": "lockstep or realtime.",
}
_TRUTH = {"true": True, "1": True, "false": False, "0": False}


def load_with_overrides(given: Mapping[str, Any]) -> Scenario:
    """Load `given["scenario"]`, with those of the OVERRIDES that are given, as text."""
    overrides = {key: given[key] for key in OVERRIDES if given.get(key)}
    return load_scenario(given["scenario"], **overrides)


def _option(default: Any, about: str, choices: tuple[str, ...] | None = None) -> Any:
    return dataclasses.field(default=default, metadata={"about": about, "choices": choices})


@dataclass(frozen=True)
class Options:
    out: str = _option("", "Folder for the results; by default a new one in results/.")
    overwrite: bool = _option(False, "Replace results that are in that folder.")
    namespace: str = _option("", "Put the whole swarm in this ROS namespace.")
    processes: int = _option(0, "Pack the agents into this many processes; 0 chooses.")
    respawn: bool = _option(False, "Restart an agent or the clock if it is killed.")
    robots: str = _option(
        "none", "Give each agent a robot to drive.", ("none", "simulated", "external")
    )
    stamped: bool = _option(False, "Send cmd_vel as TwistStamped instead of Twist.")
    use_sim_time: bool = _option(False, "Take the time from /clock.")
    rviz: bool = _option(False, "Open RViz with the swarm's layout.")
    rqt_plot: bool = _option(False, "Open rqt_plot on the states and the error.")
    record: bool = _option(False, "Write an MCAP bag of states, setpoints and markers.")
    keys: str = _option("", "Sign and check messages with the keys in this folder.")
    host: str = _option("", "Start only this host's share of the scenario.")
    insecure: bool = _option(False, "Allow several hosts without keys.")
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


def _convert(field: dataclasses.Field[Any], text: str) -> Any:
    problem = f"{field.name}: got {shown(text)}"
    if field.type is bool:
        if text.lower() not in _TRUTH:
            raise InputError(f"{problem}: give true or false")
        return _TRUTH[text.lower()]
    if field.type is int:
        if not (text.isascii() and text.isdigit()):
            raise InputError(f"{problem}: give a whole number")
        return int(text)
    choices = field.metadata["choices"]
    if choices and text not in choices:
        raise InputError(f"{problem}: {advice(text, choices)}")
    return text
