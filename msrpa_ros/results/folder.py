"""The folder of results: its files' names, and care not to overwrite them."""

import itertools
import os
import time
from pathlib import Path

from msrpa_ros.errors import InputError

TRACE, ERRORS, ROBOTS, SUMMARY = "trace.csv", "error.csv", "robots.csv", "summary.json"
BELIEFS, WALLS = "beliefs.csv", "walls.json"
PLOT, ANIMATION = "plot.png", "plot.gif"
RESOLVED, PARAMETERS, BAG = "resolved.yaml", "parameters", "bag"
#: RViz's layout for the run. It is not in OF_A_RUN, since the next run may be given it as its own.
LAYOUT = f"{PARAMETERS}/swarm.rviz"
#: Gazebo's world, and the settings of its bridge.
WORLD, BRIDGE = f"{PARAMETERS}/world.sdf", f"{PARAMETERS}/bridge.yaml"
COMPARISON_TABLE, COMPARISON_PLOT = "compare.csv", "compare.png"
LAYERS_PLOT = "layers.png"
#: Where a run without an end moves a file that has reached its limit.
OLDER = "older"

_PART = "part"

_GROWING = (TRACE, ERRORS, ROBOTS, BELIEFS, f"{BAG}/{BAG}.mcap", f"{BAG}/metadata.yaml")
_OLDER = tuple(f"{OLDER}/{name}" for name in _GROWING)
_OF_A_MONITOR = (*_GROWING, SUMMARY, WALLS, PLOT, ANIMATION, *_OLDER)
#: Everything that a run may write.
OF_A_RUN: tuple[str, ...] = (*_OF_A_MONITOR, RESOLVED, f"{PARAMETERS}/*.params.yaml")
OF_A_RUN += (f"{PARAMETERS}/*.memory.json",)
OF_A_RUN += tuple(f"{_PART}-[0-9]*/{name}" for name in _OF_A_MONITOR)


def claim_folder(out: str | Path | None, name: str, overwrite: bool, *files: str) -> Path:
    """Return `out`, or else a new folder in results/, free of `files` (by default a run's)."""
    try:
        if not out:
            return _new_folder(Path("results", f"{name}-{time.strftime('%Y%m%d-%H%M%S')}"))
        folder = Path(out).expanduser().absolute()
        earlier = [path for pattern in files or OF_A_RUN for path in folder.glob(pattern)]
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


def free_part(folder: Path, name: str) -> Path:
    """Return `folder`, or part-2, part-3, ... in it if a monitor has left the file `name` there."""
    parts = itertools.chain([folder], (folder / f"{_PART}-{n}" for n in itertools.count(2)))
    return next(part for part in parts if not os.path.lexists(part / name))


def _new_folder(stem: Path) -> Path:
    stem.parent.mkdir(exist_ok=True)
    for suffix in itertools.chain([""], map("-{}".format, itertools.count(2))):
        try:
            (folder := stem.with_name(stem.name + suffix)).mkdir()
        except FileExistsError:
            continue
        break
    return folder.absolute()
