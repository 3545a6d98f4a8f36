"""A plan: plain data that lists the processes, with their nodes, parameters and remappings.

swarm.launch.py turns it into launch actions, and `msrpa run` into child processes.
"""

import os
import subprocess
import sys
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from msrpa_ros.formats.yaml_io import to_yaml
from msrpa_ros.results.folder import PARAMETERS

#: Among a node's remappings, these have a parent's `/tf:=tf` move it to the swarm's namespace.
TF_TOPICS = {"/tf": "/tf", "/tf_static": "/tf_static"}


@dataclass(frozen=True)
class Node:
    kind: str
    namespace: str
    parameters: Mapping[str, Any]
    remappings: Mapping[str, str] = field(default_factory=dict)

    def parameter_file(self, folder: Path) -> Path:
        stem = ".".join([*self.namespace.split("/")[1:], self.kind]).lstrip(".")
        return folder / PARAMETERS / f"{stem}.params.yaml"

    def write_parameters(self, folder: Path) -> None:
        # rcl cannot give an empty list a type. to_yaml quotes text that it would take for a number.
        lines = to_yaml({key: value for key, value in self.parameters.items() if value != []})
        text = "/**:\n  ros__parameters:\n" + textwrap.indent(lines, "    ")
        self.parameter_file(folder).write_text(text, encoding="utf-8")

    def arguments(self, folder: Path) -> list[str]:
        words = ["--ros-args", "-r", f"__ns:={self.namespace or '/'}"]
        for name, topic in self.remappings.items():
            words += ["-r", f"{name}:={topic}"]
        return [*words, "--params-file", str(self.parameter_file(folder)), "--"]


@dataclass(frozen=True)
class Process:
    name: str
    #: clock, operator, monitor, agents, controllers, relay, robots, throttle, simulator for Gazebo
    #: and its bridge, or other for a viewer or any other program that is not ours.
    role: str
    command: list[str]
    nodes: list[Node] = field(default_factory=list)
    #: Variables for this process alone, which beat those of the plan.
    environment: Mapping[str, str] = field(default_factory=dict)
    #: Whether it is RViz or rqt_plot, which may stay open after the run.
    window: bool = False
    #: Whether a launcher may add `--ros-args` to its command.
    takes_ros_arguments: bool = True

    @classmethod
    def of(cls, name: str, role: str, nodes: list[Node], folder: Path, log_level: str) -> "Process":
        """Make a process of this package's nodes."""
        command = [sys.executable, "-m", "msrpa_ros.nodes"]
        for node in nodes:
            command += [node.kind, *node.arguments(folder)]
        return cls(name, role, [*command, "--ros-args", "--log-level", log_level], nodes)

    @property
    def grace(self) -> float:
        """Seconds that it gets to stop in. The monitor has a plot to draw."""
        return {"monitor": 60.0, "other": 3.0}.get(self.role, 10.0)

    def tether(self) -> list[str]:
        """Return a prefix for `command` that has the kernel stop it when the caller dies.

        The shell covers a death before that takes effect. Our own programs also start with stop
        signals blocked, since Python would answer an early Ctrl-C with a traceback.
        """
        words = ["setpriv", "--pdeathsig", "TERM", "sh", "-c"]
        words += [f'[ "$PPID" = {os.getpid()} ] && exec "$@"', "tether"]
        if self.command[:2] == [sys.executable, "-m"]:
            words += _blocking_stop_signals()
        return words


@cache
def _blocking_stop_signals() -> tuple[str, ...]:
    """Return a prefix that blocks them, or none if `env` lacks the option, as in uutils before 0.6.

    Each program then blocks them itself, a moment after its start.
    """
    words = ("env", "--block-signal=INT,TERM,HUP")
    trial = subprocess.run([*words, "true"], capture_output=True, check=False)
    return () if trial.returncode else words


@dataclass(frozen=True)
class Plan:
    folder: Path
    processes: list[Process]
    environment: Mapping[str, str]
    warnings: list[str]
    #: What the processes read beside their parameters and the scenario.
    files: Mapping[Path, bytes] = field(default_factory=dict)
