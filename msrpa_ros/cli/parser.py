"""Declares the commands of `msrpa`, with their arguments and help."""

import argparse
import dataclasses
from collections.abc import Collection
from typing import Any, NoReturn

from msrpa_ros.bringup.options import OVERRIDES, Options
from msrpa_ros.errors import InputError
from msrpa_ros.share import find_bundled_scenarios, read_version


class _Parser(argparse.ArgumentParser):
    """An argument parser that raises InputError for bad arguments, in place of exiting."""

    def error(self, message: str) -> NoReturn:
        """Raise argparse's complaint as an InputError that points to `--help`."""
        raise InputError(f"{message}: see `{self.prog} --help`")


def make_parser() -> argparse.ArgumentParser:
    """Return the argument parser of the `msrpa` command, with all its subcommands.

    In the parsed arguments, `command` is the name of the function in commands.py to call.
    """
    parser = _Parser(
        prog="msrpa",
        description="Exact leader-follower tracking for robot swarms in which some robots lie.",
        epilog=f"Bundled scenarios: {', '.join(find_bundled_scenarios())}.",
    )
    parser.add_argument("--version", action="version", version=f"msrpa {read_version()}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def add_command(name: str, about: str, overrides: Collection[str] = OVERRIDES) -> Any:
        """Add a subcommand that takes a scenario, and return its parser.

        `overrides` names the scenario's settings that get an option to replace them, as in `--eta`.
        """
        sub = commands.add_parser(name, help=about, description=about, epilog=parser.epilog)
        about_scenario = "A scenario's YAML file, or a bundled scenario's name."
        sub.add_argument("scenario", metavar="SCENARIO", help=about_scenario)
        for key in overrides:
            sub.add_argument(f"--{key}", help=OVERRIDES[key])
        return sub

    _add_options(add_command("run", "Run the swarm on ROS 2."))
    for name, about in (
        ("stop", "Stop a running swarm's robots. Exits with 1 unless all have confirmed."),
        ("resume", "Let a stopped swarm go on."),
    ):
        service = commands.add_parser(name, help=about, description=about)
        service.add_argument("--namespace", default="", help="The swarm's ROS namespace.")

    simulate = add_command("simulate", "Simulate the swarm in one process, without ROS.")
    simulate.add_argument(
        "--robots",
        default="none",
        metavar="none|simulated",
        help="Give each agent a simulated robot.",
    )
    _add_options(simulate, "out", "overwrite")

    check = add_command(
        "check", "Tell whether the followers are sure to track the leaders. Exits with 1 if not."
    )
    check.add_argument("--json", action="store_true", help="Answer in JSON.")
    check.add_argument(
        "--suggest", action="store_true", help="Say what to change so that the graph passes."
    )
    check.add_argument(
        "--write", metavar="FILE", help="Save the scenario with the edges that it lacks."
    )
    check.add_argument(
        "--plot",
        nargs="?",
        const="",
        metavar="FILE",
        help="Draw the graph, with the agents in the order in which a value reaches them.",
    )
    _add_options(check, "robots", "out", "overwrite")

    compare = add_command(
        "compare", "Simulate MS-RPA and other algorithms, and compare their errors."
    )
    compare.add_argument("--rules", help="The rules to compare, as in msrpa,wmsr,mine.py:Mine.")
    _add_options(compare, "out", "overwrite")

    keygen = add_command(
        "keygen", "Make signing keys for the agents and the clock node or operator.", overrides=()
    )
    keygen.add_argument("folder", metavar="DIR", help="The folder to write the keys to.")

    plot = commands.add_parser("plot", help="Redraw the plot of saved results.")
    plot.add_argument("folder", metavar="DIR", help="A folder of results.")
    plot.add_argument("--gif", action="store_true", help="Make plot.gif instead of plot.png.")

    for name, effect in (
        ("confine", "no other host can reach its topics"),
        ("onboard", "Cyclone DDS keeps its local traffic on loopback"),
    ):
        about = f"Run a program, such as a robot's driver, so that {effect}."
        wrapper = commands.add_parser(name, help=about, description=about)
        wrapper.add_argument(
            "words",
            metavar="COMMAND",
            nargs=argparse.REMAINDER,
            help="A program and its arguments.",
        )
    return parser


def _add_options(parser: argparse.ArgumentParser, *only: str) -> None:
    """Add an argument for each field of `Options` that `only` names, or for all if it is empty."""
    for field in dataclasses.fields(Options):
        if only and field.name not in only:
            continue
        flags = dict.fromkeys([f"--{field.name.replace('_', '-')}", f"--{field.name}"])
        about, choices = field.metadata["about"], field.metadata["choices"]
        if field.type is bool:
            parser.add_argument(*flags, action="store_true", help=about)
        elif field.type == bool | None:
            parser.add_argument(*flags, action=argparse.BooleanOptionalAction, help=about)
        else:
            parser.add_argument(*flags, help=about, metavar=choices and "|".join(choices))
