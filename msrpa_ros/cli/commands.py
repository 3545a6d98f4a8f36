"""Carries out the commands of `msrpa`, with one function for each.

Each takes the parsed arguments, and returns the exit status or None for 0. What is slow to import
and serves only one command is imported there.
"""

import dataclasses
import json
import os
import sys
import time
from argparse import Namespace
from pathlib import Path
from typing import NoReturn

from msrpa_ros.bringup.options import Options, load_with_overrides
from msrpa_ros.checks import guarantee, repair
from msrpa_ros.checks.places import warn_of_hardware, warn_of_robots
from msrpa_ros.checks.remedies import describe_change, find_remedies
from msrpa_ros.errors import InputError, pluralize, quote
from msrpa_ros.formats.graph import Edge
from msrpa_ros.network.cyclone import make_onboard_environment
from msrpa_ros.network.loopback import make_confined_environment, require_fast_dds
from msrpa_ros.network.middleware import find_middleware
from msrpa_ros.process.signals import note_stop_signals
from msrpa_ros.results.folder import COMPARISON_PLOT, COMPARISON_TABLE, LAYERS_PLOT, claim_folder
from msrpa_ros.ros import client
from msrpa_ros.scenario.load import amend_scenario
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.storage import save_scenario
from msrpa_ros.scoring import terminal
from msrpa_ros.scoring.score import Period, Scorer
from msrpa_ros.simulation.agents import require_simulable

#: A command that a signal interrupts exits with this plus the signal's number, as shells have it.
_SIGNALLED = 128


def run(given: Namespace) -> int:
    """Run a scenario on ROS 2, and return the exit status. Ctrl-C ends an endless run with 0."""
    from msrpa_ros.bringup.prepared_run import PreparedRun
    from msrpa_ros.bringup.runner import run_processes

    scenario = load_with_overrides(vars(given))
    options = Options.read({f.name: getattr(given, f.name) for f in dataclasses.fields(Options)})
    stopped_by = run_processes(PreparedRun(scenario, options))
    return _SIGNALLED + stopped_by if stopped_by and scenario.periods else 0


def stop(given: Namespace) -> None:
    """Stop the robots of a running swarm, and print its answer."""
    print(client.stop(given.namespace))


def resume(given: Namespace) -> None:
    """Let a stopped swarm go on, and print its answer."""
    print(client.resume(given.namespace))


def simulate(given: Namespace) -> int:
    """Simulate a scenario without ROS, save and print the results, and return the exit status."""
    from msrpa_ros.simulation.robots import prepare_robots
    from msrpa_ros.simulation.simulate import simulate_into

    scenario = prepare_robots(load_with_overrides(vars(given)), given.robots)
    folder = _prepare_simulation(scenario, given)
    scorer, last_said = Scorer(scenario), time.monotonic()

    def go_on(period: Period) -> bool:
        nonlocal last_said
        if time.monotonic() - last_said >= terminal.PROGRESS_EVERY:
            last_said = time.monotonic()
            print(terminal.format_progress(scenario, period, scorer.blocked), file=sys.stderr)
        return not signals

    with note_stop_signals(second_kills=True) as signals:
        simulate_into(scenario, folder, scorer, go_on, given.robots)
    print(terminal.format_verdict(scenario, scorer.summary, folder))
    return _SIGNALLED + signals[0] if signals else 0


def compare(given: Namespace) -> None:
    """Simulate a scenario with each of several algorithms, and save and print their errors."""
    from msrpa_ros.plots.comparison import format_comparison, save_comparison
    from msrpa_ros.simulation.compare import choose_rules, measure_tracking

    scenario = load_with_overrides(vars(given))
    named = given.rules and [rule.strip() for rule in given.rules.split(",")]
    rules = choose_rules(scenario, named or None)
    # What is said beforehand is about the graph and the liars, which all rules share.
    of_any_rule = dataclasses.replace(scenario, rule=None)
    folder = _prepare_simulation(of_any_rule, given, COMPARISON_PLOT, COMPARISON_TABLE)
    results = [measure_tracking(scenario, rule) for rule in rules]
    save_comparison(scenario.name, results, folder)
    print(f"{format_comparison(results)}\nResults: {folder}")


def _prepare_simulation(scenario: Scenario, given: Namespace, *files: str) -> Path:
    """Check that a scenario can be simulated, and make and return the folder for its results.

    This also prints a description of the scenario, and any warnings. `files` names what will be
    written to the folder, if that is not a run's usual files.
    """
    require_simulable(scenario)
    warnings = terminal.list_warnings(scenario, driven=getattr(given, "robots", "none") != "none")
    folder = claim_folder(given.out, scenario.name, given.overwrite, *files)
    print(terminal.introduce(scenario), flush=True)
    for warning in warnings:
        print(f"msrpa: warning: {warning}", file=sys.stderr)
    return folder


