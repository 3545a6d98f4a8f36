"""A launch test of a swarm, to copy into your own package. Run: launch_test test_my_swarm.py

It needs only ROS 2 and the installed msrpa_ros. Put your own scenario's path in SCENARIO.
"""

import json
import tempfile
import unittest
from pathlib import Path
from typing import Any

import launch_testing
import launch_testing.actions
import launch_testing.asserts
import launch_testing.markers
import pytest
from launch import LaunchDescription
from launch.actions import IncludeLaunchDescription
from launch.substitutions import PathJoinSubstitution
from launch_ros.substitutions import FindPackageShare

SCENARIO = "paper_bounded"
#: Seconds that the run may take.
TIMEOUT = 120
#: asyncio reports this in place of 0 for a process that exits just as launch signals it.
STATUS_LOST = 255


@pytest.mark.launch_test
@launch_testing.markers.keep_alive  # the swarm ends by itself, perhaps before the tests do
def generate_test_description() -> tuple[LaunchDescription, dict[str, Any]]:
    results = tempfile.TemporaryDirectory()
    swarm = IncludeLaunchDescription(
        PathJoinSubstitution([FindPackageShare("msrpa_ros"), "launch", "swarm.launch.py"]),
        launch_arguments={
            "scenario": SCENARIO,
            "periods": "10",
            "out": results.name,
            "discovery": "localhost",  # so that the test reaches no real robot
        }.items(),
    )
    # A test gets an entry of this dictionary by naming it as an argument.
    return LaunchDescription([swarm, launch_testing.actions.ReadyToTest()]), {"results": results}


class TestWhileRunning(unittest.TestCase):
    def test_the_run_ends(self, proc_info: Any) -> None:
        proc_info.assertWaitForShutdown(process="monitor", timeout=TIMEOUT)


@launch_testing.post_shutdown_test()
class TestAfterShutdown(unittest.TestCase):
    def test_every_process_exits_cleanly(self, proc_info: Any) -> None:
        launch_testing.asserts.assertExitCodes(proc_info, allowable_exit_codes=[0, STATUS_LOST])

    def test_the_followers_end_exactly_on_the_reference(self, results: Any) -> None:
        summary = json.loads(Path(results.name, "summary.json").read_text())
        assert summary["complete"] and summary["final_error"] == 0 and summary["deceived"] == 0
