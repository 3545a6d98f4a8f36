"""Runs `msrpa run` as a child process, and reads the results that it writes."""

import contextlib
import csv
import json
import os
import subprocess
import sys
import time
from pathlib import Path

import psutil

from msrpa_ros.network.middleware import find_middleware, is_fast_dds

MSRPA = [sys.executable, "-m", "msrpa_ros"]
#: The seconds that a test waits for anything, unless it says otherwise.
PATIENCE = 90
#: Options for a clockless run with keys. Such a run is confined, which only Fast DDS allows.
CONFINED_IF_POSSIBLE = () if is_fast_dds(find_middleware()) else ("--no-confine",)
#: The scenario's settings for the smallest swarm.
PAIR = {"graph": {"kind": "complete", "n": 2}, "leaders": [1], "f": 0}


def wait_until(condition, what, seconds=PATIENCE, poll=0.02):
    """Wait until `condition()` is true, and return its result. On a timeout, name `what`."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"waited {seconds} s in vain for {what}"
        time.sleep(poll)
    return result


def read_csv(path):
    """Return the whole rows of a file that may still be growing."""
    text = path.read_text(encoding="utf-8") if path.exists() else ""
    return list(csv.DictReader(text.split("\n")[:-1]))


def read_states(folder, role=None):
    """Return {agent: {period: state}} from a trace."""
    states = {}
    for row in read_csv(folder / "trace.csv"):
        if role in (None, row["role"]):
            state = tuple(float(row[axis]) for axis in "xyz" if axis in row)
            states.setdefault(row["agent"], {})[int(row["period"])] = state
    return states


def read_summary(folder):
    """Return the summary.json of a results folder."""
    return json.loads((folder / "summary.json").read_text())


def alive(process):
    """Tell whether a psutil process runs, and is no zombie."""
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def memory(processes):
    """Return the processes' proportional set size in MB."""
    return sum(process.memory_full_info().pss for process in processes) / 1e6


def crashing(folder, kind):
    """Return an environment in which a process with this kind of node is killed as it starts."""
    script = f"import os, sys\nif {kind!r} in sys.orig_argv: os.kill(os.getpid(), 9)"
    (folder / "sitecustomize.py").write_text(script)
    return os.environ | {"PYTHONPATH": f"{folder}:{os.environ['PYTHONPATH']}"}


class Swarm:
    """A running `msrpa run`. Leaving the `with` block ends whatever is left of it."""

    def __init__(self, scenario, out, *options, prefix=(), env=None):
        self.out = Path(out)
        self._log = self.out.with_suffix(".log")
        self._seen, self._restarted = set(), []
        words = map(str, ["run", scenario, "--out", out, *options])
        self.process = self._spawn([*prefix, *MSRPA, *words], env)

    def _spawn(self, command, env):
        with self._log.open("a") as log:
            streams = {"stdout": log, "stderr": log}
            return subprocess.Popen(
                command, **streams, env=env, cwd=self.out.parent, start_new_session=True
            )

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        self.nodes()
        for child in (self.process, *self._restarted):
            child.kill()
            child.wait()
        for process in filter(alive, self._seen):
            with contextlib.suppress(psutil.NoSuchProcess):
                process.kill()
        if failure:
            print(self.output)

    @property
    def output(self):
        """All that the run has printed or logged so far."""
        return self._log.read_text()

    @property
    def summary(self):
        """The run's summary.json as it is now."""
        return read_summary(self.out)

    @property
    def errors(self):
        """The tracking error of each period so far."""
        return {int(row["period"]): float(row["error"]) for row in read_csv(self.out / "error.csv")}

    @property
    def period(self):
        """The latest period that the monitor has recorded, or -1."""
        return max(self.errors, default=-1)

    def reach(self, period):
        """Wait until the monitor has recorded `period`. Fail if the run ends first."""

        def there():
            ended = self.process.poll() is not None
            reached = self.period >= period
            assert reached or not ended, f"the run ended before period {period}"
            return reached

        wait_until(there, f"period {period}")

    def says(self, text):
        """Wait until `text` is in the run's output."""
        wait_until(lambda: text in self.output, repr(text))

    def nodes(self):
        """Return the processes that it has started and that still run."""
        if self.process.poll() is None:
            with contextlib.suppress(psutil.NoSuchProcess):
                self._seen.update(psutil.Process(self.process.pid).children(recursive=True))
        return list(filter(alive, self._seen))

    def node(self, name):
        """Return the process of a node, named as its parameter file is: clock, agent_7.agent."""
        wanted = f"/{name}.params.yaml"
        (found,) = [p for p in self.nodes() if any(word.endswith(wanted) for word in p.cmdline())]
        return found

    def kill(self, name):
        """Kill a node's process. Return a function that starts it again, as a user would."""
        victim = self.node(name)
        command, environment = victim.cmdline(), victim.environ()
        victim.kill()
        wait_until(lambda: not alive(victim), f"{name} to die")
        return lambda: self._restarted.append(self._spawn(command, environment))

    def wait(self, seconds=PATIENCE):
        """Wait for the run to end without a traceback, and return its exit status."""
        self.nodes()
        status = self.process.wait(seconds)
        assert "Traceback" not in self.output
        return status

    def stop(self):
        """End the run with SIGTERM, and return its exit status."""
        self.nodes()
        self.process.terminate()
        return self.wait()


def run_to_end(scenario, out, *options, seconds=PATIENCE, **keywords):
    """Run a finite scenario, check that it succeeds, and return its Swarm."""
    with Swarm(scenario, out, *options, **keywords) as swarm:
        assert swarm.wait(seconds) == 0
    return swarm


@contextlib.contextmanager
def busy_cores():
    """Keep every core busy, for at most ten minutes."""
    spin = "import time\nend = time.monotonic() + 600\nwhile time.monotonic() < end: pass"
    spinners = [subprocess.Popen([sys.executable, "-c", spin]) for _ in range(psutil.cpu_count())]
    try:
        yield
    finally:
        for spinner in spinners:
            spinner.kill()
            spinner.wait()
