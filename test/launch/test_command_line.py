"""`ros2 launch`, `ros2 run` and `ros2 param`, as users type them."""

import os
import re
import shutil
import signal
import subprocess
from pathlib import Path

import psutil
import pytest

from msrpa_ros import load_scenario, save_scenario, simulate
from support.isolation import ROOT
from support.launching import LAUNCH_FILES, ros2, ros2_running, tiny_scenario
from support.swarm import PATIENCE, crashing, read_csv, read_states, wait_until

SWARM = ("launch", "msrpa_ros", "swarm.launch.py", "processes:=1", "robots:=simulated")


def test_alone_it_ends_by_itself_and_takes_a_log_level_in_capitals(tmp_path, out):
    apart = load_scenario(tiny_scenario(tmp_path), offsets={"kind": "ring", "radius": 1})
    save_scenario(apart, tmp_path / "apart.yaml")  # robots that share a place cannot keep it
    words = (f"scenario:={tmp_path / 'apart.yaml'}", f"out:={out}", "periods:=3")
    status, said = ros2(*SWARM, *words, "log_level:=INFO")
    assert status == 0 and "Exact tracking" in said and "Traceback" not in said


def test_alone_it_exits_with_1_when_the_run_fails(tmp_path, out):
    log, words = tmp_path / "log", (f"scenario:={tiny_scenario(tmp_path)}", f"out:={out}")
    with ros2_running(log, *SWARM, *words) as launcher:
        pid = wait_until(lambda: re.search(r"monitor.* pid \[(\d+)", log.read_text()), "a monitor")
        wait_until(lambda: read_csv(out / "error.csv"), "the first period")
        psutil.Process(int(pid[1])).kill()
        assert launcher.wait(PATIENCE) == 1
    assert "monitor was killed" in log.read_text() and "Traceback" not in log.read_text()


def test_under_nohup_it_outlives_its_terminal(tmp_path, out):
    words = (f"scenario:={tiny_scenario(tmp_path)}", f"out:={out}")
    with ros2_running(tmp_path / "log", *SWARM, *words, prefix=["nohup"]) as launcher:
        so_far = len(wait_until(lambda: read_csv(out / "error.csv"), "the first period"))
        os.killpg(launcher.pid, signal.SIGHUP)
        wait_until(lambda: len(read_csv(out / "error.csv")) > so_far + 10, "more periods")


def test_it_gives_up_on_a_clock_node_that_crashes_at_once(tmp_path, out):
    log, words = tmp_path / "log", (f"scenario:={tiny_scenario(tmp_path)}", f"out:={out}")
    env = crashing(tmp_path, "clock")
    with ros2_running(log, *SWARM, *words, "respawn:=true", env=env) as launcher:
        assert launcher.wait(PATIENCE) == 1
    assert log.read_text().count("restarting it") == 5 and "6 times in a row" in log.read_text()


def test_the_example_launch_test_needs_nothing_from_this_repository(tmp_path):
    shutil.copy(ROOT / "examples/test_my_swarm.py", tmp_path)
    paths = os.environ["PYTHONPATH"].split(os.pathsep)
    installed = os.pathsep.join(path for path in paths if Path(path) not in (ROOT, ROOT / "test"))
    how = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": installed}, "timeout": 2 * PATIENCE}
    done = subprocess.run(
        ["launch_test", "test_my_swarm.py"], **how, capture_output=True, text=True
    )
    assert done.returncode == 0 and "Ran 2 tests" in done.stderr, done.stdout + done.stderr


def test_bad_input_is_one_line(out):
    status, said = ros2(*SWARM, "periods:=many", f"out:={out}")
    assert status == 1 and "periods" in said.splitlines()[-1] and not out.exists()


@pytest.mark.parametrize("kind", ["agent", "clock", "controller", "monitor", "operator", "robot"])
def test_every_node_is_an_executable(kind):
    status, said = ros2("run", "msrpa_ros", kind, "--nonsense")
    assert status == 2 and f"{kind} takes only ROS arguments" in said


def test_an_integer_serves_for_a_float(tmp_path):
    words = ("run", "msrpa_ros", "controller", "--ros-args", "-p", "max_speed:=1")
    with ros2_running(tmp_path / "log", *words):
        assert "1.0" in ask("get", "/controller", "max_speed")


def test_a_swarm_that_is_wired_by_hand(tmp_path, out):
    scenario = load_scenario(LAUNCH_FILES / "by_hand.scenario.yaml", periods=0)
    save_scenario(scenario, tmp_path / "endless.yaml")
    words = (f"scenario:={tmp_path}/endless.yaml", f"out:={out}")
    with ros2_running(tmp_path / "log", "launch", "msrpa_ros", "by_hand.launch.xml", *words):
        wait_until(lambda: len(read_csv(out / "error.csv")) > 6, "period 6")
        assert "eta" in ask("list", "/agent_4/agent").split()
    assert "ignoring" not in (tmp_path / "log").read_text()
    simulate(load_scenario(tmp_path / "endless.yaml", periods=6), tmp_path / "simulated")
    expected = read_states(tmp_path / "simulated")["4"]
    assert expected.items() <= read_states(out)["4"].items()


def ask(verb, *words):
    """Ask `ros2 param` until it has found the node."""

    def answer():
        status, said = ros2("param", verb, "--no-daemon", *words)
        return not status and said

    return wait_until(answer, f"ros2 param {verb}")
