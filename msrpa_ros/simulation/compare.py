"""`compare`: runs one scenario in memory under MS-RPA, its rivals, or a user's own rules."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from msrpa_ros.results.in_memory import Tracking
from msrpa_ros.scenario.fields import Field
from msrpa_ros.scenario.load import as_scenario
from msrpa_ros.scenario.model import FOLLOWER, LEADER, Scenario
from msrpa_ros.scenario.read_rule import BUILT_IN, RuleSpec, read_rule
from msrpa_ros.scoring.score import measure_error
from msrpa_ros.simulation.agents import require_simulable, run_agents

#: The weights that W-MSR and averaging try for a follower's own estimate, beside 1 for each
#: neighbour's. The usual choice is 1.
OWN_WEIGHTS = (1.0, 0.0, 4.0)


def compare(scenario: Scenario | str | Path, rules: Iterable[Any] | None = None) -> list[Tracking]:
    """Run a scenario in memory under each of several rules, and return how well each tracks.

    W-MSR and averaging get the best of three weights, unless their `own_weight` is given.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or a bundled scenario's name.
        rules: The rules, each written as a scenario's setting `rule` is, as in `["wmsr", MyRule]`.
            None means MS-RPA, W-MSR, plain averaging, and the scenario's own if it is another.

    Returns:
        A `Tracking` for each rule, in order, with its `method`, `errors`, `exact_periods`,
        `settled_error` and `own_weight`.

    Raises:
        InputError: The scenario or `rules` is invalid, or the scenario cannot run in memory.
        RunError: A run failed, as when the user's own rule raised.

    >>> from msrpa_ros import load_scenario
    >>> results = compare(load_scenario("paper_unbounded", periods=5))
    >>> [(result.method, result.exact_periods) for result in results]
    [('MS-RPA', 5), ('W-MSR', 0), ('averaging', 0)]
    """
    scenario = as_scenario(scenario)
    require_simulable(scenario)
    return [measure_tracking(scenario, rule) for rule in choose_rules(scenario, rules)]


def choose_rules(scenario: Scenario, rules: Iterable[Any] | None) -> list[RuleSpec | None]:
    """Return the consensus algorithms to compare, parsed from a user's list `rules`.

    In the result, None stands for MS-RPA. If `rules` is None, return MS-RPA, W-MSR and averaging,
    and the scenario's own rule if that is another.
    """
    if rules is None:
        own = scenario.rule
        return choose_rules(scenario, BUILT_IN) + ([own] if own and not own.tunable else [])
    listed = Field({"rules": rules}, "compare", Path.cwd()).get("rules")
    return list(map(read_rule, listed.as_list("rules, such as ['msrpa', MyRule]", least=1)))


def measure_tracking(scenario: Scenario, rule: RuleSpec | None) -> Tracking:
    """Run a scenario under one consensus `rule`, or MS-RPA for None, and return its errors.

    If the user did not say how much W-MSR or averaging weighs a follower's own estimate, each
    weight in `OWN_WEIGHTS` is tried, and the run with the least settled error is returned.
    """
    if rule is None or not rule.tunable:
        errors = _measure_errors(replace(scenario, rule=rule))
        return Tracking(rule.name if rule else "MS-RPA", errors, scenario.error_bound)
    weighted = {w: RuleSpec(rule.name, partial(rule.make, own_weight=w)) for w in OWN_WEIGHTS}
    tried = [replace(measure_tracking(scenario, its), own_weight=w) for w, its in weighted.items()]
    return min(tried, key=lambda result: result.settled_error)


def _measure_errors(scenario: Scenario) -> list[float]:
    """Run a scenario in memory, and return the tracking error of each period, from period 0."""
    leaders, followers, errors = scenario.list_agents(LEADER), scenario.list_agents(FOLLOWER), []
    for period, ended in enumerate(run_agents(scenario)):
        truths = {ended[leader].state for leader in leaders} or {scenario.reference(period)}
        states = [ended[follower].state for follower in followers]
        errors.append(measure_error(states, truths, scenario.formation))
    return errors
