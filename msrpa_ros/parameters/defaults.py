"""The members' parameters that a scenario decides: for the plan, and for nodes wired by hand.

A parameter that is given overrides the scenario. If the node could not act on it, it is refused.
"""

import json
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import cache
from typing import Any

from msrpa_ros.checks.paths import find_longest_move
from msrpa_ros.errors import InputError, quote, suggest
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.protocol.links import ANYONE
from msrpa_ros.scenario.model import Scenario

#: The members' parameters that a scenario has under the same name.
_SAME_NAME = ("f", "eta", "frame", "realtime", "clockless")


@cache
def read_scenario_once(path: str) -> Scenario:
    """Return the scenario with this path or bundled name, reading it only once in a process."""
    if not path:
        raise InputError("the parameter `scenario` is missing: give a file, or a bundled name")
    return _load(path)


def _load(scenario: Scenario | str, **changes: Any) -> Scenario:
    """Load a scenario, with `changes` to its settings.

    The loader is imported only on this call, since it is slow to import and most nodes do without.
    """
    from msrpa_ros.scenario.load import load_scenario  # slow, and most followers do without

    return load_scenario(scenario, **changes)


def find_agent(scenario: Scenario, name: str) -> AgentId:
    """Return the scenario's agent whose name in ROS is `name`, or raise InputError."""
    agents = {its_name: agent for agent, its_name in scenario.names.items()}
    if name not in agents:
        raise InputError(
            f"{scenario.name} has no agent {quote(name)}: "
            f"set the node's namespace, or `member`; {suggest(name, agents)}"
        )
    return agents[name]


def require_timing(scenario: Scenario) -> None:
    """Raise InputError if followers use an algorithm other than MS-RPA without lockstep timing.

    Such an algorithm needs every step's messages, and only lockstep waits for them.
    """
    if scenario.rule and scenario.realtime:
        raise InputError(
            f"the rule {scenario.rule.name} needs every step's messages, so on ROS it runs in "
            "lockstep only: give --timing lockstep (timing:=lockstep)"
        )


def list_inputs(scenario: Scenario, agent: AgentId) -> list[AgentId]:
    """Return the in-neighbours that an agent's node subscribes to, in the order in_0, in_1, ...

    An honest leader needs no votes, and so has none, except in a clockless run, where it compares
    its time with theirs.
    """
    return scenario.graph.senders(agent) if scenario.listens(agent) or scenario.clockless else []


def derive_member(scenario: Scenario) -> dict[str, Any]:
    """Return the parameters that a scenario gives every agent, monitor and operator, by name."""
    known = {name: getattr(scenario, name) for name in _SAME_NAME}
    known["patience"] = scenario.timeouts.step
    if scenario.clockless:
        steps = {"rate": scenario.rate, "periods": scenario.periods}
        return known | steps | {"operator": scenario.steered or scenario.begin == "stopped"}
    return known | {"give_up": scenario.timeouts.clock if scenario.periods else 0.0}


def derive_agent(scenario: Scenario, agent: AgentId) -> dict[str, Any]:
    """Return the parameters that a scenario gives one agent's node, by name."""
    name, links = scenario.names[agent], scenario.links
    offset, *further = scenario.get_offsets(agent)
    outages = [outage for outage in links.outages if outage.receiver in (ANYONE, name)]
    return derive_member(scenario) | {
        "member": name,
        "inputs": [scenario.names[sender] for sender in list_inputs(scenario, agent)],
        "input_bound": scenario.input_bound or 0.0,
        "tolerance": -1.0 if scenario.tolerance is None else scenario.tolerance,
        "on_no_quorum": scenario.on_no_quorum,
        "initial": list(scenario.get_start(agent)),
        "offset": list(offset),
        "radius": scenario.formation.radius,
        "shape_spans": list(scenario.formation.spans),
        "shape_offsets": [number for other in further for number in other],
        "links": json.dumps([links.loss, outages, links.seed]) if links.loss or outages else "",
    }


def read_node_scenario(given: Mapping[str, Any]) -> Scenario:
    """Load the scenario that a node's ROS parameters, `given`, name, and apply their overrides.

    They can override `frame`, `f` and the timeout for a step. Only in a clockless run can they also
    override `eta`, `rate` and `periods`, since otherwise the clock node decides those.
    """
    scenario = read_scenario_once(given.get("scenario", ""))
    keys = {"frame": given.get("frame")}
    if given.get("clockless", scenario.clockless):
        keys |= {name: given.get(name) for name in ("eta", "rate", "periods")}
        keys["timing"] = "clockless"
    if changes := {k: v for k, v in keys.items() if v not in (None, getattr(scenario, k))}:
        scenario = _load(scenario, **changes)
    # These are the node's own. Reading the scenario anew with them could generate another graph.
    timeouts = replace(scenario.timeouts, step=given.get("patience", scenario.timeouts.step))
    return replace(scenario, f=given.get("f", scenario.f), timeouts=timeouts)


