"""A plan: plain data that lists a run's processes, with their nodes, parameters and remappings.

swarm.launch.py turns a plan into launch actions, and `msrpa run` into child processes.
"""

import os
import subprocess
import sys
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

from msrpa_ros.formats.yaml_io import to_yaml
from msrpa_ros.results.folder import PARAMETERS

#: Remappings that change nothing by themselves. A node that has them follows an including launch
#: file's `/tf:=tf`, which moves TF into the swarm's namespace.
TF_TOPICS = {"/tf": "/tf", "/tf_static": "/tf_static"}


@dataclass(frozen=True)
class Node:
    """One ROS node that is to be started, with its parameters and remappings."""

    #: The node's name, such as "agent". Each of this package's kinds has a file in nodes/.
    kind: str
    #: The node's absolute namespace, or "" for the root.
    namespace: str
    parameters: Mapping[str, Any]
    remappings: Mapping[str, str] = field(default_factory=dict)

    def add_remapping(self, name: str, topic: str) -> "Node":
        """Return a copy of this node in which the topic `name` is remapped to `topic`."""
        return replace(self, remappings={**self.remappings, name: topic})

    def write_parameters(self, folder: Path) -> None:
        """Write this node's ROS parameter file into the folder of results."""
        # rcl cannot give an empty list a type. to_yaml quotes text that it would take for a number.
        lines = to_yaml({key: value for key, value in self.parameters.items() if value != []})
        text = "/**:\n  ros__parameters:\n" + textwrap.indent(lines, "    ")
        self._locate_parameters(folder).write_text(text, encoding="utf-8")

    def to_arguments(self, folder: Path) -> list[str]:
        """Return the ROS arguments that give this node its namespace, remappings and parameters.

        `folder` is the folder of results, which holds the parameter file.
        """
        words = ["--ros-args", "-r", f"__ns:={self.namespace or '/'}"]
        for name, topic in self.remappings.items():
            words += ["-r", f"{name}:={topic}"]
        return [*words, "--params-file", str(self._locate_parameters(folder)), "--"]

    def _locate_parameters(self, folder: Path) -> Path:
        """Return the path of this node's parameter file within the folder of results."""
        stem = ".".join([*self.namespace.split("/")[1:], self.kind]).lstrip(".")
        return folder / PARAMETERS / f"{stem}.params.yaml"


@dataclass(frozen=True)
class Process:
    """One process that a launcher is to start, with its command and the nodes that it runs."""

    name: str
    #: What the process does: clock, operator, monitor, agents, controllers, relay, robots or
    #: throttle; simulator for Gazebo and its bridge; other for a viewer or a foreign program.
    role: str
    command: list[str]
    nodes: list[Node] = field(default_factory=list)
    #: Variables for this process alone, which beat those of the plan.
    environment: Mapping[str, str] = field(default_factory=dict)
    #: Whether the process is RViz or rqt_plot, which may stay open after the run.
    window: bool = False

    @classmethod
    def from_nodes(
        cls, name: str, role: str, nodes: list[Node], folder: Path, log_level: str
    ) -> "Process":
        """Return a process that runs these nodes of this package, with parameters from `folder`."""
        command = [sys.executable, "-m", "msrpa_ros.nodes"]
        for node in nodes:
            command += [node.kind, *node.to_arguments(folder)]
        return cls(name, role, [*command, "--ros-args", "--log-level", log_level], nodes)

    @property
    def grace_seconds(self) -> float:
        """The seconds that the process gets to exit, once asked to, before it is killed.

        The monitor gets the most, because it draws the run's plot as it exits.
        """
        return {"monitor": 60.0, "other": 3.0}.get(self.role, 10.0)

    def make_prefix(self) -> list[str]:
        """Return arguments to put before the process's command, so that it ends with its launcher.

        `setpriv` has the kernel send SIGTERM when the launcher dies, and a shell checks that the
        launcher has not died before that was set up. Our own programs also start with SIGINT,
        SIGTERM and SIGHUP blocked, since Python would answer an early Ctrl-C with a traceback.
        """
        words = ["setpriv", "--pdeathsig", "TERM", "sh", "-c"]
        words += [f'[ "$PPID" = {os.getpid()} ] && exec "$@"', "tether"]
        if self.command[:2] == [sys.executable, "-m"]:
            words += _make_blocking_prefix()
        return words


@cache
def _make_blocking_prefix() -> tuple[str, ...]:
    """Return an `env` command line that starts a program with SIGINT, SIGTERM and SIGHUP blocked.

    The result is empty if `env` lacks that option, as in uutils before 0.6. Each program then
    blocks the signals itself, a moment after its start.
    """
    words = ("env", "--block-signal=INT,TERM,HUP")
    trial = subprocess.run([*words, "true"], capture_output=True, check=False)
    return () if trial.returncode else words


@dataclass(frozen=True)
class Plan:
    """All that a launcher is to start on this machine for one run."""

    #: The folder of results.
    folder: Path
    processes: list[Process]
    #: Variables for every process.
    environment: Mapping[str, str]
    #: What the user is to be told before the run starts.
    warnings: list[str]
    #: The content of each file that the processes read, beside their parameters and the scenario.
    files: Mapping[Path, bytes]
