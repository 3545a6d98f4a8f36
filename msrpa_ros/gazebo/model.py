"""Reads and copies the robot that each agent gets in Gazebo: our own, or one from a user's file.

Robots are described in SDF, which is Gazebo's XML format for models and worlds.
"""

import copy
import math
import os
from pathlib import Path
from string import Template
from urllib.parse import urlsplit
from xml.etree.ElementTree import Element, SubElement, TreeBuilder
from xml.parsers import expat

from msrpa_ros.errors import InputError, quote
from msrpa_ros.formats.text import read_text
from msrpa_ros.members.messages import Header
from msrpa_ros.plots.palette import Colour
from msrpa_ros.protocol.values import Value
from msrpa_ros.robots import world
from msrpa_ros.robots.frames import FrameTree, Placement, Transform
from msrpa_ros.robots.geometry import RATE, Pose
from msrpa_ros.scenario.read_robots import RobotSpec
from msrpa_ros.share import find_share_folder, list_ros_prefixes

#: The height from which a user's robot is dropped, so that no wheel starts inside the floor. Ours
#: is not dropped: a landing sinks the wheels a little, which spoils the odometry for two seconds.
_DROP_METRES = 0.02
#: The turn acceleration, in radians a second squared, of a robot that has no limit on it.
_UNLIMITED = 100.0
#: SDF's name for a model's own frame.
_MODEL = "__model__"
#: A name for the lidar's frame that none of a model's parts can have.
_SENSOR = "__sensor__"
#: The environment variable that lists the folders of Gazebo's models.
_RESOURCE_PATH = "GZ_SIM_RESOURCE_PATH"


def to_model_name(name: str) -> str:
    """Return Gazebo's name for the robot of the agent `name`.

    It has a prefix, because an agent may have a name that SDF reserves.
    """
    return f"robot_{name}"


class Model:
    """A differential-drive robot in Gazebo's SDF format, of which each agent gets a copy.

    `root` is the parsed SDF file. A copy starts `drop` metres above the height that the file gives,
    and falls to the floor. A model that cannot be used raises InputError.
    """

    def __init__(self, root: Element, drop: float = 0.0) -> None:
        if root.tag == "robot":
            raise InputError("this is URDF: convert it with `gz sdf -p robot.urdf > robot.sdf`")
        if root.tag != "sdf" or len(models := root.findall("model")) != 1:
            raise InputError("not a robot's model: give an SDF file with one <model>")
        self._model = model = models[0]
        if model.find("include") is not None:
            raise InputError("it includes other files: merge them with `gz sdf -p`")
        drive, joints = _find_drive(model), {joint.get("name") for joint in model.iter("joint")}
        for side in ("left_joint", "right_joint"):
            if (joint := _get_text(drive, side)).rpartition("::")[2] not in joints:
                raise InputError(f"its DiffDrive's {side} is {quote(joint)}: name a joint there")
        (_, _, height), _ = _read_pose(model)
        self._height = height + drop
        #: The name of the robot's own frame, as its odometry gives it.
        self.base_frame = _get_text(drive, "child_frame_id").lstrip("/") or "base_link"
        #: Where the robot's lidar is in the robot's own frame; None if it has no lidar.
        self.lidar = next((_place_sensor(model, *lidar) for lidar in _find_lidars(model)), None)

    @classmethod
    def load(cls, robots: RobotSpec) -> "Model":
        """Return the robot's model from the SDF file that the setting `robots.model` names.

        Without that setting, return this package's own robot, with the size and limits in `robots`.
        """
        if not robots.model:
            return cls(parse_xml(_make_own_robot(robots)))
        path = Path(robots.model)
        text = read_text(path)
        try:
            model = cls(parse_xml(text), _DROP_METRES)
            _locate_meshes(model._model, path.parent)
            if model.lidar is None and robots.avoid in (None, "scan"):
                raise InputError("it has no gpu_lidar: add one, or set robots.avoid to poses")
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        return model

    def spawn(self, name: str, pose: Pose, colour: Colour) -> Element:
        """Return a copy of the model for the agent `name`, to stand at `pose` in a world.

        Its topics and frames get `name` as a prefix, and it publishes its true pose. `colour`
        replaces each `$colour` in the model.
        """
        model = copy.deepcopy(self._model)
        model.set("name", to_model_name(name))
        set_children(model, pose=f"{pose.x} {pose.y} {self._height} 0 0 {pose.yaw}")
        # Two of either would clash: the world has the first, and the second is added below.
        for plugin in _find_plugins(model, "Sensors") + _find_plugins(model, "PosePublisher"):
            model.remove(plugin)
        for part in model.iter():
            text = (part.text or "").strip()
            if text and part.tag.endswith("topic"):
                part.text = f"/{name}/{text.lstrip('/')}"
            elif text and part.tag.endswith(("frame_id", "_frame")):
                part.text = f"{name}/{text.lstrip('/')}"
            elif text == "$colour":
                part.text = "{} {} {} 1".format(*colour)
        set_children(
            _find_drive(model),
            topic=f"/{name}/cmd_vel",
            odom_topic=f"/{name}/odom",
            tf_topic=f"/{name}/tf",
            frame_id=f"{name}/odom",
            child_frame_id=f"{name}/{self.base_frame}",
        )
        for _, lidar in _find_lidars(model)[:1]:
            # The bridge names the lidar's frame.
            set_children(lidar, topic=f"/{name}/scan", gz_frame_id=None)
        truth = SubElement(model, "plugin", filename="gz-sim-pose-publisher-system")
        truth.set("name", "gz::sim::systems::PosePublisher")
        set_children(truth, publish_link_pose="false", update_frequency=RATE)
        set_children(truth, publish_model_pose="true", publish_nested_model_pose="true")
        return model


