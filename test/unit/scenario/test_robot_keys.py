"""Every field of `Body` is a key under `robots` that reaches its nodes and is kept within bounds.

The cases come from the declarations, so a new robot setting is tested without a change here.
"""

import math
from pathlib import Path

import pytest

from msrpa_ros import InputError, make_scenario
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.planner import make_plan
from msrpa_ros.robots.settings import Body
from msrpa_ros.settings import check_bounds, list_settings

PAIR = {"graph": {"kind": "complete", "n": 2}, "leaders": [1], "f": 0, "offsets": "line", "rate": 8}
SETTINGS = {field.name: (field, declared) for field, declared in list_settings(Body)}


def choose_other_value(name):
    """Return a value that the setting allows, and that is not its default."""
    field, declared = SETTINGS[name]
    if field.type is bool:
        return not field.default
    above = min(field.default + 1, declared.most)
    return above if above != field.default else (declared.least + field.default) / 2


def list_values_out_of_bounds():
    """Yield each number's name with a value beyond each bound, and whether a node only warns."""
    for name, (field, declared) in SETTINGS.items():
        if field.type is bool:
            continue
        yield name, declared.least - 0.5, False
        yield name, math.nan, False
        if declared.finite:
            yield name, math.inf, False
        if declared.positive:
            yield name, 0.0, False
        if declared.most < math.inf:
            yield name, declared.most + 0.5, declared.lenient


@pytest.mark.parametrize("name", SETTINGS)
def test_a_key_reaches_the_parameters_of_the_nodes_that_declare_it(name):
    value, (_, declared) = choose_other_value(name), SETTINGS[name]
    scenario = make_scenario(**PAIR, robots={name: value})
    plan = make_plan(scenario, Options(robots="simulated"), Path("/out"))
    nodes = [node for process in plan.processes for node in process.nodes]
    for kind in [declared.node] if declared.node else ["controller", "robot"]:
        assert [node.parameters[name] for node in nodes if node.kind == kind] == [value, value]
    assert check_bounds(Body(**{name: value})) == []


@pytest.mark.parametrize(("name", "value", "only_warns"), list(list_values_out_of_bounds()))
def test_a_value_out_of_bounds_is_refused_by_the_scenario_and_by_a_node(name, value, only_warns):
    with pytest.raises(InputError, match=rf"robots\.{name}: got"):
        make_scenario(**PAIR, robots={name: value})
    if only_warns:
        (warning,) = check_bounds(Body(**{name: value}))
        assert name in warning and str(value) in warning
    else:
        with pytest.raises(InputError, match=f"{name}: got"):
            check_bounds(Body(**{name: value}))
