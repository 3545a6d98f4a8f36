"""What a map of 1,000 by 1,000 cells adds to the time of a simulation with robots.

The building has rooms of 8 by 6 m, with walls as ragged as SLAM leaves them. The ring of
`formation` drives its figure eight in one of them. So every lidar always has walls within its
reach, and yet the robots have the same way to go with the map as without.
"""

import time

import numpy as np
from harness import benchmark, judge, medians
from PIL import Image

from msrpa_ros import check, load_scenario, simulate

CELLS, RESOLUTION = 1000, 0.05
#: In cells: the sides of a room, and the width of a door.
LENGTH, WIDTH, DOOR = 166, 126, 24
FREE, WALL = 254, 0


def building(folder):
    """Save the map, with the middle of a room at (0, 0), and return its YAML file."""
    chance = np.random.default_rng(0)

    def walls_along(length, apart):
        across, along = np.arange(CELLS)[:, None] % apart, np.arange(CELLS) % length
        thick = (across == 1) | (across == 2) | (across < 4) & (chance.random((CELLS, CELLS)) < 0.5)
        return thick & (np.abs(along - length / 2) > DOOR / 2)

    walls = walls_along(LENGTH, WIDTH) | walls_along(WIDTH, LENGTH).T
    folder.mkdir()
    shades = np.where(walls, WALL, FREE).astype(np.uint8)
    Image.fromarray(shades[::-1]).save(folder / "building.pgm")
    x, y = (-(2.5 * side + 2) * RESOLUTION for side in (LENGTH, WIDTH))
    (folder / "building.yaml").write_text(
        f"image: building.pgm\nresolution: {RESOLUTION}\norigin: [{x}, {y}, 0]\n"
        "negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
    return folder / "building.yaml"


def timed(**keys):
    """Return the seconds that it takes to load, check and simulate, and the number of contacts."""
    start = time.perf_counter()
    scenario = load_scenario("formation", adversaries="none", **keys)
    check(scenario)
    summary = simulate(scenario, robots="simulated").summary
    return time.perf_counter() - start, len(summary.contacts)


if __name__ == "__main__":
    with benchmark() as scratch:
        path = building(scratch())
        found = medians({"without a map": timed, "with the map": lambda: timed(map=path)})
        for name, (seconds, contacts) in found.items():
            print(f"{name}: {seconds:.2f} s, {contacts:g} contacts")
        ratio = found["with the map"][0] / found["without a map"][0]
        judge("time with the map, against without", ratio, most=3)
