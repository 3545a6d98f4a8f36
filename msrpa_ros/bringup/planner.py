"""Makes a plan from a scenario and options: which nodes run on this host, in which processes."""

import math
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from msrpa_ros.bringup import gazebo, networking, programs
from msrpa_ros.bringup.including import Remapping, RemapRule, expand_name
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import Node, Plan, Process
from msrpa_ros.bringup.robot_wiring import make_robot_nodes
from msrpa_ros.bringup.wiring import Wiring, make_browser_view
from msrpa_ros.checks.places import warn_of_hardware
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.parameters.reading import CROWDED
from msrpa_ros.scenario.model import Scenario

#: The most processes of agents that a host gets by default. More agents than this share processes.
_MOST_AGENT_PROCESSES = 20
#: How many agents then share a process, unless there are cores to spare.
_AGENTS_PER_PROCESS = 50
#: Variables for every process, unless the user has set them.
_ENVIRONMENT = {"OPENBLAS_NUM_THREADS": "1", "RCUTILS_CONSOLE_OUTPUT_FORMAT": "{name}: {message}"}


def list_local_agents(scenario: Scenario, options: Options) -> list[AgentId]:
    """Return the agents that run on this host, which are all of them without the option `host`."""
    return scenario.hosts[options.host] if options.host else scenario.agents


def is_clock_host(scenario: Scenario, options: Options) -> bool:
    """Tell whether this host runs the monitor, and the clock node or the operator."""
    return options.host in ("", scenario.clock_host)


def make_plan(
    scenario: Scenario, options: Options, folder: Path, rules: Sequence[RemapRule] = ()
) -> Plan:
    """Return this host's plan for a run whose results go to `folder`.

    This writes no file and starts no node. `rules` are the remappings of a launch file that
    includes the swarm.
    """
    wiring, warnings = Wiring(scenario, options, folder), list[str]()
    remap = Remapping(rules, options.prefix, scenario.names.values()).apply_to
    here, viewers = list_local_agents(scenario, options), programs.find_viewers(options, warnings)
    ours = [agent for agent in here if agent not in scenario.external]
    processes = []

    def add(name: str, role: str, nodes: list[Node], **environment: str) -> None:
        nodes = [remap(wiring.use_throttle(node)) for node in nodes]
        process = Process.from_nodes(name, role, nodes, folder, options.log_level)
        processes.append(replace(process, environment=environment))

    files = {}
    if options.robots == "gazebo":  # first, since it takes longest to start
        processes += gazebo.make_processes(options, folder)
        files = gazebo.make_gazebo_files(scenario, options, folder, remap)
    if is_clock_host(scenario, options):
        supervisor = wiring.make_operator() if scenario.clockless else wiring.make_clock()
        add(supervisor.kind, supervisor.kind, [supervisor])
        recorders = [wiring.make_recorder()] if options.record else []
        add("monitor", "monitor", [*recorders, wiring.make_monitor(viewers)])
    elif options.record:
        warnings.append(f"only the monitor's host, {scenario.clock_host}, records a bag")
    for number, group in enumerate(_group_agents(ours, options), start=1):
        name = scenario.names[group[0]] if len(group) == 1 else f"agents_{number}"
        crowded = {CROWDED: "1"} if len(group) > 1 and len(ours) > _MOST_AGENT_PROCESSES else {}
        add(name, "agents", [wiring.make_agent(agent) for agent in group], **crowded)
    for agent, path in programs.find_adversaries(scenario, here).items():
        node = remap(wiring.make_agent(agent))
        command = [path, *node.to_arguments(folder)]
        processes.append(Process(scenario.names[agent], "other", command, [node]))
    # Apart from the agents, so that a robot is stopped even when its agent dies.
    for role, nodes in make_robot_nodes(scenario, options, ours, folder).items():
        add(role, role, nodes)
    if any(node.parameters.get("use_sim_time") for p in processes for node in p.nodes):
        add("throttle", "throttle", [wiring.make_throttle()])
    if nodes := make_browser_view(scenario, options, folder, warnings):
        add("viewer", "other", nodes)  # in a process of its own, so that it can hold up nobody
    if "rviz2" in viewers:
        processes.append(programs.plan_rviz(viewers["rviz2"], scenario, options, folder, remap))
    if "rqt_plot" in viewers:
        processes.append(programs.plan_rqt_plot(viewers["rqt_plot"], scenario, options.prefix))

    warnings += networking.warn_of_discovery(options, len(processes))
    warnings += _warn_of_run(scenario, options, processes)
    if options.is_confined(scenario):
        warnings += networking.warn_of_confinement(scenario, options, drives=bool(ours))
        processes = list(networking.confine(processes, options, folder))
    environment = {name: os.environ.get(name, value) for name, value in _ENVIRONMENT.items()}
    environment |= networking.make_discovery_environment(options)
    return Plan(folder, processes, environment, warnings, files)


def _warn_of_run(scenario: Scenario, options: Options, processes: list[Process]) -> Iterator[str]:
    """Yield a warning for each risk in how the run's robots, links and keys are set up."""
    if options.robots == "external":
        if scenario.robots.avoid in (None, "none"):
            yield "these robots avoid neither each other nor anything else: set robots.avoid"
        if scenario.robots.avoid == "poses" and not scenario.robots.pose:
            yield (
                "with `avoid: poses` every robot's odometry is believed: "
                "unless that comes from your tracker, name the tracker's topic in robots.pose"
            )
        yield from warn_of_hardware(scenario, external=True)
    if options.robots == "simulated" and options.host and len(scenario.hosts) > 1:
        yield "a simulated lidar sees only the robots of its own host"
    if options.robots != "none" and not scenario.rate:
        yield "without a rate the setpoints will outrun any robot: give --rate"
    if scenario.links.range:
        yield (
            "links.range is not emulated on ROS, where the real radios decide what arrives: "
            "`msrpa simulate` rehearses it"
        )
    if options.keys and not options.is_confined(scenario):
        yield (
            "goal_pose, setpoint, cmd_vel and the like cannot be signed, so anyone on the network "
            "can move the robots: say --confine (confine:=true) to keep them on their own host"
        )
    controllers = [node for p in processes for node in p.nodes if node.kind == "controller"]
    topics = Counter(
        expand_name(node.remappings["cmd_vel"], node.namespace) for node in controllers
    )
    yield from (
        f"{count} robots' commands are remapped to {topic}: remap cmd_vel to a relative name"
        for topic, count in topics.items()
        if count > 1
    )


def _group_agents(agents: list[AgentId], options: Options) -> list[list[AgentId]]:
    """Split the agents into groups of consecutive ones, each of which is to share a process.

    Consecutive agents tend to be neighbours, whose messages then stay inside the process. Messages
    between processes take most of a small swarm's CPU, which simulated robots need in order to keep
    up. So by default a small rehearsal has one group, unless the option `respawn` suggests that the
    user means to kill single agents.
    """
    count = options.processes
    if not count and len(agents) > _MOST_AGENT_PROCESSES:
        cores = len(os.sched_getaffinity(0))
        count = min(max(cores, math.ceil(len(agents) / _AGENTS_PER_PROCESS)), _MOST_AGENT_PROCESSES)
    elif not count and options.rehearsal and not options.respawn:
        count = 1
    count = min(count or len(agents), len(agents))
    return [agents[len(agents) * k // count : len(agents) * (k + 1) // count] for k in range(count)]
