"""From a scenario and options to a plan: which nodes run here, and in which processes."""

import math
import os
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from msrpa_ros.bringup import confinement, gazebo, programs
from msrpa_ros.bringup.discovery import discovery_environment, discovery_warnings
from msrpa_ros.bringup.including import Remapping, Rule, full_name
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import Node, Plan, Process
from msrpa_ros.bringup.robot_wiring import robot_nodes, robot_warnings
from msrpa_ros.bringup.wiring import Wiring, browser_view, recorder
from msrpa_ros.checks.places import real_robot_warnings
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.parameters.reading import CROWDED
from msrpa_ros.scenario.model import Scenario

MOST_UNPACKED = 20
_AGENTS_IN_A_PACK = 50
#: For every process, unless the user has set them.
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "RCUTILS_CONSOLE_OUTPUT_FORMAT": "{name}: {message}"}


def local_agents(scenario: Scenario, options: Options) -> list[AgentId]:
    return scenario.hosts[options.host] if options.host else scenario.agents


def has_clock(scenario: Scenario, options: Options) -> bool:
    """Tell whether this is the `clock_host`, which has the monitor even in a clockless run."""
    return options.host in ("", scenario.clock_host)


def make_plan(
    scenario: Scenario, options: Options, folder: Path, rules: Sequence[Rule] = ()
) -> Plan:
    """Plan a run whose results go to `folder`. Nothing is written or started."""
    wiring, warnings = Wiring(scenario, options, folder), list[str]()
    remapped = Remapping(rules, options.prefix, scenario.names.values()).applied_to
    here, viewers = local_agents(scenario, options), programs.find_viewers(options, warnings)
    ours = [agent for agent in here if agent not in scenario.external]
    processes = []

    def add(name: str, role: str, nodes: list[Node], **environment: str) -> None:
        nodes = [remapped(wiring.throttled(node)) for node in nodes]
        process = Process.of(name, role, nodes, folder, options.log_level)
        processes.append(replace(process, environment=environment))

    files = {}
    if options.robots == "gazebo":  # first, since it takes longest to start
        processes += gazebo.gazebo_processes(options, folder)
        files = gazebo.gazebo_files(scenario, options, folder, remapped)
    if has_clock(scenario, options):
        if not scenario.clockless:
            add("clock", "clock", [wiring.clock()])
        else:
            add("operator", "operator", [wiring.operator()])
        watchers = [recorder(scenario, options, folder)] if options.record else []
        add("monitor", "monitor", [*watchers, wiring.monitor(viewers)])
    elif options.record:
        warnings.append(f"only the monitor's host, {scenario.clock_host}, records a bag")
    for number, pack in enumerate(_packs(ours, options), start=1):
        name = scenario.names[pack[0]] if len(pack) == 1 else f"agents_{number}"
        crowded = {CROWDED: "1"} if len(pack) > 1 and len(ours) > MOST_UNPACKED else {}
        add(name, "agents", [wiring.agent(agent) for agent in pack], **crowded)
    for agent in here:
        if agent in scenario.external:
            node, executable = remapped(wiring.agent(agent)), scenario.adversaries[agent].executable
            assert executable is not None
            command = [programs.require_executable(scenario, *executable), *node.arguments(folder)]
            processes.append(Process(scenario.names[agent], "other", command, [node]))
    # Apart from the agents, so that a robot is stopped even when its agent dies.
    for role, nodes in robot_nodes(scenario, options, ours, folder).items():
        add(role, role, nodes)
    if any(node.parameters.get("use_sim_time") for p in processes for node in p.nodes):
        add("throttle", "throttle", [wiring.throttle()])
    for viewer in browser_view(scenario, options, folder, warnings):
        add(viewer.name, viewer.role, viewer.nodes)
    if path := viewers.get("rviz2"):
        processes.append(programs.rviz_process(path, scenario, options, folder, remapped))
    if path := viewers.get("rqt_plot"):
        processes.append(programs.rqt_plot_process(path, scenario, options.prefix))

    warnings += discovery_warnings(options, len(processes))
    warnings += _warnings(scenario, options, processes)
    environment = {name: os.environ.get(name, value) for name, value in _ENVIRONMENT.items()}
    plan = Plan(folder, processes, environment | discovery_environment(options), warnings, files)
    return confinement.confined(plan, scenario, options) if options.confined(scenario) else plan


def _warnings(scenario: Scenario, options: Options, processes: list[Process]) -> list[str]:
    warnings = robot_warnings(scenario, options)
    if options.robots == "external":
        warnings += real_robot_warnings(scenario, external=True)
    if options.robots != "none" and not scenario.rate:
        warnings.append("without a rate the setpoints will outrun any robot: give --rate")
    if scenario.links.range:
        warnings.append(
            "links.range is not emulated on ROS, where the real radios decide what arrives: "
            "`msrpa simulate` rehearses it"
        )
    if options.keys and not options.confined(scenario):
        warnings.append(
            "goal_pose, setpoint, cmd_vel and the like cannot be signed, so anyone on the network "
            "can move the robots: say --confine (confine:=true) to keep them on their own host"
        )
    commands = Counter(
        full_name(node.remappings["cmd_vel"], node.namespace)
        for process in processes
        if process.role == "controllers"
        for node in process.nodes
    )
    warnings += [
        f"{count} robots' commands are remapped to {topic}: remap cmd_vel to a relative name"
        for topic, count in commands.items()
        if count > 1
    ]
    return warnings


def _packs(agents: list[AgentId], options: Options) -> list[list[AgentId]]:
    """Split the agents into runs of neighbours in the order, whose messages then stay inside.

    Messages between processes are most of a small swarm's CPU, which simulated robots need in
    order to keep up. `respawn` shows that the user means to kill agents one by one.
    """
    count = options.processes
    if not count and len(agents) > MOST_UNPACKED:
        cores = len(os.sched_getaffinity(0))
        count = min(max(cores, math.ceil(len(agents) / _AGENTS_IN_A_PACK)), MOST_UNPACKED)
    elif not count and options.rehearsal and not options.respawn:
        count = 1
    count = min(count or len(agents), len(agents))
    return [agents[len(agents) * k // count : len(agents) * (k + 1) // count] for k in range(count)]
