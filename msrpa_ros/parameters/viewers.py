"""The parameters of the nodes that record and show a run, and names that viewers share."""

from dataclasses import dataclass

from msrpa_ros.settings import setting

#: The programs that show a run in a window, each with the monitor's topic that it listens to.
VIEWER_TOPICS = {"rviz2": "markers", "rqt_plot": "tracking_error"}


@dataclass(frozen=True)
class RecorderSettings:
    """The parameters of the node that records topics into a bag."""

    bag: str = setting("Folder to write the bag to.", "")
    topics: list[str] = setting("What to record.")
    types: list[str] = setting("The type of each topic, as package/msg/Name.")


@dataclass(frozen=True)
class ViewerSettings:
    """The parameters of the node that shows the swarm in a browser."""

    scenario: str = setting("Path of the resolved scenario.", "")
    title: str = setting("The scenario's name.", "")
    port: int = setting("Port on 127.0.0.1. If it is taken, the next free one serves.", 8080)


def name_viewer_token(folder: str, viewer: str) -> str:
    """Return the name of the lock that a run's launcher holds while `viewer`, such as rviz2, runs.

    `folder` is the run's results folder, which makes the name unique. If the monitor can take the
    lock, it knows that the viewer has exited.
    """
    return f"{viewer} {folder}"


def name_formation_frame(namespace: str) -> str:
    """Return the name of the TF frame that moves with the reference."""
    return f"{namespace.rstrip('/')}/formation".lstrip("/")
