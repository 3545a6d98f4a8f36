"""What the launch tests share. Importing it skips a test module where launch is not installed."""

import tempfile
from pathlib import Path

import pytest

# Not `launch`: from the repository's root, that name finds our own folder.
for _package in ("launch_ros", "launch_testing"):
    pytest.importorskip(_package, reason=f"{_package} has no wheel: source ROS 2 to run this")

import launch_testing.actions  # noqa: E402
import launch_testing.asserts  # noqa: E402
from ament_index_python import get_package_share_directory  # noqa: E402
from launch import LaunchDescription  # noqa: E402
from launch.actions import IncludeLaunchDescription  # noqa: E402
from launch.launch_description_sources import PythonLaunchDescriptionSource  # noqa: E402

#: What asyncio reports, in place of the status, for a child that exits just as launch signals it.
#: No node exits with this.
STATUS_LOST = 255


def swarm_description(**arguments):
    """Return the installed launch file with these arguments, and the folder of its results."""
    scratch = tempfile.TemporaryDirectory()
    out = Path(scratch.name, "out")
    path = Path(get_package_share_directory("msrpa_ros"), "launch", "swarm.launch.py")
    swarm = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(path)),
        launch_arguments={"out": str(out), **arguments}.items(),
    )
    description = LaunchDescription([swarm, launch_testing.actions.ReadyToTest()])
    return description, {"out": out, "scratch": scratch}


def assert_clean_exits(proc_info, proc_output, processes):
    assert len(proc_info.process_names()) == processes
    launch_testing.asserts.assertExitCodes(proc_info, allowable_exit_codes=[0, STATUS_LOST])
    assert not any(b"Traceback" in event.text for event in proc_output)
