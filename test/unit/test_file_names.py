"""With ROS 2 sourced, launch_testing's pytest plugin imports each test file by its base name."""

from collections import Counter

from support.isolation import ROOT


def test_no_two_test_files_share_a_name():
    names = Counter(path.name for path in (ROOT / "test").rglob("test_*.py"))
    assert names and [name for name, count in names.items() if count > 1] == []
