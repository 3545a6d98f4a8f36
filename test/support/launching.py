"""What the launch tests share. Importing it skips a test module where launch is not installed."""

import contextlib
import os
import signal
import subprocess
import tempfile
from pathlib import Path

import pytest

from msrpa_ros import make_scenario, save_scenario
from support.swarm import PATIENCE

# Not `launch`: from the repository's root, that name finds our own folder.
for _package in ("launch_ros", "launch_testing"):
    pytest.importorskip(_package, reason=f"{_package} has no wheel: source ROS 2 to run this")

import launch_testing.actions  # noqa: E402
import launch_testing.asserts  # noqa: E402
import launch_testing.markers  # noqa: E402
from ament_index_python import get_package_share_directory  # noqa: E402
from launch import LaunchDescription  # noqa: E402
from launch.actions import IncludeLaunchDescription  # noqa: E402
from launch.launch_description_sources import PythonLaunchDescriptionSource  # noqa: E402

#: What asyncio reports, in place of the status, for a child that exits just as launch signals it.
#: No node exits with this.
STATUS_LOST = 255
LAUNCH_FILES = Path(get_package_share_directory("msrpa_ros"), "launch")


def include_swarm(**arguments):
    """Include the installed launch file with these arguments."""
    source = PythonLaunchDescriptionSource(str(LAUNCH_FILES / "swarm.launch.py"))
    words = [(name, str(value)) for name, value in arguments.items()]
    return IncludeLaunchDescription(source, launch_arguments=words)


def describe(make_actions, **for_tests):
    """Describe a test whose actions are made for a folder, `out`, that the tests get too."""
    scratch = tempfile.TemporaryDirectory()
    out = Path(scratch.name)
    description = LaunchDescription([*make_actions(out), launch_testing.actions.ReadyToTest()])
    return description, {"out": out, "scratch": scratch, **for_tests}


def swarm_description(**arguments):
    return describe(lambda out: [include_swarm(out=out, **arguments)])


def tiny_scenario(folder):
    """Save an endless lockstep swarm of three leaders and a follower, and return the file."""
    reference = {"kind": "constant", "value": [1, 2]}
    graph = {"kind": "complete", "n": 4}
    scenario = make_scenario(
        graph=graph, leaders=[1, 2, 3], f=1, rate=10, periods=0, reference=reference
    )
    save_scenario(scenario, folder / "tiny.yaml")
    return folder / "tiny.yaml"


def running(proc_info, name):
    """Return the start events of the processes that are called `name` and have not exited."""
    events = [proc_info[action] for action in proc_info.processes()]
    return [e for e in events if e.process_name.startswith(name) and not hasattr(e, "returncode")]


def assert_clean_exits(proc_info, proc_output, processes):
    assert len(proc_info.process_names()) == processes
    launch_testing.asserts.assertExitCodes(proc_info, allowable_exit_codes=[0, STATUS_LOST])
    assert not any(b"Traceback" in event.text for event in proc_output)


def ros2(*words):
    """Run `ros2` to its end, and return its exit status and all that it said."""
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    result = subprocess.run(["ros2", *map(str, words)], **streams, timeout=PATIENCE, check=False)
    return result.returncode, result.stdout


@contextlib.contextmanager
def ros2_running(log, *words, prefix=(), env=None):
    """Keep `ros2` running, with its output in the file `log`, and end it with a Ctrl-C."""
    with log.open("w") as file:
        command, streams = [*prefix, "ros2", *map(str, words)], {"stdout": file, "stderr": file}
        process = subprocess.Popen(command, **streams, env=env, start_new_session=True)
    try:
        yield process
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGINT)
        process.wait(PATIENCE)
        print(log.read_text())
