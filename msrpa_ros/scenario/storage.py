"""Saves a scenario so that it needs no data file, and hashes one to tell if two are the same."""

import hashlib
import json
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from msrpa_ros.errors import InputError, quote
from msrpa_ros.formats import limits
from msrpa_ros.formats.yaml_io import to_yaml
from msrpa_ros.scenario.fields import spell_out
from msrpa_ros.scenario.load import as_scenario
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.scenario.plugins import Plugin

#: The longest run for which a reference function that cannot be imported is saved as its values.
_MAX_SAMPLED_PERIODS = 500_000
_SCALARS = (type(None), bool, int, float, str)
_NOT_IMPORTABLE = "other processes cannot import {}: define it at the top of a module"


class UnsavableError(InputError):
    """Raised for a scenario that is too large to save, or holds an object that YAML cannot."""


def save_scenario(scenario: Scenario | str | Path, path: str | Path) -> None:
    """Write a scenario to a new YAML file that needs no graph file, table or map beside it.

    The file also has every default. A reference function that other processes cannot import, such
    as a lambda, is saved as its value in each period.

    Args:
        scenario: A `Scenario`, the path of a scenario file, or a bundled scenario's name.
        path: The file to write, which must not exist yet.

    Raises:
        InputError: If the file exists or cannot be written, or if the scenario could not be loaded
            again from it, as when `links` is a function. No file is left behind.

    Example::

        save_scenario(load_scenario("formation", periods=100), "longer.yaml")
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
    """Return the bytes of the YAML file that the scenario is saved as, or raise UnsavableError."""
    content = to_yaml(_to_plain(_make_portable(scenario), hashing=False)).encode()
    if len(content) > limits.SCENARIO_BYTES:
        raise UnsavableError(
            f"{scenario.name} takes more than the limit of {limits.SCENARIO_BYTES >> 20} MiB when "
            "spelt out: keep its graph and samples in files of their own"
        )
    return content


def hash_scenario(scenario: Scenario) -> str:
    """Return a hash of what the scenario means, by which nodes check that they run the same one.

    It has 16 hex digits. The file's layout and comments, and the paths of files, do not count.
    """
    try:
        keys = _make_portable(scenario)  # as another host would load it
    except UnsavableError:
        keys = dict(scenario.resolved)
    keys |= {"graph": scenario.graph, "eta": scenario.eta}
    keys["robots"] = {key: item for key, item in keys["robots"].items() if key != "model"}
    if scenario.map:
        keys["map"] = scenario.map.digest
    text = json.dumps(_to_plain(keys, hashing=True), sort_keys=True, default=repr)
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def _to_plain(value: Any, hashing: bool) -> Any:
    """Return a scenario's settings, or part of them, as plain data for YAML or JSON.

    A graph or a map is written out with all its edges or cells. A user's class or function becomes
    the `module:name` or `file.py:name` that imports it. For `hashing`, a hash of that file replaces
    its path, so that hosts agree, and dictionary keys become text so that they sort.
    """
    if isinstance(value, Plugin):
        return value.identity if hashing else value.address
    if not isinstance(value := spell_out(value), Mapping):
        return value
    return {str(key) if hashing else key: _to_plain(item, hashing) for key, item in value.items()}


def _make_portable(scenario: Scenario) -> dict[str, Any]:
    """Return the scenario's settings, with data in place of objects that only this process has.

    A reference function that cannot be imported, such as a lambda, becomes its value in each
    period. Raise UnsavableError for an object that no data can replace.
    """
    keys = dict(scenario.resolved)
    if scenario.links.function:
        raise UnsavableError(
            "`links` is a function, which works in memory only: "
            "to save the scenario or run it on ROS, write `links.outages` instead"
        )
    function = keys["reference"].get("function")
    if function and not function.importable:
        if not 0 < scenario.periods <= _MAX_SAMPLED_PERIODS:
            fix = f"give `periods` from 1 to {_MAX_SAMPLED_PERIODS:,} to have its values saved"
            raise UnsavableError(f"{_NOT_IMPORTABLE.format(function.address)}, or {fix}")
        periods = range(scenario.periods + 1)
        values = [scenario.reference(period)[: scenario.dimension] for period in periods]
        noise = {"noise": scenario.reference.noise} if scenario.reference.noise else {}
        keys["reference"] = {"kind": "samples", "values": values} | noise
    return keys | {key: _to_data(keys[key], key) for key in ("adversaries", "rule") if key in keys}


def _to_data(value: Any, path: str, depth: int = 1) -> Any:
    """Convert the settings of adversaries or a rule to numbers, text, lists and mappings for YAML.

    A user's class is kept if other processes can import it. Any other object raises an
    UnsavableError that names the setting by `path`, such as "rule.gain". `depth` is the level of
    nesting, which is limited.
    """
    if isinstance(value, Plugin):
        if not value.importable:
            raise UnsavableError(f"{path}: {_NOT_IMPORTABLE.format(value.address)}")
        return value
    if hasattr(value, "tolist"):  # numpy's arrays and numbers
        value = value.tolist()
    if type(value) in _SCALARS:
        return value
    if depth < limits.DEPTH:
        if isinstance(value, list | tuple):
            return [_to_data(item, path, depth + 1) for item in value]
        if isinstance(value, Mapping) and all(type(key) in _SCALARS for key in value):
            return {key: _to_data(item, f"{path}.{key}", depth + 1) for key, item in value.items()}
    fix = "give numbers, text, lists or mappings"
    raise UnsavableError(f"{path}: a file cannot hold {quote(value)}: {fix}")
