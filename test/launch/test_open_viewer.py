"""Under `ros2 launch` too, a viewer outlives the run for a person at the terminal."""

import os

from support import viewers
from support.launching import ros2_running, tiny_scenario
from support.swarm import PATIENCE, read_summary, wait_until


def test_launch_ends_only_when_the_person_has_closed_the_viewer(tmp_path, out):
    env = os.environ | viewers.install(tmp_path, rviz2=viewers.SLOW)
    (go := tmp_path / "lib/rviz2/rviz2.go").touch()
    words = ["launch", "msrpa_ros", "swarm.launch.py", f"scenario:={tiny_scenario(tmp_path)}"]
    words += ["periods:=2", "rviz:=true", "robots:=simulated", f"out:={out}"]
    log = tmp_path / "launch.log"
    with (
        viewers.at_a_terminal() as prefix,
        ros2_running(log, *words, prefix=prefix, env=env) as launch,
    ):
        wait_until(lambda: log.read_text().count("process has ") == 5, "the nodes to end")
        assert "close the viewer" in log.read_text() and read_summary(out)["complete"]
        assert launch.poll() is None
        go.unlink()
        assert launch.wait(PATIENCE) == 0 and "to process[rviz2" not in log.read_text()
