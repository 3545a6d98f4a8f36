"""A pytest plugin: it skips tests for their middleware, and with CI=true fails most other skips.

Only those tests may skip in CI that need a part of ROS without a wheel: launch, or Cyclone DDS.
"""

import os
from pathlib import Path

import pytest

from msrpa_ros.network.middleware import CYCLONE, find_middleware, is_fast_dds, list_middleware

_LAUNCH_TESTS = Path(__file__).resolve().parents[1] / "launch"


def pytest_runtest_setup(item):
    if item.get_closest_marker("only_fast_dds") and not is_fast_dds(find_middleware()):
        pytest.skip(f"this is about Fast DDS, and the tests run on {find_middleware()}")
    if item.get_closest_marker("needs_cyclone") and CYCLONE not in list_middleware():
        pytest.skip(f"{CYCLONE} has no wheel: source a ROS 2 that has it to run this")


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report(collector):
    _judge((yield).get_result(), collector)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    _judge((yield).get_result(), item)


def _judge(report, test):
    if os.environ.get("CI") != "true" or not report.skipped:
        return
    launch = test.path.resolve().is_relative_to(_LAUNCH_TESTS)
    if not (launch or test.get_closest_marker("needs_cyclone")):
        report.outcome = "failed"
        report.longrepr = f"only tests of launch and Cyclone may skip in CI: {report.longrepr}"
