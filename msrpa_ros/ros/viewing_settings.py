"""The ROS parameters of the nodes that record and show a run."""

from dataclasses import dataclass

from msrpa_ros.ros.settings import about


@dataclass(frozen=True)
class RecorderSettings:
    bag: str = about("Folder to write the bag to.", "")
    topics: list[str] = about("What to record.")
    types: list[str] = about("The type of each topic, as package/msg/Name.")


@dataclass(frozen=True)
class ViewerSettings:
    scenario: str = about("Path of the resolved scenario.", "")
    title: str = about("The scenario's name.", "")
    port: int = about("Port on 127.0.0.1. If it is taken, the next free one serves.", 8080)
