"""From a scenario and options to a plan: which nodes run here, and in which processes."""

import math
import os
from functools import partial
from pathlib import Path

from msrpa_ros.bringup import programs
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import Plan, Process
from msrpa_ros.bringup.wiring import Wiring
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.names import AgentId

#: Localhost discovery finds about 32 processes, viewers and the ros2 daemon among them.
DISCOVERY_LIMIT = 32
MOST_UNPACKED = 20
_AGENTS_IN_A_PACK = 50


def local_agents(scenario: Scenario, options: Options) -> list[AgentId]:
    return scenario.hosts[options.host] if options.host else scenario.agents


def has_clock(scenario: Scenario, options: Options) -> bool:
    return options.host in ("", scenario.clock_host)


def make_plan(scenario: Scenario, options: Options, folder: Path) -> Plan:
    """Plan a run whose results go to `folder`. Nothing is written or started."""
    wiring, warnings = Wiring(scenario, options, folder), []
    process = partial(Process.of, folder=folder, log_level=options.log_level)
    here = local_agents(scenario, options)
    ours = [agent for agent in here if agent not in scenario.external]

    processes = []
    if has_clock(scenario, options):
        watchers = [wiring.recorder()] if options.record else []
        processes.append(process("clock", "clock", [wiring.clock()]))
        processes.append(process("monitor", "monitor", [*watchers, wiring.monitor()]))
    elif options.record:
        warnings.append(f"only the clock's host, {scenario.clock_host}, records a bag")
    for number, pack in enumerate(_packs(ours, options.processes), start=1):
        name = scenario.names[pack[0]] if len(pack) == 1 else f"agents_{number}"
        processes.append(process(name, "agents", [wiring.agent(agent) for agent in pack]))
    for agent in here:
        if agent in scenario.external:
            node, executable = wiring.agent(agent), scenario.adversaries[agent].executable
            assert executable is not None
            command = [programs.require_executable(scenario, *executable), *node.arguments(folder)]
            processes.append(Process(scenario.names[agent], "other", command, [node]))
    # Apart from the agents, so that a robot is stopped even when its agent dies.
    if ours and options.robots != "none":
        processes.append(process("controllers", "robots", list(map(wiring.controller, ours))))
    if ours and options.robots == "simulated":
        processes.append(process("robots", "robots", list(map(wiring.robot, ours))))
    processes += programs.viewers(scenario, options, warnings)

    environment = {
        "OPENBLAS_NUM_THREADS": "1",
        "RCUTILS_CONSOLE_OUTPUT_FORMAT": "{name}: {message}",
    }
    if not options.host and options.robots != "external":
        environment["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    environment = {name: os.environ.get(name, value) for name, value in environment.items()}
    if len(processes) > DISCOVERY_LIMIT - 2:
        warnings.append(
            f"localhost discovery finds only about {DISCOVERY_LIMIT} processes, and this run has "
            f"{len(processes)}: use fewer --processes"
        )
    if options.robots != "none" and not scenario.rate:
        warnings.append("without a rate the setpoints will outrun any robot: give --rate")
    if options.keys and scenario.steered:
        warnings.append("goal_pose cannot be signed: whoever can publish on it steers the swarm")
    return Plan(folder, processes, environment, warnings)


def _packs(agents: list[AgentId], count: int) -> list[list[AgentId]]:
    """Split the agents into runs of neighbours in the order, whose messages then stay inside."""
    if not count and len(agents) > MOST_UNPACKED:
        cores = len(os.sched_getaffinity(0))
        count = min(max(cores, math.ceil(len(agents) / _AGENTS_IN_A_PACK)), MOST_UNPACKED)
    count = min(count or len(agents), len(agents))
    return [agents[len(agents) * k // count : len(agents) * (k + 1) // count] for k in range(count)]
