"""Starts, stops and resumes a swarm on the hosts of a test's network, as a person would."""

import shutil
import subprocess

from msrpa_ros import load_scenario
from support.swarm import MSRPA, PATIENCE, wait_until


def start_share(network, scenario, keys, out, host, *options):
    """Start a host's share, with none but its own private keys."""
    own = shutil.copytree(keys, f"{out}_keys", ignore=shutil.ignore_patterns("*.key"))
    agents = load_scenario(scenario).hosts[host]
    for owner in [f"agent_{agent}" for agent in agents] + ["clock"] * (host == "base"):
        shutil.copy(keys / f"{owner}.key", own)
    return network.start(host, scenario, out, "--host", host, "--keys", own, *options)


def call(network, host, command, prefix=()):
    """Run `msrpa stop` or `msrpa resume` there. Return its exit status, and what it said.

    A server drops its answer if it has not yet discovered the client. Then run it again.
    """
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}

    def answer():
        process = network.spawn(host, *prefix, *MSRPA, command, **streams)
        said, _ = process.communicate(timeout=PATIENCE)
        return "did not answer" not in said and (process.returncode, said)

    return wait_until(answer, f"an answer to {command}")
