"""The robot that each agent gets in Gazebo: our own, or the one in the user's file."""

import copy
import math
from pathlib import Path
from string import Template
from xml.etree.ElementTree import Element, SubElement

from msrpa_ros.errors import InputError, quote
from msrpa_ros.formats.text import read_text
from msrpa_ros.gazebo import sdf
from msrpa_ros.plots.palette import Colour
from msrpa_ros.robots import world
from msrpa_ros.robots.geometry import RATE, Pose
from msrpa_ros.scenario.read_robots import RobotSpec
from msrpa_ros.share import share_folder

#: Metres from which a user's robot is dropped, so that no wheel starts inside the floor. Ours is
#: not dropped: a landing sinks the wheels a little, which spoils the odometry for two seconds.
_DROP = 0.02
#: Radians a second squared, for a robot that may change its turn rate at once.
_UNLIMITED = 100.0
_LIDAR_TYPES = ("gpu_lidar", "gpu_ray")


def model_name(name: str) -> str:
    """Return Gazebo's name for an agent's robot. An agent may have a name that SDF reserves."""
    return f"robot_{name}"


class Model:
    """A differential-drive robot in SDF, of which copies can be put into one world."""

    def __init__(self, root: Element, drop: float = 0.0) -> None:
        if root.tag == "robot":
            raise InputError("this is URDF: convert it with `gz sdf -p robot.urdf > robot.sdf`")
        if root.tag != "sdf" or len(models := root.findall("model")) != 1:
            raise InputError("not a robot's model: give an SDF file with one <model>")
        self._model = model = models[0]
        if model.find("include") is not None:
            raise InputError("it includes other files: merge them with `gz sdf -p`")
        drive, joints = _drive(model), {joint.get("name") for joint in model.iter("joint")}
        for side in ("left_joint", "right_joint"):
            if (joint := sdf.text_of(drive, side)).rpartition("::")[2] not in joints:
                raise InputError(f"its DiffDrive's {side} is {quote(joint)}: name a joint there")
        (_, _, height), _ = sdf.read_pose(model)
        self._height = height + drop
        #: The robot's own frame, as its odometry names it.
        self.base_frame = sdf.text_of(drive, "child_frame_id").lstrip("/") or "base_link"
        #: Where its lidar is in that frame; None if it has none.
        self.lidar = next((sdf.place_sensor(model, *lidar) for lidar in _lidars(model)), None)

    @classmethod
    def of(cls, robots: RobotSpec) -> "Model":
        """Read the scenario's `model`, or make our own robot from its settings."""
        if not robots.model:
            return cls(sdf.parse(_own_robot(robots)))
        path = Path(robots.model)
        text = read_text(path)
        try:
            model = cls(sdf.parse(text), _DROP)
            sdf.locate_files(model._model, path.parent)
            if model.lidar is None and robots.avoid in (None, "scan"):
                raise InputError("it has no gpu_lidar: add one, or set robots.avoid to poses")
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        return model

    def spawn(self, name: str, pose: Pose, colour: Colour) -> Element:
        """Return a copy that stands at `pose`, and has `name` before each topic and frame."""
        model = copy.deepcopy(self._model)
        model.set("name", model_name(name))
        sdf.put(model, pose=f"{pose.x} {pose.y} {self._height} 0 0 {pose.yaw}")
        for plugin in _plugins(model, "Sensors"):  # the world has it, and two would clash
            model.remove(plugin)
        for part in model.iter():
            text = (part.text or "").strip()
            if text and part.tag.endswith("topic"):
                part.text = f"/{name}/{text.lstrip('/')}"
            elif text and part.tag.endswith(("frame_id", "_frame")):
                part.text = f"{name}/{text.lstrip('/')}"
            elif text == "$colour":
                part.text = "{} {} {} 1".format(*colour)
        sdf.put(
            _drive(model),
            topic=f"/{name}/cmd_vel",
            odom_topic=f"/{name}/odom",
            tf_topic=f"/{name}/tf",
            frame_id=f"{name}/odom",
            child_frame_id=f"{name}/{self.base_frame}",
        )
        for _, lidar in _lidars(model)[:1]:
            sdf.put(lidar, topic=f"/{name}/scan", gz_frame_id=None)  # the bridge names its frame
        for plugin in _plugins(model, "PosePublisher"):  # it would publish on the same topic
            model.remove(plugin)
        truth = SubElement(model, "plugin", filename="gz-sim-pose-publisher-system")
        truth.set("name", "gz::sim::systems::PosePublisher")
        sdf.put(truth, publish_link_pose="false", update_frequency=RATE)
        sdf.put(truth, publish_model_pose="true", publish_nested_model_pose="true")
        return model


def _plugins(model: Element, system: str) -> list[Element]:
    plugins = model.iterfind("plugin")
    return [plugin for plugin in plugins if plugin.get("name", "").endswith(f"::{system}")]


def _drive(model: Element) -> Element:
    if len(drives := _plugins(model, "DiffDrive")) != 1:
        raise InputError("it needs one drive: give it the plugin gz::sim::systems::DiffDrive")
    return drives[0]


def _lidars(model: Element) -> list[tuple[Element, Element]]:
    """Return each lidar's link and sensor. The robot avoids by the first."""
    return [
        (link, sensor)
        for link in model.iterfind("link")
        for sensor in link.iterfind("sensor")
        if sensor.get("type") in _LIDAR_TYPES
    ]


def _own_robot(robots: RobotSpec) -> str:
    radius, template = robots.radius, read_text(share_folder() / "config/gazebo/robot.sdf")
    return Template(template).safe_substitute(
        radius=radius,
        middle=0.6 * radius,
        top=1.1 * radius,
        wheel=0.25 * radius,
        skid=0.08 * radius,
        track=0.7 * radius,
        separation=1.4 * radius,
        inertia=radius**2 / 20,
        wheel_inertia=radius**2 / 1000,
        max_speed=robots.max_speed,
        max_turn_rate=robots.max_turn_rate,
        max_acceleration=robots.max_acceleration,
        max_turn_acceleration=robots.max_turn_acceleration or _UNLIMITED,
        odometry_rate=2 * RATE,
        lidar_x=robots.scan_origin.x,
        lidar_y=robots.scan_origin.y,
        lidar_yaw=robots.scan_origin.yaw,
        lidar_roll=math.pi * robots.scan_upside_down,
        scan_rate=1 / max(robots.scan_time, 1 / world.SCAN_RATE),
        beams=world.BEAMS,
        half_view=math.pi * (1 - 1 / world.BEAMS),
        range_min=max(robots.range_min, radius / 2),
        range_max=world.RANGE,
    )
