"""Each node's parameters and remappings. This is where the digraph becomes the ROS graph."""

import json
from dataclasses import asdict
from functools import cached_property
from pathlib import Path
from typing import Any

from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.plan import Node
from msrpa_ros.nodes import settings
from msrpa_ros.protocol.links import ANYONE
from msrpa_ros.protocol.values import add, padded
from msrpa_ros.report.folder import BAG, RESOLVED
from msrpa_ros.scenario.model import FOLLOWER, Scenario
from msrpa_ros.scenario.names import MONITOR, AgentId
from msrpa_ros.scenario.storage import fingerprint


class Wiring:
    def __init__(self, scenario: Scenario, options: Options, folder: Path) -> None:
        self._scenario, self._options, self._folder = scenario, options, folder
        self._prefix = options.prefix
        self._two_faced = {
            agent
            for agent, spec in scenario.adversaries.items()
            if spec.make and spec.make().two_faced
        }

    def namespace(self, agent: AgentId) -> str:
        return f"{self._prefix}/{self._scenario.names[agent]}"

    def _edge_topic(self, sender: AgentId, receiver: AgentId) -> str:
        topic = f"{self.namespace(sender)}/broadcast"
        return (
            f"{topic}/to_{self._scenario.names[receiver]}" if sender in self._two_faced else topic
        )

    def agent(self, agent: AgentId) -> Node:
        scenario = self._scenario
        leads, external = scenario.leads(agent), agent in scenario.external
        senders = [] if leads and not external else scenario.graph.senders(agent)
        remappings = {"tick": self._ticks(steering=leads), "ack": f"{self._prefix}/ack"}
        for number, sender in enumerate(senders):
            remappings[f"in_{number}"] = self._edge_topic(sender, agent)
        if agent in self._two_faced:
            for number, receiver in enumerate(scenario.graph.receivers(agent)):
                remappings[f"out_{number}"] = self._edge_topic(agent, receiver)
        if external:
            known = {"dimension": scenario.dimension, "inputs": len(senders), "eta": scenario.eta}
            given = scenario.adversaries[agent].parameters
            return Node("adversary", self.namespace(agent), {**known, **given}, remappings)

        member = self._member(scenario.names[agent])
        if scenario.roles[agent] == FOLLOWER:
            member["scenario"] = ""
        parameters = settings.AgentSettings(
            **member,
            inputs=[scenario.names[sender] for sender in senders],
            f=scenario.f,
            eta=scenario.eta,
            input_bound=scenario.input_bound or 0.0,
            on_no_quorum=scenario.on_no_quorum,
            initial=list(scenario.start(agent)),
            offset=list(scenario.offset(agent)),
            frame=scenario.frame,
            links=self._links(scenario.names[agent]),
        )
        # An agent takes its stamps from the ticks, so it is spared /clock.
        return Node("agent", self.namespace(agent), asdict(parameters), remappings)

    def clock(self) -> Node:
        return self._timed("clock", self._prefix, settings.ClockSettings(**self._shared))

    def monitor(self) -> Node:
        parameters = settings.MonitorSettings(
            **self._member(MONITOR),
            out=str(self._folder),
            title=self._scenario.name,
            robots=self._options.robots != "none",
        )
        return self._timed("monitor", self._prefix, parameters, tick=self._ticks(steering=True))

    def recorder(self) -> Node:
        topics = {
            f"{self._prefix}/markers": "visualization_msgs/msg/MarkerArray",
            f"{self._prefix}/tracking_error": "msrpa_ros/msg/TrackingError",
        }
        for agent in self._scenario.agents:
            topics[f"{self.namespace(agent)}/state"] = "msrpa_ros/msg/AgentState"
            topics[f"{self.namespace(agent)}/setpoint"] = "geometry_msgs/msg/PoseStamped"
        bag = str(self._folder / BAG)
        parameters = settings.RecorderSettings(bag, list(topics), list(topics.values()))
        return self._timed("recorder", self._prefix, parameters)

    def controller(self, agent: AgentId) -> Node:
        scenario, timeout = self._scenario, self._scenario.robots.timeout
        period = scenario.eta / scenario.rate if scenario.rate else 0.0
        parameters = settings.ControllerSettings(
            **self._drive(agent), setpoint_timeout=timeout + 2 * period, odom_timeout=timeout
        )
        return self._driving("controller", agent, parameters)

    def robot(self, agent: AgentId) -> Node:
        start = padded(add(self._scenario.start(agent), self._scenario.offset(agent)))
        parameters = settings.RobotSettings(**self._drive(agent), start=list(start[:2]))
        return self._driving("robot", agent, parameters)

    @cached_property
    def _shared(self) -> dict[str, Any]:
        return {
            "scenario": str(self._folder / RESOLVED),
            "fingerprint": fingerprint(self._scenario),
            "keys": self._options.key_folder,
        }

    def _member(self, name: str) -> dict[str, Any]:
        scenario = self._scenario
        return self._shared | {
            "member": name,
            "realtime": scenario.realtime,
            "patience": scenario.timeouts.step,
            "give_up": scenario.timeouts.clock if scenario.periods else 0.0,
        }

    def _ticks(self, steering: bool) -> str:
        return f"{self._prefix}/{'steering' if steering and self._scenario.steered else 'tick'}"

    def _links(self, receiver: str) -> str:
        links = self._scenario.links
        outages = [outage for outage in links.outages if outage.receiver in (ANYONE, receiver)]
        return json.dumps([links.loss, outages, links.seed]) if links.loss or outages else ""

    def _drive(self, agent: AgentId) -> dict[str, Any]:
        robots, name = self._scenario.robots, self._scenario.names[agent]
        return {
            "max_speed": robots.max_speed,
            "max_turn_rate": robots.max_turn_rate,
            "stamped": robots.stamped or self._options.stamped,
            "origin": list(robots.origins.get(agent, ())),
            "odom_frame": f"{name}/odom" if agent in robots.origins else self._scenario.frame,
            "base_frame": f"{name}/base_link",
        }

    def _driving(self, kind: str, agent: AgentId, parameters: Any) -> Node:
        topics = {"cmd_vel": self._scenario.robots.cmd_vel, "odom": self._scenario.robots.odom}
        done = f"{self._prefix}/done"
        return self._timed(kind, self.namespace(agent), parameters, **topics, done=done)

    def _timed(self, kind: str, namespace: str, parameters: Any, **remappings: str) -> Node:
        timed = asdict(parameters) | {"use_sim_time": self._options.use_sim_time}
        return Node(kind, namespace, timed, remappings)
