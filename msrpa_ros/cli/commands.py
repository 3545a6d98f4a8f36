"""What each command does. Each returns its exit status, and imports only what it needs."""

import dataclasses
import json
import sys
import time
from argparse import Namespace
from pathlib import Path
from typing import NoReturn

from msrpa_ros.bringup.options import Options, load_with_overrides
from msrpa_ros.checks import guarantee, repair
from msrpa_ros.checks.places import real_robot_warnings, robot_warnings
from msrpa_ros.checks.remedies import changed, in_words, remedies
from msrpa_ros.errors import InputError, pluralize
from msrpa_ros.formats.graph import Edge
from msrpa_ros.process.signals import noting_stop_signals
from msrpa_ros.results.folder import COMPARISON_PLOT, COMPARISON_TABLE, LAYERS_PLOT, claim_folder
from msrpa_ros.ros import client
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.storage import save_scenario
from msrpa_ros.scoring import terminal
from msrpa_ros.scoring.score import Period, Scorer
from msrpa_ros.simulation.agents import require_simulable

_SIGNALLED = 128  # plus the signal's number, as shells have it


def run(given: Namespace) -> int:
    from msrpa_ros.bringup.prepared_run import PreparedRun
    from msrpa_ros.bringup.runner import supervise

    scenario = load_with_overrides(vars(given))
    options = Options.read({f.name: getattr(given, f.name) for f in dataclasses.fields(Options)})
    stopped_by = supervise(PreparedRun(scenario, options))
    return _SIGNALLED + stopped_by if stopped_by and scenario.periods else 0


def stop(given: Namespace) -> int:
    print(client.stop(given.namespace))
    return 0


def resume(given: Namespace) -> int:
    print(client.resume(given.namespace))
    return 0


def simulate(given: Namespace) -> int:
    from msrpa_ros.simulation.robots import with_robots
    from msrpa_ros.simulation.simulate import simulate_into

    scenario = with_robots(load_with_overrides(vars(given)), given.robots)
    folder = _begin(scenario, given)
    scorer, last_said = Scorer(scenario), time.monotonic()

    def go_on(period: Period) -> bool:
        nonlocal last_said
        if time.monotonic() - last_said >= terminal.PROGRESS_EVERY:
            last_said = time.monotonic()
            print(terminal.progress(scenario, period, scorer.blocked), file=sys.stderr)
        return not signals

    with noting_stop_signals(second_kills=True) as signals:
        simulate_into(scenario, folder, scorer, go_on, given.robots)
    print(terminal.verdict(scenario, scorer.summary, folder))
    return _SIGNALLED + signals[0] if signals else 0


def compare(given: Namespace) -> int:
    from msrpa_ros.plots.comparison import comparison_table, save_comparison
    from msrpa_ros.simulation.compare import rules_to_compare, tracking

    scenario = load_with_overrides(vars(given))
    named = given.rules and [rule.strip() for rule in given.rules.split(",")]
    rules = rules_to_compare(scenario, named or None)
    # What is said beforehand is about the graph and the liars, which all rules share.
    of_any_rule = dataclasses.replace(scenario, rule=None)
    folder = _begin(of_any_rule, given, COMPARISON_PLOT, COMPARISON_TABLE)
    results = [tracking(scenario, rule) for rule in rules]
    save_comparison(scenario.name, results, folder)
    print(f"{comparison_table(results)}\nResults: {folder}")
    return 0


def _begin(scenario: Scenario, given: Namespace, *files: str) -> Path:
    require_simulable(scenario)
    warnings = terminal.warnings_for(scenario, driven=getattr(given, "robots", "none") != "none")
    folder = claim_folder(given.out, scenario.name, given.overwrite, *files)
    print(terminal.introduction(scenario), flush=True)
    for warning in warnings:
        print(f"msrpa: warning: {warning}", file=sys.stderr)
    return folder


def check(given: Namespace) -> int:
    scenario = load_with_overrides(vars(given))
    for path in filter(None, (given.write, None if given.overwrite else given.plot)):
        if Path(path).exists():
            raise InputError(f"{path} exists already: choose another name")
    found = guarantee.check(scenario)
    if driven := Options.read({"robots": given.robots}).robots != "none":
        warnings = [*found.warnings, *robot_warnings(scenario, driven)]
        warnings += real_robot_warnings(scenario, external=given.robots == "external")
        found = dataclasses.replace(found, warnings=list(dict.fromkeys(warnings)))
    answer = dict(vars(found))
    lines = [terminal.check_report(scenario, found, driven)]

    edges: list[Edge] = []
    if given.suggest or given.write:
        try:
            answer["suggested_edges"] = edges = repair.suggest_edges(scenario)
        except InputError as reason:
            answer["suggested_edges"], remarks = None, _suggestions(scenario, found, str(reason))
        else:
            remarks = _suggestions(scenario, found)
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


def _suggestions(scenario: Scenario, found: guarantee.Check, obstacle: str = "") -> list[str]:
    if not (changes := remedies(scenario)):
        if found.f_local and not obstacle:
            return ["No edges need adding."]
        why = obstacle if found.f_local else "there are too many liars: have fewer, or more agents"
        return [f"Suggestion: {why}."]
    whole = all(guarantee.check(changed(scenario, change)) for change in changes)
    which = "This" if len(changes) == 1 else "Any one of these"
    effect = "makes it pass" if whole else "fixes the graph, though other problems remain"
    return [f"{which} {effect}:", *(f"  - {in_words(change)}" for change in changes)]


def _write_repaired(scenario: Scenario, edges: list[Edge], path: str) -> list[str]:
    mended = repair.repaired(scenario, edges)
    if problems := guarantee.check(mended).problems:
        return [f"{path} was not written, since edges do not fix this: {problems[0]}."]
    save_scenario(mended, path)
    raised = f" and eta raised to {mended.eta}" if mended.eta > scenario.eta else ""
    return [f"Wrote {path}, with {pluralize(len(edges), 'edge')} added{raised}. It passes `check`."]


def keygen(given: Namespace) -> int:
    from msrpa_ros.bringup.keygen import keygen

    private = keygen(load_with_overrides(vars(given)), given.folder)
    print(
        f"Made {len(private)} key pairs in {given.folder}. Give every host all the .pub files, "
        "and only its own .key files."
    )
    return 0


def plot(given: Namespace) -> int:
    from msrpa_ros.plots import plot

    print(plot.plot(given.folder, given.gif))
    return 0


def confine(given: Namespace) -> NoReturn:
    from msrpa_ros.bringup.confinement import run_confined

    run_confined(given.words)


def onboard(given: Namespace) -> NoReturn:
    from msrpa_ros.bringup.confinement import run_onboard

    run_onboard(given.words)
