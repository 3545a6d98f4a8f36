"""Reads a scenario's `robots` and `obstacles`.

The keys for a robot's body and sensors are the fields of `Body`, in robots/settings.py. A new one
needs no change here.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields
from typing import Any

from msrpa_ros.errors import quote
from msrpa_ros.formats import limits
from msrpa_ros.formats.graph import AgentId, Graph
from msrpa_ros.robots.geometry import ORIGIN, Disc, Pose
from msrpa_ros.robots.settings import AVOID, Body
from msrpa_ros.scenario.fields import Field
from msrpa_ros.scenario.names import RELATIVE_NAME
from msrpa_ros.settings import list_settings

#: The value of `pose` or `scan_origin` that has it read from TF.
TF = "tf"
#: The topic of a simulated robot's true pose.
GROUND_TRUTH = "ground_truth"
#: The topic that a simulated robot offers only to show that it is simulated.
SIMULATED_MARK = "_simulated"


@dataclass(frozen=True, kw_only=True)
class RobotSpec(Body):
    """What a scenario says of its robots: their body, their topics, and the obstacles around."""

    #: Seconds after which a robot's odometry, pose or scan is stale.
    timeout: float
    #: Whether velocity commands are TwistStamped rather than Twist.
    stamped: bool
    #: The topic of velocity commands. Like all topics here, it is within the agent's namespace.
    cmd_vel: str
    #: The topic of the odometry. None if `pose` alone says where a robot is.
    odom: str | None
    #: Where each robot's odometry reads zero, in the swarm's frame.
    origins: Mapping[AgentId, Pose]
    #: What robots avoid things by, as one of `AVOID`. None leaves the choice to `get_avoidance`.
    avoid: str | None
    #: The topic of the lidar.
    scan: str
    #: Where the lidar is on the robot. With `scan_origin: tf` this is the robot's centre, where a
    #: simulated lidar then sits.
    scan_origin: Pose
    scan_origin_from_tf: bool
    #: The topic of a robot's pose in the swarm's frame, or `TF`. None if there is only odometry.
    pose: str | None
    #: The topic of a robot's true pose, by which the monitor judges. None if there is none.
    truth: str | None
    #: The absolute path of the robot's model for Gazebo. None for our own model.
    model: str | None
    #: The agents whose simulated robots avoid nothing.
    reckless: list[AgentId]
    #: The round obstacles, from the scenario's top-level key `obstacles`.
    obstacles: list[Disc]

    def get_avoidance(self, agent: AgentId, simulated: bool) -> str:
        """Return how an agent's robot sees what to avoid: by "scan", by others' "poses", or "none".

        The scenario's `avoid` decides. Without it, a simulated robot uses its lidar's scan and a
        real one avoids nothing. A simulated robot that is listed as `reckless` never avoids
        anything.
        """
        if not simulated:
            return self.avoid or "none"
        return "none" if agent in self.reckless else self.avoid or "scan"


#: The keys under `robots`.
KEYS = [f.name for f in fields(RobotSpec) if f.name not in ("obstacles", "scan_origin_from_tf")]


def read_robots(root: Field, graph: Graph) -> RobotSpec:
    """Read the settings `robots` and `obstacles` from `root`, the whole scenario."""
    field = root.get("robots")
    if not isinstance(field.raw, Mapping):
        field.forbid(
            f"got {quote(field.raw)}, but this key describes the robots, as in {{radius: 0.2}}: "
            "remove it, and start them with --robots simulated or external (robots:=)"
        )
    field.allow_only(*KEYS)
    origins = field.get("origins").index_by_agent(graph.index)
    odom, pose, model = field.get("odom", "odom"), field.get("pose"), field.get("model")
    if field.get("truth").raw == TF:
        raise field.get("truth").make_error("the true pose cannot be read from TF: name a topic")
    if odom.raw == "none" and not pose.given:
        raise odom.make_error("without odometry a robot needs `pose`: name that topic")
    if pose.raw == TF and field.get("avoid").raw == "poses":
        raise pose.make_error("`avoid: poses` needs each robot's pose on a topic: name that topic")
    mount, flipped = field.get("scan_origin", list(ORIGIN)), field.get("scan_upside_down", False)
    if (from_tf := isinstance(mount.raw, str)) and mount.keep(mount.raw) != TF:
        raise mount.ask_for(f"[x, y, yaw], or {TF}")
    if from_tf and flipped.as_flag():
        raise flipped.make_error("with `scan_origin: tf`, TF tells which way is up: remove this")
    return RobotSpec(
        **dict(_read_body(field)),
        timeout=field.get("timeout", 1.0).as_positive(),
        stamped=field.get("stamped", False).as_flag(),
        cmd_vel=_read_topic(field.get("cmd_vel", "cmd_vel")),
        odom=None if _read_topic(odom) == "none" else odom.raw,
        origins={a: Pose(*_read_numbers(item, "x", "y", "yaw")) for a, item in origins.items()},
        avoid=field.read_optional("avoid", Field.as_choice, AVOID),
        scan=_read_topic(field.get("scan", "scan")),
        scan_origin=ORIGIN if from_tf else Pose(*_read_numbers(mount, "x", "y", "yaw")),
        scan_origin_from_tf=from_tf,
        pose=field.read_optional("pose", _read_topic),
        truth=field.read_optional("truth", _read_topic),
        model=model.keep(str(model.as_path().absolute())) if model.given else None,
        reckless=field.get("reckless", []).as_agents(graph.index, least=0),
        obstacles=list(root.read_optional("obstacles", _read_obstacles) or ()),
    )


def _read_body(robots: Field) -> Iterator[tuple[str, Any]]:
    """Yield the name and value of each of a robot's physical settings, from the section `robots`.

    These are the fields of `Body`, and each is checked against the bounds declared there. One that
    is declared `optional` and is not given is left out, so that it is not saved either.
    """
    for key, declared in list_settings(Body):
        field = robots.get(key.name, None if declared.optional else key.default)
        if field.given and key.type is bool:
            yield key.name, field.as_flag()
        elif field.given and declared.positive:
            yield key.name, field.as_positive(declared.most)
        elif field.given:
            yield key.name, field.as_number(declared.least, declared.most)


def _read_obstacles(field: Field) -> Iterator[Disc]:
    """Yield a disc, with its centre and radius in metres, for each of a scenario's `obstacles`."""
    for item in field.as_list("{center: [x, y], radius: r}"):
        item.allow_only("center", "radius")
        x, y = _read_numbers(item.get("center"), "x", "y")
        yield Disc(x, y, item.get("radius").as_positive())


def _read_numbers(field: Field, *names: str) -> list[float]:
    """Read a list that has exactly one number for each of `names`, such as x and y."""
    items = field.as_list(f"numbers, [{', '.join(names)}]")
    if len(items) != len(names):
        raise field.ask_for(f"[{', '.join(names)}]")
    return [item.as_number() for item in items]


def _read_topic(field: Field) -> str:
    """Read the name of a topic, which must be relative to the agent's namespace."""
    what = "a topic within the agent's namespace, such as diff_drive/cmd_vel"
    if len(field.as_text(what)) > limits.NAME_LENGTH or not RELATIVE_NAME.fullmatch(field.raw):
        raise field.ask_for(what)
    return field.raw
