"""The Python interface: what its functions take, and scenarios that are made of objects."""

import functools
import math
import subprocess
import sys

import networkx
import numpy
import pytest

from msrpa_ros import (
    Adversary,
    Claim,
    InputError,
    check,
    compare,
    load_scenario,
    make_scenario,
    repaired,
    save_scenario,
    simulate,
    suggest_edges,
)
from msrpa_ros.formats import limits
from msrpa_ros.scenario.load import KEYS
from msrpa_ros.scenario.storage import hash_scenario
from msrpa_ros.scoring.terminal import list_warnings
from msrpa_ros.share import find_bundled_scenarios
from support.isolation import ROOT

SMALL = {"graph": {"kind": "circulant", "n": 6, "k": 2}, "leaders": [1, 2, 3], "f": 1, "periods": 5}
TAKERS = [check, simulate, compare, suggest_edges, functools.partial(repaired, edges=[])]


class Says(Adversary):
    def __init__(self, what=(7.0,)):
        self._what = what

    def claims(self, turn):
        yield Claim(turn.period, self._what)


def saying(what):
    return make_scenario(**SMALL, adversaries={2: {"kind": "python", "class": Says, "what": what}})


def test_a_path_or_a_bundled_name_serves_as_a_scenario(variant):
    path = variant("paper_bounded", periods=3)
    scenario = load_scenario(path)
    assert check("paper_bounded") == check(load_scenario("paper_bounded"))
    assert simulate(path).states == simulate(str(path)).states == simulate(scenario).states
    assert compare(path) == compare(scenario)
    assert repaired(path, suggest_edges(path)).graph == scenario.graph


@pytest.mark.parametrize(
    "odd", [None, 5, SMALL, networkx.Graph(), b"formation", "~nobody_/s", "\0"]
)
def test_anything_else_is_an_input_error(odd, tmp_path):
    for take in (*TAKERS, load_scenario, functools.partial(save_scenario, path=tmp_path / "s")):
        with pytest.raises(InputError):
            take(odd)


@pytest.mark.parametrize("key", KEYS)
def test_a_key_of_the_wrong_type_is_an_input_error_that_names_it(key):
    for odd in (object(), numpy.ones((2, 2, 2)), numpy.array(0.5j), 1j, b"1", {0.5: object()}):
        with pytest.raises(InputError, match=key):
            make_scenario(**SMALL | {key: odd})


def test_other_arguments_of_the_wrong_type_are_input_errors():
    for edges in (None, "14", [1, 4], [(1, 99)]):
        with pytest.raises(InputError):
            repaired("formation", edges)
    with pytest.raises(InputError, match="give a path"):
        save_scenario("formation", 3)
    with pytest.raises(InputError, match="its class, not an instance"):
        make_scenario(**SMALL, adversaries={2: Says()})


def test_check_has_the_notes_on_the_files(write):
    graph = {"kind": "file", "path": write("g.csv", "My swarm\nsource,target\n1,2\n2,3\n")}
    scenario = make_scenario(graph=graph, leaders=[1], f=0)
    assert scenario.notes and check(scenario).notes == check(repaired(scenario, [])).notes
    assert check(scenario).notes == scenario.notes


def test_repair_keeps_the_objects_of_a_scenario():
    class Local(Says):
        pass

    liar = {"kind": "python", "class": Local, "what": range(1)}
    scenario = make_scenario(**SMALL, reference=lambda t: t / 2, adversaries={2: liar})
    assert not check(scenario).guaranteed
    run = simulate(repaired(scenario, iter(suggest_edges(scenario))))
    assert (run.states[5][6], run.summary.suspects, run.summary.missed) == ((2.5,), [2], 0)


def test_repair_keeps_where_a_plugin_came_from():
    scenario = load_scenario("paper_bounded", adversaries=f"4:{ROOT}/examples/nudge.py:Nudge")
    assert hash_scenario(repaired(scenario, [])) == hash_scenario(scenario)


@pytest.mark.parametrize(
    "reference",
    [
        lambda period: [period / 3, 1],
        functools.partial(math.pow, 0.9),
        numpy.sin,
        {"kind": "python", "function": lambda period: period / 3, "noise": 0.1, "resolution": 0.5},
    ],
    ids=["lambda", "partial", "ufunc", "noisy"],
)
def test_a_function_that_cannot_be_imported_is_saved_as_its_values(reference, tmp_path):
    scenario = make_scenario(**SMALL, reference=reference)
    save_scenario(scenario, tmp_path / "s.yaml")
    assert simulate(tmp_path / "s.yaml").states == simulate(scenario).states
    assert hash_scenario(load_scenario(tmp_path / "s.yaml")) == hash_scenario(scenario)


