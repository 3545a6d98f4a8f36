"""`compare`: one scenario in memory under several rules, MS-RPA and its rivals or a user's own."""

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
from msrpa_ros.scoring.score import tracking_error
from msrpa_ros.simulation.agents import outcomes, require_simulable

#: Weights of a follower's own estimate, beside 1 for each neighbour's. 1 is the usual choice.
OWN_WEIGHTS = (1.0, 0.0, 4.0)


def compare(scenario: Scenario | str | Path, rules: Iterable[Any] | None = None) -> list[Tracking]:
    """Run a scenario in memory under each of `rules`, which are written as the key `rule` is.

    By default they are MS-RPA, W-MSR, plain averaging, and the scenario's own if it is another.
    W-MSR and averaging get the best of three weights, unless `own_weight` is given.

    >>> from msrpa_ros import load_scenario
    >>> results = compare(load_scenario("paper_unbounded", periods=5))
    >>> [(result.method, result.exact_periods) for result in results]
    [('MS-RPA', 5), ('W-MSR', 0), ('averaging', 0)]
    """
    scenario = as_scenario(scenario)
    require_simulable(scenario)
    return [tracking(scenario, rule) for rule in rules_to_compare(scenario, rules)]


def rules_to_compare(scenario: Scenario, rules: Iterable[Any] | None) -> list[RuleSpec | None]:
    if rules is None:
        own = scenario.rule
        return rules_to_compare(scenario, BUILT_IN) + ([own] if own and not own.tunable else [])
    listed = Field({"rules": rules}, "compare", Path.cwd()).get("rules")
    return list(map(read_rule, listed.items("rules, such as ['msrpa', MyRule]", least=1)))


def tracking(scenario: Scenario, rule: RuleSpec | None) -> Tracking:
    """Run the scenario under a rule, or with None under MS-RPA."""
    if rule is None or not rule.tunable:
        errors = _errors(replace(scenario, rule=rule))
        return Tracking(rule.name if rule else "MS-RPA", errors, scenario.error_bound)
    weighted = {w: RuleSpec(rule.name, partial(rule.make, own_weight=w)) for w in OWN_WEIGHTS}
    tried = [replace(tracking(scenario, its), own_weight=w) for w, its in weighted.items()]
    return min(tried, key=lambda result: result.settled_error)


def _errors(scenario: Scenario) -> list[float]:
    leaders, followers, errors = scenario.having(LEADER), scenario.having(FOLLOWER), []
    for period, ended in enumerate(outcomes(scenario)):
        truths = {ended[leader].state for leader in leaders} or {scenario.reference(period)}
        states = [ended[follower].state for follower in followers]
        errors.append(tracking_error(states, truths, scenario.formation))
    return errors
