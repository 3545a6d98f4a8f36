"""A sourced ROS 2 brings pytest plugins that the wheels do not. The tests must run under them."""

from collections import Counter

from support.isolation import ROOT


def test_no_two_test_files_share_a_name():
    """launch_testing's plugin imports each test file by its base name."""
    names = Counter(path.name for path in (ROOT / "test").rglob("test_*.py"))
    assert names and [name for name, count in names.items() if count > 1] == []


def test_the_plugin_that_links_workers_over_the_network_is_off(pytestconfig):
    assert pytestconfig.pluginmanager.is_blocked("rerunfailures")
