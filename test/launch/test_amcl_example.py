"""Which of Nav2's programs the example for AMCL starts. benchmarks/burgers.py runs them."""

import runpy

import pytest

import support.launching  # noqa: F401 (it skips this module without launch)
from msrpa_ros import InputError, save_scenario
from support.trials import AMCL_EXAMPLE, documented_fleet


@pytest.fixture
def programs(tmp_path):
    from launch import LaunchContext

    example = runpy.run_path(str(AMCL_EXAMPLE / "amcl.launch.py"))
    save_scenario(documented_fleet(), fleet := tmp_path / "fleet.yaml")
    defaults = {name: default for name, (default, _) in example["ARGUMENTS"].items()}

    def programs(**given):
        context = LaunchContext()
        context.launch_configurations.update(defaults | {"scenario": str(fleet)} | given)
        return [node.node_executable for node in example["localisers"](context)]

    return programs


def test_each_robot_gets_an_amcl(programs):
    assert programs() == [*["amcl"] * 4, "lifecycle_manager"]


def test_a_host_gets_only_its_own_and_may_serve_the_map_itself(programs):
    assert programs(host="pi_2", map="lab.yaml") == ["map_server", "amcl", "lifecycle_manager"]


@pytest.mark.parametrize("given", [{"host": "laptop"}, {"host": "pi_9"}, {"scenario": "door"}])
def test_what_amcl_cannot_start_from_is_refused(programs, given):
    with pytest.raises(InputError, match=r"has no robot|first pose"):
        programs(**given)
