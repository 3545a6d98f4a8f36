"""Tests that one fleet.yaml serves the commands of docs/robots.md and docs/deployment.md."""

import re
import shlex
import shutil
import time
from pathlib import Path

import pytest

from msrpa_ros.bringup.including import read_options
from msrpa_ros.bringup.options import OVERRIDES, Options, load_with_overrides
from msrpa_ros.bringup.planner import make_plan
from msrpa_ros.bringup.preflight import check_run
from msrpa_ros.cli.parser import make_parser
from msrpa_ros.network.loopback import CONFINE, PROFILE_VARIABLES, WHOLE
from support.isolation import ROOT
from support.trials import AMCL_EXAMPLE, FLEET_FILE

ROBOTS = {f"pi_{number}": f"tb3_{number}" for number in range(4)}
LAUNCH = "ros2 launch msrpa_ros swarm.launch.py"


def commands(page, beginning):
    """Return the words of each command on the page that begins so and names the file."""
    text = (ROOT / "docs" / page).read_text().replace("\\\n", "")
    lines = re.findall(rf"^ *{beginning} .*fleet\.yaml.*", text, re.MULTILINE)
    return [shlex.split(line, comments=True) for line in lines]


def launches(page):
    """Return the arguments of each launch on the page."""
    return [dict(word.split(":=") for word in words[4:]) for words in commands(page, LAUNCH)]


def planned(given):
    """Return the plan of a launch that passes the checks before a run without a warning."""
    assert set(given) <= {"scenario", *OVERRIDES, *Options.__dataclass_fields__}
    scenario, options = load_with_overrides(given), read_options(given)
    assert check_run(scenario, options) == []
    return make_plan(scenario, options, Path("out"))


def nodes(plan):
    return {f"{n.namespace}/{n.kind}" for process in plan.processes for n in process.nodes}


def of_each_robot(*kinds):
    return {f"/{robot}/{kind}" for robot in ROBOTS.values() for kind in kinds}


@pytest.fixture(autouse=True)
def fleet_file(msrpa, write, monkeypatch):
    for name in ("RMW_IMPLEMENTATION", "ROS_DISCOVERY_SERVER", *PROFILE_VARIABLES):
        monkeypatch.delenv(name, raising=False)
    folder = write("fleet.yaml", FLEET_FILE).parent
    for part in AMCL_EXAMPLE.glob("lab.*"):
        shutil.copy(part, folder)


def test_it_is_guaranteed_without_a_warning(msrpa):
    (words,) = commands("robots.md", "msrpa check")
    status, out, err = msrpa(*words[1:])
    assert (status, err) == (0, "")
    assert "Tracking is guaranteed" in out and "warning" not in out.lower()


def test_its_robots_keep_their_places_in_memory(msrpa):
    (words,) = commands("robots.md", "msrpa simulate")
    status, out, err = msrpa(*words[1:])
    assert status == 0 and "Exact tracking" in out and "warning" not in err


def test_one_machine_rehearses_or_drives_all_robots_although_the_file_has_hosts():
    (words,) = commands("robots.md", "msrpa run")
    parsed = vars(make_parser().parse_args(words[1:]))
    del parsed["command"]
    (launch,) = launches("robots.md")
    rehearsal, drive = planned(parsed), planned(launch)
    shared = {"/clock", "/monitor", "/viewer"} | of_each_robot("agent", "controller")
    assert nodes(rehearsal) == shared | of_each_robot("robot")
    assert nodes(drive) == shared
    assert rehearsal.warnings == drive.warnings == []


@pytest.mark.only_fast_dds
@pytest.mark.parametrize("pacer", ["clock", "operator"])
@pytest.mark.parametrize("host", ["laptop", *ROBOTS])
def test_each_host_runs_its_own_nodes_with_only_its_own_private_key(msrpa, host, pacer):
    (keygen,) = commands("deployment.md", "msrpa keygen")
    assert msrpa(*keygen[1:]).status == 0
    on_robot, on_laptop, clockless = launches("deployment.md")
    assert on_robot["host"] in ROBOTS and on_laptop["host"] == "laptop"
    given = on_laptop if host == "laptop" else on_robot | {"host": host}
    if pacer == "operator":
        added = dict(clockless.items() - on_robot.items())
        given |= added | {"start": added["start"].replace("START", f"{time.time() + 120:.0f}")}
    robot = ROBOTS.get(host)
    for key in Path(given["keys"]).glob("*.key"):
        if key.stem != (robot or "clock"):
            key.unlink()

    plan = planned(given)
    own = {f"/{robot}/{kind}" for kind in ("agent", "controller", "relay")}
    assert nodes(plan) == (own if robot else {f"/{pacer}", "/monitor", "/viewer"})
    confined = [p.name for p in plan.processes if p.environment[CONFINE] == WHOLE]
    assert confined == ["controllers" if robot else "viewer"]
    assert all("`msrpa confine COMMAND`" in warning for warning in plan.warnings)
