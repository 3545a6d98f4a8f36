"""Saving a scenario so that it needs no data file, and telling whether two are the same."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msrpa_ros.errors import InputError, quote
from msrpa_ros.formats import limits
from msrpa_ros.formats.yaml_io import to_yaml
from msrpa_ros.scenario.load import as_scenario
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.plain import plain
from msrpa_ros.scenario.plugins import Plugin

#: The longest run for which a function that cannot be imported is saved as its values.
MOST_SAMPLES = 500_000
_SCALARS = (type(None), bool, int, float, str)


class UnsavableError(InputError):
    """The scenario holds something that a file cannot, or that could not be read back."""


def save_scenario(scenario: Scenario | str | Path, path: str | Path) -> None:
    """Write a scenario, with its graph, samples and map spelt out, to a file that does not exist.

    A reference function that other processes cannot import, such as a lambda, is saved as its
    value in each period. What could not be loaded again is refused, and nothing is written.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"got {quote(path)} as the place to save to: give a path")
    content = as_file(as_scenario(scenario))
    try:
        with Path(path).open("xb") as file:
            try:
                file.write(content)
                file.flush()
            except OSError:
                Path(path).unlink()  # half a scenario may well load, and mean something else
                raise
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}: choose another path") from None


def as_file(scenario: Scenario) -> bytes:
    """Return what `save_scenario` writes, or raise UnsavableError."""
    content = to_yaml(plain(_portable(scenario), lambda plugin: plugin.address)).encode()
    if len(content) > limits.SCENARIO_BYTES:
        raise UnsavableError(
            f"{scenario.name} takes more than the limit of {limits.SCENARIO_BYTES >> 20} MiB when "
            "spelt out: keep its graph and samples in files of their own"
        )
    return content


def fingerprint(scenario: Scenario) -> str:
    """Hash what the scenario means. Layout, comments and the places of files do not count."""
    try:
        keys = _portable(scenario)  # as another host would load it
    except UnsavableError:
        keys = dict(scenario.resolved)
    keys |= {"graph": scenario.graph, "eta": scenario.eta}
    if scenario.robots.model:
        keys["robots"] = {key: item for key, item in keys["robots"].items() if key != "model"}
    if scenario.map:
        keys["map"] = scenario.map.digest
    text = json.dumps(
        plain(keys, lambda plugin: plugin.identity, str), sort_keys=True, default=repr
    )
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _portable(scenario: Scenario) -> dict[str, Any]:
    """Return the scenario's keys without the Python objects that only this process has."""
    keys = dict(scenario.resolved)
    if scenario.links.function:
        raise UnsavableError(
            "`links` is a function, which works in memory only: "
            "to save the scenario or run it on ROS, write `links.outages` instead"
        )
    function = keys["reference"].get("function")
    if function and not function.importable:
        if not 0 < scenario.periods <= MOST_SAMPLES:
            raise UnsavableError(
                f"{_out_of_reach(function)}, or give `periods` from 1 to {MOST_SAMPLES:,} "
                "to have its values saved"
            )
        periods = range(scenario.periods + 1)
        values = [scenario.reference(period)[: scenario.dimension] for period in periods]
        noise = {"noise": scenario.reference.noise} if scenario.reference.noise else {}
        keys["reference"] = {"kind": "samples", "values": values} | noise
    return keys | {key: _data(keys[key], key) for key in ("adversaries", "rule") if key in keys}


def _data(value: Any, place: str, depth: int = 1) -> Any:
    """Return the options of a user's class, which may be any objects, as what YAML can hold."""
    if isinstance(value, Plugin):
        if not value.importable:
            raise UnsavableError(f"{place}: {_out_of_reach(value)}")
        return value
    if hasattr(value, "tolist"):  # numpy's arrays and numbers
        value = value.tolist()
    if type(value) in _SCALARS:
        return value
    if depth < limits.DEPTH:
        if isinstance(value, list | tuple):
            return [_data(item, place, depth + 1) for item in value]
        if isinstance(value, Mapping) and all(type(key) in _SCALARS for key in value):
            return {key: _data(item, f"{place}.{key}", depth + 1) for key, item in value.items()}
    raise UnsavableError(
        f"{place}: a file cannot hold {quote(value)}: give numbers, text, lists or mappings"
    )


def _out_of_reach(plugin: Plugin) -> str:
    return f"other processes cannot import {plugin.address}: define it at the top of a module"
