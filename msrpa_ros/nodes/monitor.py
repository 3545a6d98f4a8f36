"""The monitor node: gathers the agents' reports, and hands each period to the reporter.

It alone knows who is meant to be honest, and it tells the agents nothing of that.
"""

import dataclasses
import secrets
from functools import partial
from pathlib import Path
from typing import Any

from msrpa_ros.members.messages import MONITOR
from msrpa_ros.members.monitor import Began, Gathered
from msrpa_ros.members.settings import MonitorSettings
from msrpa_ros.parameters import factories
from msrpa_ros.parameters.defaults import fill_member, scenario_of
from msrpa_ros.process.searcher import search_aside
from msrpa_ros.results.folder import claim_folder
from msrpa_ros.ros.audience import Audience
from msrpa_ros.ros.conversions import time_of
from msrpa_ros.ros.member_node import MemberNode
from msrpa_ros.ros.reporter import Reporter
from msrpa_ros.scoring.reports import outcomes


class MonitorNode(MemberNode):
    def __init__(self, arguments: list[str]) -> None:
        super().__init__(MONITOR, arguments)
        settings = self.read_settings(MonitorSettings, partial(fill_member, MONITOR))
        scenario = scenario_of(vars(settings))
        scenario = dataclasses.replace(
            scenario, name=settings.title or scenario.name, reference=scenario.own_reference()
        )
        search_aside(scenario.reference)
        self._agents = {name: agent for agent, name in scenario.names.items()}
        self._size, self._adversaries = scenario.formation.size, scenario.adversaries
        self._monitor = factories.monitor(self.ports, settings, scenario, secrets.randbits)
        folder = Path(settings.out or claim_folder(None, scenario.name, overwrite=False))
        self._reporter = Reporter(self, scenario, folder, settings)
        self._audience = Audience(self, settings.viewers, settings.out)
        self._monitor.waiting = bool(self._audience.awaited)
        assert self._monitor.schedule.latch
        self._monitor.schedule.latch.locate_robots = self._reporter.locate_robots
        self.connect()

    def carry_out(self, effect: Any) -> None:
        match effect:
            case Began():
                self._reporter.on_start()
            case Gathered(period, reports):
                stamp = time_of(self._monitor.schedule.tick.header.stamp)
                judged = outcomes(reports, self._agents, self._size, self._adversaries)
                self._reporter.on_period(period, judged, stamp)
            case _:
                super().carry_out(effect)

    def on_beat(self) -> None:
        super().on_beat()
        self._audience.on_beat()
        self._monitor.waiting = bool(self._audience.awaited)
        schedule = self._monitor.schedule
        self._reporter.on_stop(schedule.stopped)
        self._reporter.on_orders(self._monitor.supervised.directive.orders)
        self._reporter.on_beat(schedule.lost, schedule.tick.done)

    def close(self) -> None:
        self._reporter.on_stop(self._monitor.schedule.stopped)
        self._reporter.close(self._monitor.complete, self._monitor.schedule.rejected)
