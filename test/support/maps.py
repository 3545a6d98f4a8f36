"""Small maps, saved as Nav2's map_server reads them, and the keys of scenarios on them."""

import numpy as np
from PIL import Image

from msrpa_ros.formats.yaml_io import to_yaml

#: The grey of a wall, of unknown ground and of free ground.
SHADES = {"#": 0, "?": 205, ".": 254}
#: What a map's YAML file says, unless a test replaces it.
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


def floor(folder, *boxes, size=(10, 6), resolution=0.05, **keys):
    """Save free ground of `size` metres, with boxes drawn on it in turn: mark, x0, y0, x1, y1."""
    marks = np.full([round(metres / resolution) for metres in size[::-1]], ".")
    for mark, *corners in boxes:
        x0, y0, x1, y1 = (round(metres / resolution) for metres in corners)
        marks[y0:y1, x0:x1] = mark
    return save_map(folder, " ".join(map("".join, marks[::-1])), resolution=resolution, **keys)


def ring(path, reference, radius=0.9, **keys):
    """Return the keys for five robots in a ring, three of which lead."""
    return {
        "graph": {"kind": "complete", "n": 5},
        "leaders": [1, 2, 3],
        "f": 1,
        "eta": 4,
        "rate": 16,
        "input_bound": 0.18,
        "offsets": {"kind": "ring", "radius": radius},
        "map": path,
        "reference": {"speed": 0.1} | reference,
    } | keys


def via(*points, **keys):
    """Return the setting `reference` for a path through `points`."""
    return {"kind": "waypoints", "points": points} | keys


def pixels_of(colour, path, frame=0):
    """Return x and y, both upward, of the pixels that have the colour."""
    with Image.open(path) as image:
        image.seek(frame)
        off = np.array(image.convert("RGB"), int)[::-1] - np.multiply(colour, 255)
    return np.argwhere(np.abs(off).max(axis=2) < 4)[:, ::-1]
