"""Exact leader-follower tracking for robot swarms in which some robots lie.

This implements MS-RPA, from Usevitch and Panagou, "Resilient Leader-Follower Consensus with
Time-Varying Leaders in Discrete-Time Systems". The names in `__all__` and the messages in
`msrpa_ros.msg` are the public Python interface. Every other module may change.
"""

from importlib import import_module
from pkgutil import extend_path
from typing import Any

# Imported from a source tree, the package still finds its generated messages where installed.
__path__ = extend_path(__path__, __name__)

# Imported on first use, so that a node does not load matplotlib, nor `check` rclpy.
_HOMES = {
    "Adversary": "protocol.adversary",
    "Check": "checks.guarantee",
    "Claim": "protocol.agent",
    "InputError": "errors",
    "MsrpaError": "errors",
    "Observation": "protocol.rule",
    "Rule": "protocol.rule",
    "RunError": "errors",
    "Scenario": "scenario.model",
    "Simulation": "results.in_memory",
    "Summary": "scoring.score",
    "Tracking": "results.in_memory",
    "Turn": "protocol.adversary",
    "check": "checks.guarantee",
    "compare": "simulation.compare",
    "keygen": "bringup.keygen",
    "load_scenario": "scenario.load",
    "make_scenario": "scenario.load",
    "plot": "plots.plot",
    "repaired": "checks.repair",
    "resume": "ros.client",
    "run": "bringup.runner",
    "save_scenario": "scenario.storage",
    "simulate": "simulation.simulate",
    "stop": "ros.client",
    "suggest_edges": "checks.repair",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
