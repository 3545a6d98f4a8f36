"""The parameters that a scenario decides: for the plan, and for nodes that are wired by hand."""

import dataclasses
import json
from functools import cache
from typing import Any, TypeVar

from msrpa_ros.errors import InputError, advice, shown
from msrpa_ros.formats.agent_ids import AgentId
from msrpa_ros.protocol.links import ANYONE
from msrpa_ros.ros.settings import AgentSettings, SharedSettings
from msrpa_ros.scenario.model import Scenario

Settings = TypeVar("Settings", bound=SharedSettings)


@cache
def scenario_at(path: str) -> Scenario:
    """Read a scenario, once for all the nodes in a process."""
    from msrpa_ros.scenario.load import load_scenario

    if not path:
        raise InputError("the parameter `scenario` is missing: give a file, or a bundled name")
    return load_scenario(path)


def agent_named(scenario: Scenario, name: str) -> AgentId:
    agents = {its_name: agent for agent, its_name in scenario.names.items()}
    if name not in agents:
        raise InputError(
            f"{scenario.name} has no agent {shown(name)}: "
            f"set the node's namespace, or `member`; {advice(name, agents)}"
        )
    return agents[name]


def require_timing(scenario: Scenario) -> None:
    if scenario.rule and scenario.realtime:
        raise InputError(
            f"the rule {scenario.rule.name} needs every step's messages, so on ROS it runs in "
            "lockstep only: give --timing lockstep (timing:=lockstep)"
        )


def heard_by(scenario: Scenario, agent: AgentId) -> list[AgentId]:
    """A leader needs no inputs, except without a clock, to compare its time with theirs."""
    return scenario.graph.senders(agent) if scenario.listens(agent) or scenario.clockless else []


def of_member(scenario: Scenario) -> dict[str, Any]:
    known = {
        "f": scenario.f,
        "eta": scenario.eta,
        "frame": scenario.frame,
        "realtime": scenario.realtime,
        "patience": scenario.timeouts.step,
    }
    if scenario.clockless:
        steps = {"clockless": True, "rate": scenario.rate, "periods": scenario.periods}
        return known | steps | {"operator": scenario.steered}  # by hand, a script needs none
    return known | {"give_up": scenario.timeouts.clock if scenario.periods else 0.0}


def of_agent(scenario: Scenario, agent: AgentId) -> dict[str, Any]:
    name, links = scenario.names[agent], scenario.links
    offset, *further = scenario.offsets_of(agent)
    outages = [outage for outage in links.outages if outage.receiver in (ANYONE, name)]
    return of_member(scenario) | {
        "member": name,
        "inputs": [scenario.names[sender] for sender in heard_by(scenario, agent)],
        "input_bound": scenario.input_bound or 0.0,
        "tolerance": -1.0 if scenario.tolerance is None else scenario.tolerance,
        "on_no_quorum": scenario.on_no_quorum,
        "initial": list(scenario.start(agent)),
        "offset": list(offset),
        "radius": scenario.formation.radius,
        "shape_spans": list(scenario.formation.spans),
        "shape_offsets": [number for other in further for number in other],
        "links": json.dumps([links.loss, outages, links.seed]) if links.loss or outages else "",
    }


def fill_member(name: str, settings: Settings) -> Settings:
    return _fill(settings, of_member(scenario_at(settings.scenario)) | {"member": name})


def fill_agent(namespace: str, settings: AgentSettings) -> AgentSettings:
    settings = _fill(settings, {"member": namespace.rpartition("/")[2]})
    if settings.scenario:
        scenario = scenario_at(settings.scenario)
        return _fill(settings, of_agent(scenario, agent_named(scenario, settings.member)))
    if not (settings.member and settings.initial):
        raise InputError(
            "an agent needs a namespace such as /agent_7, and the parameter `scenario`; "
            "or as a follower, `inputs`, `f`, `eta` and `initial`"
        )
    dimension = len(settings.initial) - 2 * bool(settings.radius) - len(settings.shape_spans)
    return _fill(settings, {"offset": [0.0] * dimension})


def _fill(settings: Settings, values: dict[str, Any]) -> Settings:
    """Use `values` where `settings` still has its defaults."""
    blank = type(settings)()
    unset = {k: v for k, v in values.items() if getattr(settings, k) == getattr(blank, k)}
    return dataclasses.replace(settings, **unset)
