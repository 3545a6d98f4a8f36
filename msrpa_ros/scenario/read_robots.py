"""The `robots` and `obstacles` keys of a scenario."""

from collections.abc import Mapping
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
#: A simulated robot's topics: its true pose, and one that only marks it as simulated.
GROUND_TRUTH, SIMULATED_MARK = "ground_truth", "_simulated"


@dataclass(frozen=True, kw_only=True)
class RobotSpec(Body):
    timeout: float
    stamped: bool
    cmd_vel: str
    #: None if `pose` alone says where a robot is.
    odom: str | None
    origins: Mapping[AgentId, Pose]
    #: None leaves it to the kind of robot; see `avoidance`.
    avoid: str | None
    scan: str
    #: With `scan_origin: tf` this is the robot's centre, where a simulated lidar then sits.
    scan_origin: Pose
    scan_origin_from_tf: bool
    #: A topic, or `TF`.
    pose: str | None
    #: A topic with the robot's true pose, by which the monitor judges.
    truth: str | None
    #: The whole path of the robot's model for Gazebo; None for our own.
    model: str | None
    reckless: list[AgentId]
    #: From the scenario's own key of that name.
    obstacles: list[Disc]

    def avoidance(self, agent: AgentId, simulated: bool) -> str:
        """Return how an agent's robot avoids, as one of `AVOID`. No real robot is reckless."""
        if not simulated:
            return self.avoid or "none"
        return "none" if agent in self.reckless else self.avoid or "scan"


KEYS = tuple(
    key.name for key in fields(RobotSpec) if key.name not in ("obstacles", "scan_origin_from_tf")
)


def read_robots(scenario: Field, graph: Graph) -> RobotSpec:
    field = scenario.get("robots")
    if field.given and not isinstance(field.raw, Mapping):
        raise field.error(
            f"got {quote(field.raw)}, but this key describes the robots, as in {{radius: 0.2}}: "
            "remove it, and start them with --robots simulated or external (robots:=)"
        )
    field.only(*KEYS)
    origins = field.get("origins").by_agent(graph.index)
    avoid, pose = field.get("avoid"), field.get("pose")
    odom, truth, model = field.get("odom", "odom"), field.get("truth"), field.get("model")
    if truth.raw == TF:
        raise truth.error("the true pose cannot be read from TF: name a topic")
    if odom.raw == "none" and not pose.given:
        raise odom.error("without odometry a robot needs `pose`: name that topic")
    if pose.raw == TF and avoid.raw == "poses":
        raise pose.error("`avoid: poses` needs each robot's pose on a topic: name that topic")
    mount, upside_down = (
        field.get("scan_origin", list(ORIGIN)),
        field.get("scan_upside_down", False),
    )
    if (from_tf := isinstance(mount.raw, str)) and mount.keep(mount.raw) != TF:
        raise mount.expected(f"[x, y, yaw], or {TF}")
    if from_tf and upside_down.flag():
        raise upside_down.error("with `scan_origin: tf`, TF tells which way is up: remove this")
    return RobotSpec(
        **_read_body(field),
        timeout=field.get("timeout", 1.0).positive(),
        stamped=field.get("stamped", False).flag(),
        cmd_vel=_topic(field.get("cmd_vel", "cmd_vel")),
        odom=None if _topic(odom) == "none" else odom.raw,
        origins={agent: _pose(item) for agent, item in origins.items()},
        avoid=avoid.choice(AVOID) if avoid.given else None,
        scan=_topic(field.get("scan", "scan")),
        scan_origin=ORIGIN if from_tf else _pose(mount),
        scan_origin_from_tf=from_tf,
        pose=_topic(pose) if pose.given else None,
        truth=_topic(truth) if truth.given else None,
        model=model.keep(str(model.path().absolute())) if model.given else None,
        reckless=field.get("reckless", []).agents(graph.index, least=0),
        obstacles=_obstacles(scenario.get("obstacles")),
    )


def _read_body(robots: Field) -> dict[str, Any]:
    """Read the settings of `Body`, each as robots/settings.py declares it."""
    body: dict[str, Any] = {}
    for key, declared in list_settings(Body):
        field = robots.get(key.name, None if declared.optional else key.default)
        if field.given and key.type is bool:
            body[key.name] = field.flag()
        elif field.given:
            least, most = declared.least, declared.most
            body[key.name] = (
                field.positive(most) if declared.positive else field.number(least, most)
            )
    return body


def _obstacles(field: Field) -> list[Disc]:
    obstacles = []
    for item in field.items("{center: [x, y], radius: r}") if field.given else ():
        item.only("center", "radius")
        x, y = _numbers(item.get("center"), "x", "y")
        obstacles.append(Disc(x, y, item.get("radius").positive()))
    return obstacles


def _pose(field: Field) -> Pose:
    return Pose(*_numbers(field, "x", "y", "yaw"))


def _numbers(field: Field, *names: str) -> list[float]:
    items = field.items(f"numbers, [{', '.join(names)}]")
    if len(items) != len(names):
        raise field.expected(f"[{', '.join(names)}]")
    return [item.number() for item in items]


def _topic(field: Field) -> str:
    what = "a topic within the agent's namespace, such as diff_drive/cmd_vel"
    if len(field.text(what)) > limits.NAME_LENGTH or not RELATIVE_NAME.fullmatch(field.raw):
        raise field.expected(what)
    return field.raw
