"""RViz's layout for one run: config/swarm.rviz, with a camera, a grid and scans that suit it."""

import math
from typing import Any

import yaml

from msrpa_ros.bringup.options import Options
from msrpa_ros.members import topics
from msrpa_ros.parameters.viewers import formation_frame
from msrpa_ros.plots import palette
from msrpa_ros.scenario.model import Scenario
from msrpa_ros.share import rviz_layout
from msrpa_ros.view.stage import stage_of

#: Seconds for which a scan is drawn, so that one whose lidar has stopped disappears.
_SCAN_LIFE = 0.3


def scan_topics(scenario: Scenario, options: Options) -> dict[Any, str]:
    """Return the topic of each robot's scan, within the swarm's namespace."""
    driven = [agent for agent in scenario.agents if agent not in scenario.external]
    scans = {agent: f"{scenario.names[agent]}/{scenario.robots.scan}" for agent in driven}
    return scans if options.robots != "none" else {}


def goal_topic(scenario: Scenario) -> str:
    """Return the topic for RViz's goal tool, whose goals all have z = 0."""
    return (topics.GOAL_POSE_2D if scenario.dimension == 3 else topics.GOAL_POSE).name


def make_layout(scenario: Scenario, options: Options) -> str:
    layout, stage = yaml.safe_load(rviz_layout().read_bytes()), stage_of(scenario)
    manager = layout["Visualization Manager"]
    manager["Global Options"]["Fixed Frame"] = scenario.frame
    manager["Views"]["Current"] |= {
        "Target Frame": formation_frame(options.prefix) if stage.follows else "<Fixed Frame>",
        "Focal Point": dict(zip("XYZ", stage.centre, strict=True)),
        "Distance": stage.distance,
        "Pitch": stage.pitch,
    }
    parts = {
        part["Class"].rpartition("/")[2]: part for part in manager["Displays"] + manager["Tools"]
    }
    parts["Grid"]["Cell Size"] = 10 ** math.floor(math.log10(stage.radius))
    parts["Map"]["Enabled"] = parts["Map"]["Value"] = bool(scenario.map)
    parts["SetGoal"]["Topic"]["Value"] = goal_topic(scenario)
    colours = dict(zip(scenario.roles, palette.colours(scenario.roles.values()), strict=True))
    scans = [
        {
            "Class": "rviz_default_plugins/LaserScan",
            "Name": scenario.names[agent],
            "Enabled": True,
            "Topic": {"Value": topic, "Reliability Policy": "Best Effort"},
            "Color Transformer": "FlatColor",
            "Color": "; ".join(str(round(255 * part)) for part in colours[agent]),
            "Style": "Points",
            "Size (Pixels)": 3,
            "Decay Time": max(_SCAN_LIFE, 1.5 * scenario.robots.scan_time),
        }
        for agent, topic in scan_topics(scenario, options).items()
    ]
    if scans:
        group = {"Class": "rviz_common/Group", "Name": "Scans", "Enabled": True, "Displays": scans}
        manager["Displays"].append(group)
    return yaml.safe_dump(layout, sort_keys=False)
