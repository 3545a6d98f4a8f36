"""Reading and changing SDF, the XML format in which Gazebo describes robots and worlds."""

import math
import os
from pathlib import Path
from urllib.parse import urlsplit
from xml.etree.ElementTree import Element, SubElement, TreeBuilder
from xml.parsers import expat

from msrpa_ros.errors import InputError, quote
from msrpa_ros.members.messages import Header
from msrpa_ros.protocol.values import Value
from msrpa_ros.robots.frames import FrameTree, Placement, Transform
from msrpa_ros.share import ros_prefixes

#: SDF's name for a model's own frame, and a name that none of a model's parts can have.
_MODEL, _SENSOR = "__model__", "__sensor__"
_RESOURCE_PATH = "GZ_SIM_RESOURCE_PATH"


def parse(text: str) -> Element:
    """Parse XML as Gazebo does, for which a prefix such as `gz:` need not be declared."""
    builder, parser = TreeBuilder(), expat.ParserCreate()
    parser.StartElementHandler, parser.EndElementHandler = builder.start, builder.end
    parser.CharacterDataHandler = builder.data
    try:
        parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        raise InputError(f"not valid XML ({error}): mend that") from None
    return builder.close()


def text_of(element: Element, path: str) -> str:
    return element.findtext(path, "").strip()


def put(parent: Element, **texts: object) -> None:
    """Give `parent` a child for each keyword, in place of any of that name. None removes it."""
    for tag, text in texts.items():
        for old in parent.findall(tag):
            parent.remove(old)
        if text is not None:
            SubElement(parent, tag).text = str(text)


def locate_files(model: Element, folder: Path) -> None:
    """Replace the address of each mesh with its whole path. The model came from `folder`."""
    listed = filter(None, os.environ.get(_RESOURCE_PATH, "").split(os.pathsep))
    shared = (prefix / "share" for prefix in ros_prefixes())
    roots = [folder, *folder.parents, *map(Path, listed), *shared]
    for uri in model.iterfind(".//mesh/uri"):
        address = urlsplit(given := (uri.text or "").strip())
        if address.scheme.startswith("http"):
            raise InputError(f"{given} is on the internet: download it, and give its path")
        paths = (root / f"{address.netloc}{address.path}" for root in roots)
        if not (path := next(filter(os.path.isfile, paths), None)):
            raise InputError(f"{given} was not found: add its models' folder to {_RESOURCE_PATH}")
        uri.text = str(path.absolute())


def place_sensor(model: Element, link: Element, sensor: Element) -> Placement:
    """Return where a sensor on one of the model's links is, in the model's own frame."""
    tree = FrameTree()
    parts = [(part, part.get("name", "")) for part in model.iterfind("*[@name]")]
    for part, name in [*parts, (sensor, _SENSOR)]:
        # What a pose is relative to, if it does not say.
        usual = {"joint": text_of(part, "child"), "sensor": link.get("name")}.get(part.tag)
        outer = _pose_of(part).get("relative_to") or usual or part.get("attached_to") or _MODEL
        tree.add(Transform(Header(frame_id=outer), name, read_pose(part)), came=None)
    found = tree.look_up(_MODEL, _SENSOR, 0.0, 0.0)
    if isinstance(found, str):
        raise InputError("its lidar's pose does not lead to the model: mend each `relative_to`")
    return found


def _pose_of(part: Element) -> Element:
    return next(part.iterfind("pose"), Element("pose"))


def read_pose(part: Element) -> tuple[Value, Value]:
    """Return the translation in a part's <pose>, and its rotation as a quaternion."""
    pose = _pose_of(part)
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
