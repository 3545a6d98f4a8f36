"""Tests how a run in Gazebo is checked and planned.

Two scripts stand where Gazebo and its bridge would be. test/gazebo has the real programs.
"""

import os
from contextlib import ExitStack
from pathlib import Path

import pytest

from msrpa_ros import InputError, load_scenario
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.prepared_run import PreparedRun
from msrpa_ros.network.loopback import make_localhost_environment


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Put a `gz` that gives this version first on the PATH, and perhaps a bridge into a prefix."""

    def install(version="8.10.0", bridge=True):
        scripts = ["bin/gz", *(["lib/ros_gz_bridge/parameter_bridge"] if bridge else [])]
        for script in map(tmp_path.joinpath, scripts):
            script.parent.mkdir(parents=True)
            script.write_text(f"#!/bin/sh\necho {version}\n")
            script.chmod(0o755)
        monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
        others = os.environ.get("AMENT_PREFIX_PATH", "").split(":")
        others = [prefix for prefix in others if not Path(prefix, "lib/ros_gz_bridge").is_dir()]
        monkeypatch.setenv("AMENT_PREFIX_PATH", ":".join([str(tmp_path), *others]))

    return install


@pytest.fixture
def prepare(out):
    with ExitStack() as stack:

        def prepare(keys=(), **options):
            options = Options.read({"robots": "gazebo", "out": out, "overwrite": True} | options)
            made = PreparedRun(load_scenario("steering", **dict(keys)), options)
            stack.callback(made.release)
            return made

        yield prepare


@pytest.mark.parametrize(
    ("found", "missing"),
    [
        ({"version": "usage"}, "Gazebo"),
        ({"version": "7.9.0"}, "Gazebo"),
        ({"bridge": False}, "ros_gz"),
    ],
)
def test_one_line_says_what_to_install(found, missing, install, msrpa, out):
    install(**found)
    status, _, err = msrpa("run", "steering", "--robots", "gazebo", "--out", out)
    assert status == 2 and len(err.splitlines()) == 1 and not out.exists()
    assert err.startswith(f"msrpa: robots: {missing}") and "-ros-gz" in err


def test_it_keeps_gazebos_time_and_to_this_machine_and_judges_by_the_truth(install, prepare, out):
    install()
    plan = prepare(use_sim_time=False).plan
    named = {process.name: process for process in plan.processes}
    assert list(named)[:2] == ["gazebo", "bridge"] and "throttle" in named
    assert plan.environment.items() >= make_localhost_environment().items()
    for name in ("gazebo", "bridge"):
        assert named[name].environment["GZ_IP"] == "127.0.0.1"
        assert not named[name].environment["GZ_RELAY"]
    assert named["monitor"].nodes[-1].parameters["truth"] == "ground_truth"
    for controller in named["controllers"].nodes:
        assert controller.parameters["use_sim_time"] and controller.parameters["rehearsal"]
        assert "ground_truth" not in controller.remappings.values()
    assert named["gazebo"].command[-1] == str(out / "parameters/world.sdf")
    assert all(path.read_bytes() == content for path, content in plan.files.items())


@pytest.mark.parametrize("status", [0, 1, -9])
@pytest.mark.parametrize("process", [0, 1])
def test_the_run_fails_when_gazebo_or_the_bridge_ends(process, status, install, prepare):
    install()
    run = prepare()
    assert run.judge(process := run.plan.processes[process], status).stop
    assert str(run.exits.failure).startswith(process.name)


def test_the_window_needs_a_display_and_closing_it_ends_nothing(install, prepare, monkeypatch):
    install()
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    run = prepare(gazebo_gui=True)
    assert any("no display" in warning for warning in run.warnings)
    run.release()
    monkeypatch.setenv("DISPLAY", ":0")
    run = prepare(gazebo_gui=True)
    server, _, window, *_ = run.plan.processes
    assert window.command[1:] == ["sim", "-g"] and window.environment == server.environment
    assert not run.judge(window, 0).stop


def test_a_pose_that_gazebo_does_not_give_is_pointed_out(install, prepare):
    install()
    for pose, warned in ("amcl_pose", True), ("ground_truth", False):
        run = prepare({"robots": {"pose": pose}})
        assert any("start a localiser" in warning for warning in run.warnings) == warned
        run.release()


def test_what_cannot_share_gazebos_time_is_refused(install, prepare):
    install()
    with pytest.raises(InputError, match="timing: realtime"):
        prepare({"timing": "clockless"})
    with pytest.raises(InputError, match="leave `host` out"):
        prepare({"hosts": {"a": list(range(1, 10))}}, host="a")
    prepare()
    with pytest.raises(InputError, match="already publishes /clock"):
        prepare(namespace="second")


def test_a_run_with_another_simulator_is_told_how_to_keep_to_this_machine(prepare):
    def told(**options):
        run = prepare(robots="external", **options)
        run.release()
        return any("--discovery localhost" in warning for warning in run.warnings)

    assert told(use_sim_time=True)
    assert not told() and not told(use_sim_time=True, discovery="localhost")
