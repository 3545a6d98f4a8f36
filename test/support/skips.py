"""A pytest plugin: with CI=true, a skip outside test/launch is a failure."""

import os
from pathlib import Path

import pytest

_MAY_SKIP = Path(__file__).resolve().parents[1] / "launch"


@pytest.hookimpl(hookwrapper=True)
def pytest_make_collect_report(collector):
    _judge((yield).get_result(), collector.path)


@pytest.hookimpl(hookwrapper=True)
def pytest_runtest_makereport(item):
    _judge((yield).get_result(), item.path)


def _judge(report, path):
    in_ci = os.environ.get("CI") == "true"
    if in_ci and report.skipped and not path.resolve().is_relative_to(_MAY_SKIP):
        report.outcome = "failed"
        report.longrepr = f"only launch tests may skip in CI: {report.longrepr}"
