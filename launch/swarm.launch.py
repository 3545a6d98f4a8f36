"""Start a swarm: ros2 launch msrpa_ros swarm.launch.py scenario:=formation rviz:=true

`--show-args` lists the arguments. They are the options of `msrpa run`, and so is the plan that
this file turns into actions.
"""

import copy
import dataclasses
import shlex
from functools import partial
from typing import Any

import launch.logging
from launch import LaunchContext, LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    EmitEvent,
    ExecuteProcess,
    GroupAction,
    OpaqueFunction,
    RegisterEventHandler,
    TimerAction,
)
from launch.event_handlers import OnShutdown
from launch.events.process import ShutdownProcess
from launch_ros.actions import Node

from msrpa_ros.bringup.including import describe_overrides, read_options
from msrpa_ros.bringup.options import OVERRIDES, Options, load_with_overrides
from msrpa_ros.bringup.plan import Process
from msrpa_ros.bringup.prepared_run import STILL_OPEN, PreparedRun
from msrpa_ros.share import find_bundled_scenarios


def generate_launch_description() -> LaunchDescription:
    """Return the launch arguments, and the action that starts the swarm once they are known."""
    about_scenario = f"A scenario file, or one of {', '.join(find_bundled_scenarios())}."
    actions = [
        DeclareLaunchArgument(
            "scenario", default_value="paper_bounded", description=about_scenario
        ),
        *(
            DeclareLaunchArgument(name, default_value="", description=about)
            for name, about in OVERRIDES.items()
        ),
        *map(declare, dataclasses.fields(Options)),
        OpaqueFunction(function=lambda context: Swarm(context).start()),
    ]
    return LaunchDescription([GroupAction(actions)])  # which keeps our defaults from a parent


def declare(option: dataclasses.Field[Any]) -> DeclareLaunchArgument:
    """Return the launch argument for one field of `Options`."""
    worked_out = option.name in ("confine", "start", "use_sim_time")
    choices = option.metadata["choices"]
    if option.name == "log_level":
        choices = [*choices, *map(str.upper, choices)]
    return DeclareLaunchArgument(
        option.name,
        default_value="" if worked_out else str(option.default).lower(),
        description=option.metadata["about"],
        choices=choices,
    )


class Swarm:
    """Starts, restarts and stops one swarm's processes as launch actions.

    It stops no other process of the launch. With nothing else running, launch then ends.
    """

    def __init__(self, context: LaunchContext) -> None:
        # Kept for respawning, by when the groups that were around the include have been left.
        self._given = {key: copy.copy(item) for key, item in context.launch_configurations.items()}
        self._environment = dict(context.environment)
        self._log = launch.logging.get_logger("msrpa")
        for remark in describe_overrides(self._given):
            self._log.info(remark)
        scenario, options = load_with_overrides(self._given), read_options(self._given)
        self._run = PreparedRun(scenario, options, self._given.get("ros_remaps", ()))
        self._running: dict[ExecuteProcess, Process] = {}
        self._restarts_due, self._stopping = 0, False

    def start(self) -> list[Any]:
        """Log the run's introduction and warnings, and return the actions that start it."""
        for line in self._run.introduction:
            self._log.info(line)
        for warning in self._run.warnings:
            self._log.warning(warning)
        return [
            RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: self._run.release())),
            *map(self._make_action, self._run.plan.processes),
        ]

    def _make_action(self, process: Process) -> GroupAction:
        """Return the action that starts one of the plan's processes, and note it as running."""
        program, *arguments = process.command
        if process.nodes or process.window:  # all but Gazebo, which takes no ROS arguments
            kind = partial(Node, executable=program, arguments=arguments, exec_name=process.name)
        else:
            kind = partial(ExecuteProcess, cmd=process.command, name=process.name)
        action = kind(
            prefix=shlex.join(process.make_prefix()),
            env={**self._environment, **self._run.plan.environment, **process.environment},
            output="screen",
            sigterm_timeout=str(process.grace_seconds),
            on_exit=partial(self._on_exit, process),
        )
        self._running[action] = process
        return GroupAction([OpaqueFunction(function=self._restore), action], forwarding=False)

    def _restore(self, context: LaunchContext) -> None:
        """Put back the launch configurations that were in force when the swarm was included."""
        context.launch_configurations.update(self._given)

    def _on_exit(self, process: Process, event: Any, context: LaunchContext) -> list[Any]:
        """Return the actions that follow a process's exit: its restart, a stop of all, or none."""
        del self._running[event.action]
        actions = []
        if not (self._stopping or context.is_shutdown):
            reaction = self._run.judge(process, event.returncode)
            if reaction.say:
                self._log.warning(reaction.say)
            if reaction.restart:
                self._restarts_due += 1
                restart = OpaqueFunction(function=self._restart, args=[process])
                actions.append(TimerAction(period=reaction.delay, actions=[restart]))
            if reaction.stop:
                self._stopping = True
                ending = {a for a, p in self._running.items() if not self._run.keeps_open(p)}
                if len(ending) < len(self._running):
                    self._log.info(STILL_OPEN)
                actions.append(
                    EmitEvent(event=ShutdownProcess(process_matcher=ending.__contains__))
                )
        self._end_if_over(context)
        return actions

    def _restart(self, context: LaunchContext, process: Process) -> list[Any]:
        """Return the action that starts a process again, or none if the run has since ended."""
        self._restarts_due -= 1
        return [] if self._stopping or context.is_shutdown else [self._make_action(process)]

    def _end_if_over(self, context: LaunchContext) -> None:
        """Release the run's topics once only viewers are left. After those, report a failure."""
        going = any(not process.window for process in self._running.values())
        if going or (self._restarts_due and not (self._stopping or context.is_shutdown)):
            return
        self._run.release()
        if not self._running and (failure := self._run.exits.failure):
            # This makes launch's exit status 1. Raising would too, but would stop everything.
            context.asyncio_loop.call_exception_handler({"message": f"msrpa: {failure}"})
