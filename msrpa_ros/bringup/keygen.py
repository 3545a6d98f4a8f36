"""Makes the signing keys that a scenario needs."""

from pathlib import Path

from msrpa_ros.formats.keys import make_keys
from msrpa_ros.members.messages import CLOCK
from msrpa_ros.scenario.load import as_scenario
from msrpa_ros.scenario.model import Scenario


def keygen(scenario: Scenario | str | Path, folder: str | Path) -> list[Path]:
    """Make a pair of signing keys for each agent, and one for the clock node or operator.

    Give every host all the public files, NAME.pub, and only its own private files, NAME.key.

    Args:
        scenario: A `Scenario`, the path of a scenario's file, or a bundled scenario's name.
        folder: The folder to write the keys to. It is made if it does not exist.

    Returns:
        The paths of the private files, which only their owner can read.

    Raises:
        InputError: The scenario is wrong, the folder cannot be written to, or one of the keys
            exists already. No key is ever overwritten.

    Example::

        msrpa_ros.keygen("formation", "keys")
        msrpa_ros.run("formation", keys="keys")
    """
    return make_keys(Path(folder).expanduser(), [CLOCK, *as_scenario(scenario).names.values()])
