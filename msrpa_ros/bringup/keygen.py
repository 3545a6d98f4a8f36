"""`keygen`: the signing keys that a scenario needs."""

from pathlib import Path

from msrpa_ros.formats.keys import make_keys
from msrpa_ros.members.messages import CLOCK
from msrpa_ros.scenario.load import as_scenario
from msrpa_ros.scenario.model import Scenario


def keygen(scenario: Scenario | str | Path, folder: str | Path) -> list[Path]:
    """Make a key pair for each agent and the clock; return the private files.

    Only their owner can read those. If any key exists already, nothing is written.
    """
    return make_keys(Path(folder).expanduser(), [CLOCK, *as_scenario(scenario).names.values()])
