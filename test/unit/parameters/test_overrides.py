"""Each parameter of an agent, monitor or operator takes effect, or is refused."""

import dataclasses
import random
import types
from functools import partial

import pytest

from msrpa_ros import InputError, Scenario, keygen, save_scenario
from msrpa_ros.members.ports import Ports
from msrpa_ros.members.settings import AgentSettings, MemberSettings
from msrpa_ros.members.swarm_state import Record
from msrpa_ros.parameters import factories
from msrpa_ros.parameters.defaults import fill_agent, fill_member, read_node_scenario
from msrpa_ros.settings import check_bounds
from support.cluster import Cluster
from support.faults import small_swarm

#: For each parameter, a value that no scenario here has. Those of `clockless` and `realtime` are
#: the opposite of the scenario's.
OTHER = {
    "fingerprint": "abc",
    "member": "agent_5",
    "f": 0,
    "eta": 1,
    "frame": "world",
    "patience": 7.0,
    "give_up": 9.0,
    "start": 2e9,
    "rate": 3.0,
    "periods": 5,
    "operator": True,
    "inputs": ["agent_1", "stranger"],
    "input_bound": 0.5,
    "tolerance": 0.1,
    "on_no_quorum": "repeat_input",
    "initial": [123.0],
    "offset": [1.0],
    "radius": 2.0,
    "shape_spans": [1.0],
    "shape_offsets": [1.0],
    "robot": False,
    "reference_speed": 77.0,
    "links": "[0.5, [], 0]",
}
#: An agent's own, which lie in its protocol object. Elsewhere they would only be written down.
OF_THE_PROTOCOL = {"input_bound", "tolerance", "on_no_quorum", "initial"}


def contents(thing, seen):
    """Return all that an object leads to, but for scenarios and settings, as plain data."""
    if isinstance(thing, str | bytes | int | float | None):
        return repr(thing)
    if id(thing) in seen or isinstance(
        thing, Scenario | MemberSettings | type | types.FunctionType
    ):
        return type(thing).__name__
    seen[id(thing)] = thing
    if isinstance(thing, dict):
        return [(repr(key), contents(value, seen)) for key, value in thing.items()]
    if isinstance(thing, list | tuple):
        return [contents(item, seen) for item in thing]
    return type(thing).__name__, contents(getattr(thing, "__dict__", None), seen)


def build(who, given):
    """Put a member together as its node does. Return it, and what its parameters then show."""
    kind = AgentSettings if who.startswith("agent") else MemberSettings
    fill = {"monitor": partial(fill_member, "monitor"), "operator": partial(fill_member, "clock")}
    settings = kind(**fill.get(who, partial(fill_agent, f"/{who}"))(given))
    check_bounds(settings)
    make = {"monitor": factories.make_monitor, "operator": factories.make_operator}.get(
        who, factories.make_agent
    )
    record = [Record()] if who == "operator" else []
    scenario = read_node_scenario(vars(settings))
    return make(Ports(len), settings, scenario, random.Random(0).getrandbits, *record), settings


def list_read_while_running(scenario, member, monkeypatch):
    """Return the names of the settings that a member reads, once built, in a swarm in memory."""
    cluster, names = Cluster(scenario), set()

    def note_read(settings, name):
        if object.__getattribute__(settings, "member") == member:
            names.add(name)
        return object.__getattribute__(settings, name)

    with monkeypatch.context() as patch:
        patch.setattr(MemberSettings, "__getattribute__", note_read)
        cluster.reach(3)
    return names


GOAL = {"kind": "goal", "start": [0], "speed": 1}
CASES = [
    *[(who, "realtime", {}) for who in ("agent_1", "agent_4", "monitor")],
    *[(who, "clockless", {}) for who in ("agent_1", "agent_4", "monitor")],
    ("operator", "clockless", {"reference": GOAL}),  # it needs `frame` only for goals
    ("agent_4", "lockstep", {}),
    ("agent_4", "lockstep", {"rule": "wmsr"}),
]


@pytest.mark.parametrize(("who", "timing", "keys"), CASES)
def test_each_parameter_is_honoured_or_refused(tmp_path, monkeypatch, who, timing, keys):
    save_scenario(
        scenario := small_swarm(timing=timing, input_bound=9, **keys), tmp_path / "swarm.yaml"
    )
    keygen(scenario, tmp_path / "keys")
    base = {"scenario": str(tmp_path / "swarm.yaml")}
    base |= {"start": 1e9} if scenario.clockless else {}
    others = OTHER | {"keys": str(tmp_path / "keys")}
    others |= {"clockless": not scenario.clockless, "realtime": not scenario.realtime}
    plain, shown = build(who, base)
    read_later = list_read_while_running(scenario, shown.member, monkeypatch) - OF_THE_PROTOCOL
    ignored = []
    for name in {field.name for field in dataclasses.fields(shown)} - {"scenario", "memory"}:
        try:
            member, settings = build(who, base | {name: others[name]})
        except InputError:
            continue
        assert getattr(settings, name) == others[name]
        pair = [each.agent if name in OF_THE_PROTOCOL else each for each in (plain, member)]
        if contents(pair[0], {}) == contents(pair[1], {}) and name not in read_later:
            ignored.append(name)
    # The monitor's reporter reads these in the scenario. A leader that hears nobody needs no `f`.
    elsewhere = {"monitor": {"f", "frame"}, "agent_1": {"f"}}.get(who, set())
    assert set(ignored) <= elsewhere
    overridden = read_node_scenario(base | {"f": 0, "frame": "world"})
    assert (overridden.f, overridden.frame) == (0, "world")


def test_a_clockless_run_may_be_given_another_pace(tmp_path):
    save_scenario(small_swarm(), tmp_path / "swarm.yaml")
    given = {"scenario": str(tmp_path / "swarm.yaml"), "clockless": True, "start": 1e9}
    _, settings = build("monitor", given | {"eta": 5, "periods": 3})
    scenario = read_node_scenario(vars(settings))
    assert (settings.realtime, settings.rate) == (True, 20)
    assert (scenario.timing, scenario.eta, scenario.periods) == ("clockless", 5, 3)


@pytest.mark.parametrize(
    "given", [{"links": "lossy"}, {"patience": float("inf")}, {"f": -1}, {"offset": [1.0, 2.0]}]
)
def test_a_senseless_value_is_refused_by_name(given):
    with pytest.raises(InputError, match=next(iter(given))):
        build("agent_7", {"scenario": "paper_bounded"} | given)
