"""Tests that a map's walls reach the lidar, the contacts, RViz's topic and the browser."""

import io
import math
import os
import re
import shutil

import numpy as np
import pytest
import yaml
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid
from PIL import Image
from sensor_msgs.msg import LaserScan

from msrpa_ros.formats.yaml_io import to_yaml
from msrpa_ros.plots import palette
from msrpa_ros.ros.conversions import read_pose
from msrpa_ros.share import find_rviz_layout
from support.browsing import browsing, legend_of, needs_a_browser
from support.maps import pair, save_map
from support.swarm import Swarm, wait_until

#: With its origin turned by 90°, the wall runs north from (1, 0.5) for 2 m, and is 0.5 m thick.
DRAWING, ORIGIN = "?..... ...... ...... ...... ..####", [1.5, -0.5, math.pi / 2]


@pytest.fixture
def scenario(tmp_path):
    def save(*points, **keys):
        save_map(tmp_path / "maps", DRAWING, origin=ORIGIN)
        (tmp_path / "s.yaml").write_text(to_yaml(pair("maps/lab.yaml", *points, periods=0, **keys)))
        return tmp_path / "s.yaml"

    return save


def test_the_walls_reach_the_lidar_the_contacts_and_rviz(scenario, out, probe, tmp_path):
    path = scenario(
        [0, 1],
        offsets={"rover": [1, 1]},  # in the wall
        initial={"kind": "values", "values": {"rover": [-0.3, 1]}},
        robots={"reckless": ["rover"]},
    )
    displays = yaml.safe_load(find_rviz_layout().read_text())["Visualization Manager"]["Displays"]
    (topic,) = [d["Topic"] for d in displays if d["Class"] == "rviz_default_plugins/Map"]
    assert topic["Durability Policy"] == "Transient Local"
    scans = probe.collect(LaserScan, "/lead/scan")
    with Swarm(path, out, "--robots", "simulated", "--processes", 1) as swarm:
        swarm.says("is inside or against a wall")
        wait_until(lambda: (out / "parameters").exists(), "the run's files")
        shutil.rmtree(tmp_path / "maps")
        assert probe.spin_until(lambda: scans, "a scan")[0].ranges[0] == pytest.approx(1)
        wait_until(lambda: swarm.period > 0 and swarm.summary["contacts"], "the contact")
        grids = probe.collect(OccupancyGrid, topic["Value"], latched=True)
        (grid,) = probe.spin_until(lambda: grids, "the map")
        assert swarm.stop() == 0
    assert re.search(r"CONTACT: 1 pair.*rover with wall", swarm.output)
    assert (grid.header.frame_id, grid.info.width, grid.info.resolution) == ("map", 6, 0.5)
    assert read_pose(PoseStamped(pose=grid.info.origin)) == pytest.approx(ORIGIN)
    assert list(grid.data) == [0, 0, *[100] * 4, *[0] * 18, -1, *[0] * 5]
    assert (out / "plot.png").exists() and (out / "walls.json").exists()


@needs_a_browser
def test_a_real_browser_draws_a_wall_and_the_route_where_they_are(scenario, out, tmp_path):
    options = ("--view", "--view-port", 0, "--processes", 1)
    environment = os.environ | {"BROWSER": "true"}
    path = scenario([0, 0], [1.2, -0.1], speed=1e-6, route="map")
    with Swarm(path, out, *options, env=environment) as swarm, browsing() as page:
        address = wait_until(lambda: re.search(r"http://\S+:\d+\b", swarm.output), "the address")
        page.goto(address[0])

        def wall():
            """Return where its middle is from the middle of the view: rightward and upward."""
            picture = Image.open(io.BytesIO(page.locator("canvas").first.screenshot()))
            off = np.array(picture.convert("RGB"), int) - np.multiply(palette.WALL, 255)
            pixels = np.argwhere(np.abs(off).max(axis=2) < 4)
            if len(pixels) < 1000:
                return None
            y, x = np.median(pixels, axis=0)
            return x - picture.width / 2, picture.height / 2 - y

        right, up = wait_until(wall, "the wall to be drawn")

        def route():
            picture = page.locator("canvas").first.screenshot(path=tmp_path / "walls.png")
            red, green, blue = np.array(Image.open(io.BytesIO(picture)).convert("RGB"), int).T
            return (green - np.maximum(red, blue) > 30).any(axis=1).sum() > 30  # columns

        wait_until(route, "the route to be drawn")
        wait_until(lambda: {"Wall", "Not mapped", "Route"} <= legend_of(page), "the legend")
        assert swarm.stop() == 0
    assert (right, up) == pytest.approx((73, 67), abs=12)  # the camera looks at (0, 0)
