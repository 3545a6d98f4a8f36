"""Small maps, saved as Nav2's map_server reads them."""

import numpy as np
from PIL import Image

from msrpa_ros.formats.yaml_io import to_yaml

SHADES = {"#": 0, "?": 205, ".": 254}
KEYS = {
    "image": "lab.pgm",
    "resolution": 0.5,
    "origin": [0, 0, 0],
    "negate": 0,
    "occupied_thresh": 0.65,
    "free_thresh": 0.196,
}


def save_map(folder, drawing=None, **keys):
    """Save lab.yaml, and the image if there is a `drawing`: rows of #, ? and ., the top one first.

    A key that is None is left out.
    """
    keys = {key: value for key, value in (KEYS | keys).items() if value is not None}
    folder.mkdir(exist_ok=True)
    if drawing:
        shades = [[SHADES[mark] for mark in row] for row in drawing.split()]
        Image.fromarray(np.array(shades, np.uint8)).save(folder / keys["image"])
    (folder / "lab.yaml").write_text(to_yaml(keys))
    return folder / "lab.yaml"


def pair(path, *points, speed=0.1, **keys):
    """Return the keys for a leader that goes through `points`, and a follower 1 m to its north."""
    return {
        "graph": {"kind": "edges", "edges": [["lead", "rover"]]},
        "leaders": ["lead"],
        "f": 0,
        "eta": 2,
        "rate": 8,
        "reference": {"kind": "waypoints", "points": [*points, points[-1]], "speed": speed},
        "offsets": {"rover": [0, 1]},
        "map": path,
    } | keys