def test_what_can_be_imported_is_saved_by_name_with_its_options(tmp_path):
    save_scenario(make_scenario(**SMALL | {"periods": 0}, reference=math.sin), tmp_path / "a.yaml")
    assert load_scenario(tmp_path / "a.yaml").reference(99) == (math.sin(99),)
    save_scenario(saying(numpy.array([7.5, math.inf])), tmp_path / "b.yaml")
    assert load_scenario(tmp_path / "b.yaml").make_agent(2).speak(0) == [(1, (7.5, math.inf))]


def test_what_could_not_be_loaded_again_is_not_saved_but_still_simulated(tmp_path, monkeypatch):
    class Local(Says):
        pass

    def refused(scenario, reason):
        with pytest.raises(InputError, match=reason):
            save_scenario(scenario, tmp_path / "s.yaml")
        assert not (tmp_path / "s.yaml").exists()

    refused(make_scenario(**SMALL | {"periods": 0}, reference=lambda period: 0), "give `periods`")
    refused(saying(object()), "adversaries.2.what: a file cannot hold")
    refused(local := make_scenario(**SMALL, adversaries={2: Local}), "cannot import .*Local")
    summary = simulate(local, tmp_path / "out").summary
    assert summary.complete and list(summary.unrecorded) == ["resolved.yaml"]
    monkeypatch.setattr(limits, "SCENARIO_BYTES", 100)
    refused(make_scenario(**SMALL), "more than the limit")


def test_a_function_of_the_main_script_is_saved_so_that_another_process_loads_it(write, tmp_path):
    script = f"""
import msrpa_ros
def third(period): return period / 3
msrpa_ros.save_scenario(msrpa_ros.make_scenario(**{SMALL}, reference=third), "s.yaml")
"""
    subprocess.run([sys.executable, write("main.py", script)], cwd=tmp_path, check=True, timeout=60)
    assert load_scenario(tmp_path / "s.yaml").reference(4) == (4 / 3,)


def test_a_check_is_true_only_if_tracking_is_guaranteed():
    assert check("paper_bounded") and not check("overwhelmed")


@pytest.mark.parametrize("name", find_bundled_scenarios())
@pytest.mark.parametrize(
    "keys",
    [{}, {"seed": 5, "f": 1}, {"timing": "lockstep", "input_bound": 20}, {"adversaries": "none"}],
)
def test_replacing_a_scenarios_keys_is_the_same_as_replacing_its_files(name, keys):
    scenario = load_scenario(name)
    before, again = hash_scenario(scenario), load_scenario(scenario, **keys)
    assert hash_scenario(again) == hash_scenario(load_scenario(name, **keys))
    assert again.name == name and hash_scenario(scenario) == before


def test_defaults_follow_the_keys_that_are_replaced():
    keys = SMALL | {"graph": {"kind": "robust", "n": 20}, "reference": "goal", "timing": "realtime"}
    changes = {"seed": 1, "input_bound": 0.01, "timing": "lockstep", "hosts": {"a": range(1, 21)}}
    again = load_scenario(load_scenario(make_scenario(**keys), periods=3), periods=5, **changes)
    assert hash_scenario(again) == hash_scenario(make_scenario(**keys | changes))


def test_objects_survive_the_replacing_of_keys_and_bad_keys_are_refused():
    objects = {"reference": lambda period: period, "links": lambda *_: True}
    scenario = make_scenario(**SMALL, **objects, adversaries={1: Says})
    assert simulate(load_scenario(scenario, periods=9)).states[-1][6] == (9.0,)
    with pytest.raises(InputError, match="did you mean 'periods'"):
        load_scenario(scenario, period=9)


def test_what_was_guessed_about_a_graph_holds_until_the_graph_is_replaced(write):
    path = write("links.csv", ",1,2,3,4\n1,0,0,0,1\n2,0,0,0,1\n3,0,0,0,1\n4,0,0,0,0\n")
    scenario = make_scenario(**SMALL | {"graph": {"kind": "file", "path": path}})
    path.unlink()
    again = load_scenario(scenario, f=0)
    assert list_warnings(scenario) and list_warnings(again) == list_warnings(scenario)
    other = load_scenario(scenario, graph={"kind": "complete", "n": 4})
    assert list_warnings(other) == []
