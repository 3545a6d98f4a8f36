"""The rules of CONTRIBUTING.md for the package's folders, imports and names."""

import ast
import re
import sys
from collections import Counter
from graphlib import TopologicalSorter
from xml.etree import ElementTree

import pytest

from support.isolation import ROOT

PACKAGE = ROOT / "msrpa_ros"
#: What a part that does no I/O and reads no clock may import, beside its own kind.
PURE = {"protocol", "timing", "security", "members", "robots"}
COMPUTING = {
    *("__future__", "abc", "bisect", "cmath", "collections", "dataclasses", "functools", "hashlib"),
    *("concurrent", "heapq", "itertools", "math", "numpy", "operator", "random", "re", "scipy"),
    *("statistics", "types", "typing"),
}
GUIDE = (ROOT / "CONTRIBUTING.md").read_text()
#: The folders in the order of the guide's table. Each may import only those before it.
LAYERS = ["errors", "share", "settings", *re.findall(r"^\| `(\w+)/` \|", GUIDE, re.MULTILINE)]


def trees(*folders):
    paths = [path for folder in folders for path in (PACKAGE / folder).rglob("*.py")]
    assert paths
    return {str(path.relative_to(PACKAGE)): ast.parse(path.read_text()) for path in paths}


def imported(tree):
    names = set()
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            names |= {alias.name for alias in node.names}
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, "imports are absolute"
            names |= {f"{node.module}.{alias.name}" for alias in node.names}
    return names


def imports(tree):
    """Return the parts of this package that a module imports, and the other packages."""
    paths = [name.split(".") for name in imported(tree)]
    ours = {path[1] for path in paths if path[0] == "msrpa_ros" and path[1:]}
    return ours, {path[0] for path in paths} - {"msrpa_ros"}


def test_only_ros_and_nodes_import_ros():
    for name, tree in trees(".").items():
        ours, others = imports(tree)
        ros = {o for o in others if o == "rclpy" or o.endswith(("_msgs", "_srvs", "_interfaces"))}
        assert name.startswith(("ros/", "nodes/")) or not (ros or "msg" in ours), name


def test_package_xml_names_all_that_is_imported_and_not_optional():
    optional = {"rosbags", "viser", "websockets"}
    manifest = ElementTree.parse(ROOT / "package.xml").getroot()
    keys = {entry.text for entry in manifest if entry.tag in ("depend", "exec_depend")}
    sources = [*trees(".").values(), ast.parse((ROOT / "launch/swarm.launch.py").read_text())]
    used = {name for tree in sources for name in imports(tree)[1]} - sys.stdlib_module_names
    assert {name for name in used if not {name, f"python3-{name.lower()}"} & keys} == optional
    assert {"rviz2", "rqt_plot"} <= keys


def test_the_core_does_no_io_and_reads_no_clock():
    for name, tree in trees(*PURE).items():
        ours, others = imports(tree)
        assert ours <= PURE | {"errors", "settings"} and others <= COMPUTING, name
        used = {node.id for node in ast.walk(tree) if isinstance(node, ast.Name)}
        assert used.isdisjoint({"open", "print", "input"}), name


@pytest.mark.parametrize(
    ("part", "allowed"),
    [("protocol", {"protocol", "errors"}), ("formats", {"formats", "protocol", "errors"})],
)
def test_the_lowest_parts_know_nothing_of_the_others(part, allowed):
    for name, tree in trees(part).items():
        assert imports(tree)[0] <= allowed, name


@pytest.mark.parametrize("layer", LAYERS[3:])
def test_a_folder_imports_only_those_below_it(layer):
    below = {f"msrpa_ros.{name}" for name in [*LAYERS[: LAYERS.index(layer) + 1], "msg"]}
    below.add("msrpa_ros.members.messages")  # plain values, which security/ signs
    for name, tree in trees(layer).items():
        ours = {module for module in imported(tree) if module.startswith("msrpa_ros.")}
        assert all(module.startswith(tuple(below)) for module in ours), name


def test_no_imports_form_a_circle():
    modules = {f"msrpa_ros.{n[:-3].replace('/', '.')}": tree for n, tree in trees(".").items()}
    needs = {
        module: {n for name in imported(tree) for n in (name, name.rpartition(".")[0])}
        & set(modules)
        for module, tree in modules.items()
    }
    assert len(list(TopologicalSorter(needs).static_order())) == len(modules)


def test_the_guide_lists_every_folder_and_none_has_over_20_modules():
    modules = Counter(path.parent for path in PACKAGE.rglob("[a-z]*.py"))
    assert {folder.name for folder in modules if folder.parent == PACKAGE} == set(LAYERS[3:])
    assert max(modules.values()) <= 20


def test_each_class_has_a_docstring_and_a_name_of_its_own():
    nodes = [node for tree in trees(".").values() for node in ast.walk(tree)]
    classes = [node for node in nodes if isinstance(node, ast.ClassDef)]
    assert [cls.name for cls in classes if not ast.get_docstring(cls)] == []
    assert [name for name, count in Counter(cls.name for cls in classes).items() if count > 1] == []


def test_the_files_that_the_guide_names_exist():
    names = re.findall(r"`([\w/]+/\w+\.\w+)`", GUIDE)
    assert len(names) > 30
    assert [name for name in names if not any((at / name).exists() for at in (PACKAGE, ROOT))] == []


def test_no_node_class_branches_on_the_timing():
    classes = [
        node
        for tree in trees("nodes").values()
        for node in ast.walk(tree)
        if isinstance(node, ast.ClassDef)
        and any(ast.unparse(base).endswith("Node") for base in node.bases)
    ]
    assert {"AgentNode", "ClockNode", "MonitorNode"} <= {cls.name for cls in classes}
    for cls in classes:
        read = {node.attr for node in ast.walk(cls) if isinstance(node, ast.Attribute)}
        assert read.isdisjoint({"timing", "realtime", "clockless", "lockstep"}), cls.name
