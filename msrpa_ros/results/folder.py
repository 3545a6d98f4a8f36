"""The names of a run's result files, and the choice of a folder that overwrites none by chance."""

import itertools
import os
import time
from pathlib import Path

from msrpa_ros.errors import InputError

#: The files and folders that a run leaves. docs/results.md describes them.
TRACE = "trace.csv"
ERRORS = "error.csv"
ROBOTS = "robots.csv"
BELIEFS = "beliefs.csv"
SUMMARY = "summary.json"
WALLS = "walls.json"
PLOT = "plot.png"
ANIMATION = "plot.gif"
RESOLVED = "resolved.yaml"
PARAMETERS = "parameters"
BAG = "bag"
#: RViz's layout. It is not in _OF_A_RUN, since the next run may be given it as its own layout.
LAYOUT = f"{PARAMETERS}/swarm.rviz"
#: Gazebo's world, and the settings of its bridge to ROS.
WORLD = f"{PARAMETERS}/world.sdf"
BRIDGE = f"{PARAMETERS}/bridge.yaml"
#: The files of `msrpa compare` and of `msrpa check --plot`.
COMPARISON_TABLE = "compare.csv"
COMPARISON_PLOT = "compare.png"
LAYERS_PLOT = "layers.png"
#: The folder to which a run without an end moves a file that has reached its limit.
OLDER = "older"

#: Patterns for the files that grow during a run, for all of a monitor's, and for all of a run's.
_GROWING = [TRACE, ERRORS, ROBOTS, BELIEFS, f"{BAG}/{BAG}.mcap", f"{BAG}/metadata.yaml"]
_OF_A_MONITOR = [*_GROWING, SUMMARY, WALLS, PLOT, ANIMATION]
_OF_A_MONITOR += [f"{OLDER}/{name}" for name in _GROWING]
_OF_A_RUN = [*_OF_A_MONITOR, RESOLVED, f"{PARAMETERS}/*.params.yaml", f"{PARAMETERS}/*.memory.json"]
_OF_A_RUN += [f"part-[0-9]*/{name}" for name in _OF_A_MONITOR]


def claim_folder(out: str | Path | None, name: str, overwrite: bool, *files: str) -> Path:
    """Create the folder for a run's results, and return its absolute path.

    The folder is `out`, or without one a new folder in results/, named after `name` and the time.
    If `out` already holds results, they are deleted if `overwrite` is true, and otherwise
    InputError is raised. `files` are the names that count as results; by default, all that a run
    writes.
    """
    try:
        if not out:
            return _make_new_folder(Path("results", f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"))
        folder = Path(out).expanduser().absolute()
        earlier = [path for pattern in files or _OF_A_RUN for path in folder.glob(pattern)]
        if earlier and not overwrite:
            raise InputError(
                f"{out} holds results already ({earlier[0].name}): "
                "choose another folder, or say --overwrite (overwrite:=true)"
            )
        folder.mkdir(parents=True, exist_ok=True)
        for path in earlier:
            path.unlink()
        return folder
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}: choose another --out") from None


def find_free_part(folder: Path, name: str) -> Path:
    """Return the first of `folder`, `folder`/part-2, part-3 and so on that has no file `name`.

    A restarted monitor writes there, so that it overwrites nothing.
    """
    parts = itertools.chain([folder], (folder / f"part-{n}" for n in itertools.count(2)))
    return next(part for part in parts if not os.path.lexists(part / name))


def _make_new_folder(stem: Path) -> Path:
    """Create the folder `stem`, or `stem`-2 and so on if it exists. Return its absolute path."""
    stem.parent.mkdir(exist_ok=True)
    folder, suffixes = stem, itertools.count(2)
    while True:
        try:
            folder.mkdir()
            return folder.absolute()
        except FileExistsError:
            folder = stem.with_name(f"{stem.name}-{next(suffixes)}")