def check(given: Namespace) -> int:
    """Print whether a scenario's followers are guaranteed to track its leaders.

    Return the exit status 0 if so, and 1 if not. On request, this also suggests changes, saves a
    repaired scenario, and draws the graph.
    """
    scenario = load_with_overrides(vars(given))
    for path in filter(None, (given.write, None if given.overwrite else given.plot)):
        if Path(path).exists():
            raise InputError(f"{path} exists already: choose another name")
    found = guarantee.check(scenario)
    if driven := Options.read({"robots": given.robots}).robots != "none":
        warnings = [*found.warnings, *warn_of_robots(scenario, driven)]
        warnings += warn_of_hardware(scenario, external=given.robots == "external")
        found = dataclasses.replace(found, warnings=list(dict.fromkeys(warnings)))
    answer = dict(vars(found))
    lines = [terminal.format_check(scenario, found, driven)]

    edges: list[Edge] = []
    if given.suggest or given.write:
        try:
            answer["suggested_edges"] = edges = repair.suggest_edges(scenario)
        except InputError as reason:
            answer["suggested_edges"], remarks = None, _advise(scenario, found, str(reason))
        else:
            remarks = _advise(scenario, found)
            remarks += _write_repaired(scenario, edges, given.write) if given.write else []
        answer["suggestion"] = " ".join(map(str.strip, remarks))
        lines = [lines[0].replace(guarantee.SEE_SUGGEST, "see below"), *remarks]
    if given.plot is not None:
        from msrpa_ros.plots.layers import plot_layers

        path = given.plot or (
            claim_folder(given.out, scenario.name, given.overwrite, LAYERS_PLOT) / LAYERS_PLOT
        )
        for warning in plot_layers(scenario, found, edges, Path(path)):
            print(f"msrpa: warning: {warning}", file=sys.stderr)
        answer["plot"] = str(Path(path))
        lines.append(f"Plot: {path}")
    print(json.dumps(answer) if given.json else "\n".join(lines))
    return 0 if found.guaranteed else 1


def _advise(scenario: Scenario, found: guarantee.Check, obstacle: str = "") -> list[str]:
    """Return the lines that tell the user which changes would make the scenario pass `check`.

    `obstacle` says why added edges cannot mend the graph, or is "" if they can.
    """
    if not (changes := find_remedies(scenario)):
        if found.f_local and not obstacle:
            return ["No edges need adding."]
        why = obstacle if found.f_local else "there are too many liars: have fewer, or more agents"
        return [f"Suggestion: {why}."]
    whole = all(guarantee.check(amend_scenario(scenario, change)) for change in changes)
    which = "This" if len(changes) == 1 else "Any one of these"
    effect = "makes it pass" if whole else "fixes the graph, though other problems remain"
    return [f"{which} {effect}:", *(f"  - {describe_change(change)}" for change in changes)]


def _write_repaired(scenario: Scenario, edges: list[Edge], path: str) -> list[str]:
    """Add `edges` to the scenario's graph, and save it to `path` if it then passes `msrpa check`.

    Return a line that tells the user what was written, or why nothing was.
    """
    mended = repair.repaired(scenario, edges)
    if problems := guarantee.check(mended).problems:
        return [f"{path} was not written, since edges do not fix this: {problems[0]}."]
    save_scenario(mended, path)
    raised = f" and eta raised to {mended.eta}" if mended.eta > scenario.eta else ""
    return [f"Wrote {path}, with {pluralize(len(edges), 'edge')} added{raised}. It passes `check`."]


def keygen(given: Namespace) -> None:
    """Write signing keys for a scenario's members to a folder, and print which files hosts need."""
    from msrpa_ros.bringup.keygen import keygen

    private = keygen(load_with_overrides(vars(given)), given.folder)
    print(
        f"Made {len(private)} key pairs in {given.folder}. Give every host all the .pub files, "
        "and only its own .key files."
    )


def plot(given: Namespace) -> None:
    """Draw the plot or animation of saved results, and print the image's path."""
    from msrpa_ros.plots import plot

    print(plot.plot(given.folder, given.gif))


def confine(given: Namespace) -> NoReturn:
    """Replace this process with the user's program, confined so that no other host reaches it."""
    require_fast_dds(find_middleware())
    _execute(given, make_confined_environment(any_version=True))


def onboard(given: Namespace) -> NoReturn:
    """Replace this process with the user's program, set to use loopback within this host.

    The setting is for Cyclone DDS. It lets a robot's driver hear its controller even if the host
    loses its network address.
    """
    _execute(given, make_onboard_environment())


def _execute(given: Namespace, variables: dict[str, str]) -> NoReturn:
    """Replace this process with the command in `given.words`, adding environment `variables`."""
    name = given.command
    words = given.words[1:] if given.words[:1] == ["--"] else given.words
    if not words:
        raise InputError(f"{name}: give the command to run, such as a robot's `ros2 launch ...`")
    try:
        os.execvpe(words[0], words, os.environ | variables)
    except OSError as error:
        raise InputError(
            f"{name}: cannot run {quote(words[0])}: {error.strerror}: check the PATH"
        ) from None
