"""The import rules of CONTRIBUTING.md."""

import ast

import pytest

from support.isolation import ROOT

PACKAGE = ROOT / "msrpa_ros"
#: What a part that does no I/O and reads no clock may import, beside its own kind.
PURE = {"protocol", "timing", "security", "members", "robots"}
COMPUTING = {
    *(
        "__future__",
        "abc",
        "bisect",
        "cmath",
        "collections",
        "copy",
        "dataclasses",
        "functools",
        "hashlib",
    ),
    *("heapq", "itertools", "math", "numpy", "operator", "random", "statistics", "typing"),
}


def trees(*folders):
    paths = [path for folder in folders for path in (PACKAGE / folder).rglob("*.py")]
    assert paths
    return {str(path.relative_to(PACKAGE)): ast.parse(path.read_text()) for path in paths}


def imports(tree):
    """Return the parts of this package that a module imports, and the other packages."""
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
    paths = [name.split(".") for name in names]
    ours = {path[1] for path in paths if path[0] == "msrpa_ros" and path[1:]}
    return ours, {path[0] for path in paths} - {"msrpa_ros"}


def test_only_nodes_import_ros():
    for name, tree in trees(".").items():
        ours, others = imports(tree)
        ros = {o for o in others if o == "rclpy" or o.endswith(("_msgs", "_srvs", "_interfaces"))}
        assert name.startswith(("ros/", "nodes/")) or not (ros or "msg" in ours), name


def test_the_core_does_no_io_and_reads_no_clock():
    for name, tree in trees(*PURE).items():
        ours, others = imports(tree)
        assert ours <= PURE | {"errors"} and others <= COMPUTING, name
        used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
        assert used.isdisjoint({"open", "print", "input"}), name


@pytest.mark.parametrize(
    ("part", "allowed"),
    [("protocol", {"protocol", "errors"}), ("formats", {"formats", "protocol", "errors"})],
)
def test_the_lowest_parts_know_nothing_of_the_others(part, allowed):
    for name, tree in trees(part).items():
        assert imports(tree)[0] <= allowed, name


def test_no_node_class_branches_on_the_timing():
    classes = [
        node
        for tree in trees("nodes").values()
        for node in ast.walk(tree)
        if isinstance(node, ast.ClassDef)
        and any(ast.unparse(base).endswith(("Node", "MemberNode")) for base in node.bases)
    ]
    assert {"AgentNode", "ClockNode", "MonitorNode"} <= {cls.name for cls in classes}
    for cls in classes:
        read = {node.attr for node in ast.walk(cls) if isinstance(node, ast.Attribute)}
        assert read.isdisjoint({"timing", "realtime", "clockless", "lockstep"}), cls.name
