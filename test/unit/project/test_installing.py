"""A system on which the package cannot be installed is told why, and what to do, in one line."""

import os
import platform
import runpy
import subprocess
import sys
import sysconfig

import pytest
from packaging.requirements import Requirement

from support.isolation import ROOT
from support.swarm import PATIENCE


@pytest.mark.parametrize(
    ("system", "machine", "python", "said"),
    [
        ("Darwin", "arm64", "3.12", "Linux only, not on Darwin: use"),
        ("Linux", "aarch64", "3.12", "x86-64 only, not for aarch64: install ROS 2"),
        ("Linux", "x86_64", "3.9", "3.10 to 3.14, not for 3.9: make the venv"),
        ("Linux", "x86_64", "3.15", "3.10 to 3.14, not for 3.15: make the venv"),
        ("Linux", "x86_64", "3.12", "headers: install python3.12-dev"),
    ],
)
def test_pip_names_what_the_build_lacks(monkeypatch, tmp_path, system, machine, python, said):
    monkeypatch.delenv("ROS_DISTRO", raising=False)
    monkeypatch.setattr(platform, "system", lambda: system)
    monkeypatch.setattr(platform, "machine", lambda: machine)
    monkeypatch.setattr(platform, "python_version_tuple", lambda: (*python.split("."), "0"))
    monkeypatch.setattr(sysconfig, "get_path", lambda _: str(tmp_path))
    with pytest.raises(SystemExit, match=said):
        runpy.run_path(str(ROOT / "setup.py"))


@pytest.mark.parametrize("sourced", ["", "jazzy"])
def test_make_names_the_package_that_a_venv_needs(tmp_path, write, sourced):
    write("sitecustomize.py", "import sys; sys.modules['ensurepip'] = None")
    venv = tmp_path / "venv"
    settings = [f"PYTHON={sys.executable}", f"VENV={venv}", f"ROS_DISTRO={sourced}"]
    env = os.environ | {"PYTHONPATH": str(tmp_path), "MAKEFLAGS": ""}
    command = ["make", "-C", ROOT, f"{venv}/ready", *settings]
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=PATIENCE)
    line, _from_make = done.stderr.splitlines()
    assert line.endswith(f"install python3.{sys.version_info.minor}-venv") and not venv.exists()


UBUNTU = {"networkx": "==2.8.8", "numpy": "==1.26.4", "scipy": "==1.11.4"}


@pytest.mark.parametrize(
    ("python", "pinned"),
    [
        ("3.11", UBUNTU | {"matplotlib": "==3.6.3"}),
        ("3.12", UBUNTU | {"matplotlib": "==3.7.3"}),
        ("3.13", {}),
    ],
)
def test_jazzy_pins_only_versions_that_have_a_wheel(python, pinned):
    lines = (ROOT / "requirements/jazzy.txt").read_text().splitlines()
    pins = [Requirement(line) for line in lines if not line.startswith("#")]
    used = [p for p in pins if not p.marker or p.marker.evaluate({"python_version": python})]
    assert {pin.name: str(pin.specifier) for pin in used} == pinned