def fill_member(name: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the monitor's or operator's ROS parameters: those `given`, and the scenario's others.

    `name` is that node's fixed name in the swarm, which the parameter `member` must not change.
    Raise InputError for a given parameter that the node would have to ignore.
    """
    known = derive_member(scenario := read_node_scenario(given)) | {"member": name}
    _refuse_changes(given, known, ["member"], "that names this kind of node")
    return _fill(scenario, known, given)


def fill_agent(namespace: str, given: Mapping[str, Any]) -> dict[str, Any]:
    """Return an agent's ROS parameters: those `given`, and the others from any scenario they name.

    By default the agent's name is the last part of `namespace`. Raise InputError if too few
    parameters are given, or one that the agent would have to ignore.
    """
    given = {**given, "member": given.get("member") or namespace.rpartition("/")[2]}
    if given.get("scenario"):
        scenario = read_node_scenario(given)
        known = derive_agent(scenario, agent := find_agent(scenario, given["member"]))
        _refuse_overrides(scenario, agent, given, known)
        if "reference_speed" not in given:  # a plan gives it, since it may take long to find
            known["reference_speed"] = find_longest_move(scenario)
        return _fill(scenario, known, given)
    if not (given["member"] and given.get("initial")):
        raise InputError(
            "an agent needs a namespace such as /agent_7, and the parameter `scenario`; "
            "or as a follower, `inputs`, `f`, `eta` and `initial`"
        )
    extra = (2 if given.get("radius") else 0) + len(given.get("shape_spans", ()))
    offset = [0.0] * (len(given["initial"]) - extra)
    return _fill(None, {"offset": offset, "realtime": given.get("clockless", False)}, given)


def _refuse_overrides(
    scenario: Scenario, agent: AgentId, given: Mapping[str, Any], known: Mapping[str, Any]
) -> None:
    """Raise InputError if the user has overridden a parameter that this agent would ignore.

    `given` are the ROS parameters that were set on the node, and `known` are those that the
    scenario gives it. For example, a leader counts no votes, so it ignores `on_no_quorum`.
    """
    _refuse_changes(given, known, ["radius", "shape_spans"], "the scenario lays out the values")
    voting = ["tolerance", "on_no_quorum"]
    if scenario.knows_reference(agent):
        initial = [] if agent in scenario.adversaries else ["initial"]
        names = [*voting, "input_bound", *initial]
        _refuse_changes(given, known, names, "this agent goes by the reference, not by votes")
    elif scenario.rule:
        _refuse_changes(given, known, voting, f"the rule {scenario.rule.name} has no quorum")
    by_name = scenario.rule or agent in scenario.adversaries  # these look their senders up
    if by_name and not set(given.get("inputs", ())) <= set(known["inputs"]):
        _refuse_changes(given, known, ["inputs"], "it hears only its senders in the graph")


def _fill(
    scenario: Scenario | None, known: dict[str, Any], given: Mapping[str, Any]
) -> dict[str, Any]:
    """Return a node's ROS parameters: the defaults in `known`, overridden by those `given`.

    Raise InputError if a given one conflicts with the run's timing, such as a `rate` of the node's
    own when the clock node sets the pace.
    """
    if scenario:
        timing = ["clockless", "realtime", "eta"]
        _refuse_changes(given, known, timing, f"the scenario has `timing: {scenario.timing}`")
    values = known | dict(given)
    if values.get("clockless"):
        fixed = {"realtime": True, "give_up": 0, "use_sim_time": False}
        _refuse_changes(given, fixed, fixed, "a clockless run goes by the system time alone")
    else:
        clocks_own = {"rate": scenario.rate, "periods": scenario.periods} if scenario else {}
        others = {name: value for name, value in given.items() if value != clocks_own.get(name)}
        fixed = {"start": 0, "rate": 0, "periods": 0, "operator": False}
        _refuse_changes(others, fixed, fixed, "here the clock node decides that, by its scenario")
    return values


def _refuse_changes(
    given: Mapping[str, Any], fixed: Mapping[str, Any], names: Iterable[str], why: str
) -> None:
    """Raise InputError if any of the parameters `names` is `given` a value other than its `fixed`.

    `why` is the reason that the error gives for why the parameter cannot be changed.
    """
    for name in names:
        if given.get(name, fixed[name]) != fixed[name]:
            raise InputError(f"parameter {name}: got {quote(given[name])}, but {why}: leave it out")