def _find_plugins(model: Element, system: str) -> list[Element]:
    """Return a model's <plugin> elements that load Gazebo's `system`, such as "DiffDrive"."""
    plugins = model.iterfind("plugin")
    return [plugin for plugin in plugins if plugin.get("name", "").endswith(f"::{system}")]


def _find_drive(model: Element) -> Element:
    """Return a model's DiffDrive plugin, or raise InputError unless it has exactly one."""
    if len(drives := _find_plugins(model, "DiffDrive")) != 1:
        raise InputError("it needs one drive: give it the plugin gz::sim::systems::DiffDrive")
    return drives[0]


def _find_lidars(model: Element) -> list[tuple[Element, Element]]:
    """Return the <link> and the <sensor> of each lidar. The robot uses only the first lidar."""
    sensors = ((link, part) for link in model.iterfind("link") for part in link.iterfind("sensor"))
    return [(link, part) for link, part in sensors if part.get("type") in ("gpu_lidar", "gpu_ray")]


def _make_own_robot(robots: RobotSpec) -> str:
    """Return the SDF text of our own robot, with the size, limits and lidar that `robots` sets."""
    radius, template = robots.radius, read_text(find_share_folder() / "config/gazebo/robot.sdf")
    return Template(template).safe_substitute(
        vars(robots),
        middle=0.6 * radius,
        top=1.1 * radius,
        wheel=0.25 * radius,
        skid=0.08 * radius,
        track=0.7 * radius,
        separation=1.4 * radius,
        inertia=radius**2 / 20,
        wheel_inertia=radius**2 / 1000,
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


def parse_xml(text: str) -> Element:
    """Parse XML and return its root, or raise InputError.

    As in Gazebo, a prefix such as `gz:` need not be declared.
    """
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(f"not valid XML ({error}): mend that") from None
    return builder.close()


def _get_text(element: Element, path: str) -> str:
    """Return the stripped text of the child of `element` at `path`, or "" if there is none."""
    return element.findtext(path, "").strip()


def set_children(parent: Element, **texts: object) -> None:
    """Give `parent` a child element for each keyword, with the keyword's value as its text.

    Any earlier child of that name is removed. With the value None, no new one is added.
    """
    for tag, text in texts.items():
        for old in parent.findall(tag):
            parent.remove(old)
        if text is not None:
            SubElement(parent, tag).text = str(text)


def _locate_meshes(model: Element, folder: Path) -> None:
    """Replace the URI of each of a model's meshes with its absolute path, or raise InputError.

    The search starts in `folder`, where the model's file is.
    """
    listed = filter(None, os.environ.get(_RESOURCE_PATH, "").split(os.pathsep))
    shared = (prefix / "share" for prefix in list_ros_prefixes())
    roots = [folder, *folder.parents, *map(Path, listed), *shared]
    for uri in model.iterfind(".//mesh/uri"):
        address = urlsplit(given := (uri.text or "").strip())
        if address.scheme.startswith("http"):
            raise InputError(f"{given} is on the internet: download it, and give its path")
        paths = (root / f"{address.netloc}{address.path}" for root in roots)
        if not (path := next(filter(os.path.isfile, paths), None)):
            raise InputError(f"{given} was not found: add its models' folder to {_RESOURCE_PATH}")
        uri.text = str(path.absolute())


def _place_sensor(model: Element, link: Element, sensor: Element) -> Placement:
    """Return where a `sensor` on one of the model's links is, in the model's own frame."""
    tree = FrameTree()
    parts = [(part, part.get("name", "")) for part in model.iterfind("*[@name]")]
    for part, name in [*parts, (sensor, _SENSOR)]:
        # The frame that a pose is relative to, if it does not name one.
        usual = {"joint": _get_text(part, "child"), "sensor": link.get("name")}.get(part.tag)
        outer = _find_pose(part).get("relative_to") or usual or part.get("attached_to") or _MODEL
        tree.add(Transform(Header(frame_id=outer), name, _read_pose(part)), came=None)
    found = tree.look_up(_MODEL, _SENSOR, 0.0, 0.0)
    if isinstance(found, str):
        raise InputError("its lidar's pose does not lead to the model: mend each `relative_to`")
    return found


def _find_pose(part: Element) -> Element:
    """Return a part's <pose> element, or an empty one if it has none."""
    return next(part.iterfind("pose"), Element("pose"))


def _read_pose(part: Element) -> tuple[Value, Value]:
    """Return the translation in a part's <pose>, and its rotation as a quaternion."""
    pose = _find_pose(part)
    try:
        x, y, z, *turn = map(float, (pose.text or "").split() or ["0"] * 6)
        if pose.get("rotation_format") == "quat_xyzw" and len(turn) == 4:
            return (x, y, z), tuple(turn)
        unit = math.radians(1) if pose.get("degrees") in ("true", "1") else 1
        (cr, sr), (cp, sp), (cy, sy) = (
            (math.cos(unit * angle / 2), math.sin(unit * angle / 2)) for angle in turn
        )
    except ValueError:
        raise InputError(f"the pose {quote(pose.text)}: give x y z roll pitch yaw") from None
    return (x, y, z), (
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
        cr * cp * cy + sr * sp * sy,
    )
