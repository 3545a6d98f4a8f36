"""Start a swarm: ros2 launch msrpa_ros swarm.launch.py scenario:=formation rviz:=true

`--show-args` lists the arguments. They are the options of `msrpa run`, and so is the plan that
this file turns into actions.
"""

import dataclasses
import shlex
from functools import partial
from typing import Any

import launch.logging
from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, RegisterEventHandler, Shutdown
from launch.event_handlers import OnShutdown
from launch_ros.actions import Node

from msrpa_ros.bringup.options import OVERRIDES, Options, load_with_overrides
from msrpa_ros.bringup.plan import Process
from msrpa_ros.bringup.session import Session
from msrpa_ros.errors import RunError
from msrpa_ros.share import bundled_scenarios

OPTIONS = dataclasses.fields(Options)


def generate_launch_description() -> LaunchDescription:
    about_scenario = f"A scenario file, or one of {', '.join(bundled_scenarios())}."
    return LaunchDescription(
        [
            DeclareLaunchArgument(
                "scenario", default_value="paper_bounded", description=about_scenario
            ),
            *(
                DeclareLaunchArgument(name, default_value="", description=about)
                for name, about in OVERRIDES.items()
            ),
            *(
                DeclareLaunchArgument(
                    option.name,
                    default_value=str(option.default).lower(),
                    description=option.metadata["about"],
                    choices=option.metadata["choices"],
                )
                for option in OPTIONS
            ),
            OpaqueFunction(function=start_swarm),
        ]
    )


def start_swarm(context: LaunchContext) -> list[Any]:
    given = context.launch_configurations
    options = Options.read({option.name: given[option.name] for option in OPTIONS})
    session = Session(load_with_overrides(given), options)
    logger = launch.logging.get_logger("msrpa")
    logger.info(session.introduction)
    for warning in session.warnings:
        logger.warning(warning)
    return [
        RegisterEventHandler(OnShutdown(on_shutdown=lambda *_: session.release())),
        *(action_for(process, session) for process in session.plan.processes),
    ]


def action_for(process: Process, session: Session) -> Node:
    return Node(
        executable=process.command[0],
        arguments=process.command[1:],
        exec_name=process.name,
        prefix=shlex.join(process.tether()),
        additional_env=dict(session.plan.environment),
        output="screen",
        sigterm_timeout=str(process.grace),
        on_exit=partial(on_exit, process, session),
    )


def on_exit(process: Process, session: Session, event: Any, context: LaunchContext) -> list[Any]:
    if context.is_shutdown:
        return []
    reaction = session.on_exit(process, event.returncode)
    if reaction.say:
        launch.logging.get_logger("msrpa").warning(reaction.say)
    if reaction.stop and session.failure:
        raise RunError(session.failure)  # launch then shuts down, with exit status 1
    if reaction.stop:
        return [Shutdown(reason="the run is over")]
    return [action_for(process, session)] if reaction.restart else []
