"""Saving a scenario so that it needs no data file, and telling whether two are the same."""

import hashlib
import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from msrpa_ros.errors import InputError
from msrpa_ros.scenario.graph import Graph
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.plugins import Plugin
from msrpa_ros.scenario.read_graph import spelt_out
from msrpa_ros.scenario.yaml_io import to_yaml


def save_scenario(scenario: Scenario, path: str | Path) -> None:
    """Write a scenario, with its graph and samples spelt out, to a file that does not exist."""
    text = to_yaml(document(scenario))
    try:
        with Path(path).open("x", encoding="utf-8") as file:
            file.write(text)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}: choose another path") from None


def document(scenario: Scenario) -> dict[str, Any]:
    """Return the scenario's keys as plain data."""
    return _plain(scenario.resolved, lambda plugin: plugin.address)


def plugin_addresses(scenario: Scenario) -> list[str]:
    """Return where the scenario's own classes and functions are to be found."""
    found: list[Plugin] = []
    _plain(scenario.resolved, found.append)
    return [plugin.address for plugin in found]


def fingerprint(scenario: Scenario) -> str:
    """Hash what the scenario means. Layout, comments and the places of files do not count."""
    keys = {**scenario.resolved, "graph": scenario.graph, "eta": scenario.eta}
    text = json.dumps(_plain(keys, lambda plugin: plugin.identity, str), sort_keys=True)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _plain(
    value: Any, name: Callable[[Plugin], Any], key: Callable[[Any], Any] = lambda key: key
) -> Any:
    if isinstance(value, Graph):
        value = spelt_out(value)
    if isinstance(value, Mapping):
        return {key(k): _plain(item, name, key) for k, item in value.items()}
    return name(value) if isinstance(value, Plugin) else value
