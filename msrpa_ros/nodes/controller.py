"""The controller node: drives one robot to its agent's setpoint, or stops it and says why."""

from collections.abc import Callable
from functools import partial
from threading import Thread
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from sensor_msgs.msg import LaserScan
from std_msgs.msg import Empty

from msrpa_ros.errors import list_some, quote
from msrpa_ros.members.ports import BEAT, beats
from msrpa_ros.msg import RobotState
from msrpa_ros.network.cyclone import programs_off_loopback
from msrpa_ros.parameters.defaults import scenario_at
from msrpa_ros.parameters.signers import load_signer
from msrpa_ros.process.searcher import search_aside
from msrpa_ros.process.state_file import StateFile
from msrpa_ros.robots.controller import Command, Controller
from msrpa_ros.robots.geometry import RATE, Pose
from msrpa_ros.robots.lidar import Scan
from msrpa_ros.robots.settings import ControllerSettings
from msrpa_ros.ros.conversions import has_position, other_frame, pose_of, stamp_of
from msrpa_ros.ros.mismatches import diagnose_publisher, diagnose_subscription
from msrpa_ros.ros.node import Answer, SwarmNode, warn_once
from msrpa_ros.ros.pose_feed import PoseFeed
from msrpa_ros.ros.rehearsal import Rehearsal
from msrpa_ros.ros.robot_frames import RobotFrames
from msrpa_ros.ros.sim_time import PauseWatch, robot_clock
from msrpa_ros.ros.stops import listen_for_stops

#: Seconds from the first setpoint in which a robot's topics may still be undiscovered.
_DISCOVERY = 2.0
_NOT_SIMULATED = "its simulated robot is starting, or has gone"
_PAUSED = "simulated time stands still: run the simulator, and check that it publishes /clock"
_STUCK = (
    "it is told to move and does not: check its motors, any emergency stop or mux, and its pose"
)


def _whereabouts(point: complex) -> str:
    along, across = "ahead" if point.real >= 0 else "behind", "left" if point.imag >= 0 else "right"
    return (
        f"the nearest thing is {abs(point.real):.2f} m {along} "
        f"and {abs(point.imag):.2f} m to the {across}"
    )


def _warn_if_off_loopback() -> None:
    if programs := programs_off_loopback():
        warn_once(
            "controller",
            f"Cyclone DDS has no loopback in {list_some(programs)}, so a robot on this host gets no "
            "stop if the host loses its address: start its driver with `msrpa onboard COMMAND`, "
            "and if CYCLONEDDS_URI lists interfaces, add loopback as docs/networks.md shows",
        )


class ControllerNode(SwarmNode):
    def __init__(self, arguments: list[str]) -> None:
        super().__init__("controller", arguments)
        self._settings = settings = self.read_settings(ControllerSettings)
        if settings.obstacles and settings.avoid != "poses":
            warn_once("controller", "ignoring the parameter obstacles: it needs avoid:=poses")
        self._now = robot_clock(self)
        roadmap = scenario_at(settings.scenario).roadmap if settings.scenario else None
        search_aside(roadmap)
        self._controller = Controller(settings, roadmap, self._source)
        # Our own simulated robot publishes all its frames.
        self._owns_origin = settings.gazebo or not settings.rehearsal
        uses_tf = settings.pose_from_tf or settings.scan_origin_from_tf or self._owns_origin
        self._frames = RobotFrames(self, settings, self._controller) if uses_tf else None
        self._memory = StateFile(settings.memory) if settings.memory else None
        if self._memory:
            self._controller.restart(self._memory.read_locator(settings.origin_pose))
        own_pose = settings.use_pose and not settings.gazebo
        self._rehearsal = Rehearsal(self, own_pose) if settings.rehearsal else None
        self._last, self._moving = Command(), False
        self._pauses, self._beats = PauseWatch(settings.odom_timeout), 0
        self._patience, self._fault, self._done = beats(_DISCOVERY), "", False
        self._said: dict[str, str] = {}
        self._listeners = 0

        self._commands = self.advertise(TwistStamped if settings.stamped else Twist, "cmd_vel")
        self._states, self._state = self.advertise(RobotState, "robot_state"), RobotState()
        self._state.header.frame_id = settings.frame
        self._listen()
        self.create_ros_timer(1 / RATE, self._control)
        self.create_steady_timer(BEAT, self._watch)

    def _source(self, topic: str) -> str:
        """Name a topic or service for a person."""
        from_tf = topic == "pose" and self._settings.pose_from_tf
        return "TF" if from_tf else self.resolve_topic_name(topic)

    def _listen(self) -> None:
        """Subscribe, and note for each input how to ask the graph what is wrong with it."""
        settings, frame = self._settings, self._settings.frame
        setpoints = self.subscribe(PoseStamped, "setpoint", self._on_setpoint, depth=1)
        # An agent may come late, and until then the reason for holding says all that there is.
        self._checks: list[Callable[[bool], str]] = [
            lambda _: diagnose_subscription(
                self, "setpoint", setpoints, "the remappings", patient=True
            )
        ]
        for wanted, kind, topic, callback in (
            (settings.use_odom, Odometry, "odom", self._on_odom),
            (settings.avoid == "scan", LaserScan, "scan", self._on_scan),
        ):
            if wanted:
                readings = self.subscribe(kind, topic, callback, depth=1, reliable=False)
                self._checks.append(
                    partial(diagnose_subscription, self, topic, readings, f"robots.{topic}")
                )
        if settings.use_pose:
            # An old pose will do as a fix, but must not pass for where a robot is at this moment.
            latched = settings.use_odom and settings.avoid != "poses"
            feed = PoseFeed.listen(self, "pose", frame, self._on_pose, latched)
            feed.on_invalid.append(
                partial(self._controller.on_no_orientation, self._source("pose"))
            )
            self._checks.append(feed.fault)
        for topic, origin in settings.neighbour_frames.items():
            listener = partial(self._on_neighbour, topic, origin)
            PoseFeed.listen(self, topic, "" if origin else frame, listener)
        self.unhurried += [
            self.subscribe(PoseWithCovarianceStamped, "initialpose", self._on_placed, 1),
            self.subscribe(Empty, "done", self._on_done),
            self.serve("resume", self._resume),
            self.serve("check_lidar", self._check_lidar),
        ]
        agent = self.get_namespace().rpartition("/")[2]
        listen_for_stops(self, load_signer(settings.keys, agent), self._on_stop)

    def _on_stop(self, reason: str) -> bool:
        self._controller.on_stop(reason)
        self._patience = 0 if reason else beats(_DISCOVERY)  # its next setpoint is on its way
        if not reason:
            return True
        self.halt()
        return not diagnose_publisher(self, self._commands, patient=False)

    def _on_setpoint(self, setpoint: Any) -> None:
        at = setpoint.pose.position
        self._controller.on_setpoint(self._now(), at.x, at.y)

    def _on_odom(self, odometry: Any) -> None:
        if pose := pose_of(odometry):
            self._controller.on_odometry(self._now(), pose, stamp_of(odometry))
            if self._frames:
                self._frames.odometry = odometry
        elif has_position(odometry):
            self._controller.on_no_orientation(self._source("odom"))

    def _on_pose(self, pose: Pose, stamp: float) -> None:
        self._controller.on_pose(self._now(), pose, stamp)

    def _on_scan(self, message: Any) -> None:
        if self._frames and not self._frames.read_mount(message.header.frame_id, self._now()):
            return
        scan = Scan(*(getattr(message, field) for field in Scan._fields))
        self._controller.on_scan(self._now(), scan, stamp_of(message))

    def _on_neighbour(self, topic: str, origin: Pose | None, pose: Pose, _: float) -> None:
        x, y, _ = origin.compose(pose) if origin else pose
        self._controller.on_neighbour(self._now(), topic, x, y)

    def _on_placed(self, message: Any) -> None:
        pose, frame = pose_of(message), self._settings.frame
        if not pose or other_frame(message, frame):
            self.get_logger().warning(
                f"refused an initialpose: give a finite one, with an orientation, in {quote(frame)}"
            )
        elif reason := self._controller.on_placed(self._now(), pose):
            self.get_logger().info(f"ignored an initialpose: {reason}")
        else:
            self.get_logger().info(f"placed at ({pose.x:.2f}, {pose.y:.2f})")

    def _resume(self) -> Answer:
        if not (doubt := self._controller.locator.doubt):
            return False, "no doubt about its pose holds this robot"
        self._controller.resume()
        return True, f"going on, although {doubt}"

    def _check_lidar(self) -> Answer:
        """Let a person check how the lidar is mounted.

        The controller cannot, since among moving robots scans disagree with the odometry anyway.
        """
        nearest = self._controller.nearest(self._now())
        return (False, nearest) if isinstance(nearest, str) else (True, _whereabouts(nearest))

    def _on_done(self, _: Any) -> None:
        self._done = True  # setpoints are about to go stale, and that is no cause for alarm

    def _control(self) -> None:
        now = self._now()
        if self._frames:
            self._frames.read_pose(now)
        self._act(self._controller.command(now))

    def _act(self, command: Command) -> None:
        if not self._rehearsal or self._rehearsal.may_send():
            self._send(command.speed, command.turn_rate)
        else:
            self.halt()
            self._controller.note_unsent()
            command = Command(holding=self._rehearsal.refusal or _NOT_SIMULATED)
        self._last = command
        if not command.holding:
            self._patience = min(self._patience, 1)
        self._report(command)

    def _send(self, speed: float, turn_rate: float) -> None:
        command = twist = Twist()
        twist.linear.x, twist.angular.z = speed, turn_rate
        if self._settings.stamped:
            command = TwistStamped(twist=twist)
            command.header.stamp = self.stamp()
            command.header.frame_id = self._settings.base_frame
        self._commands.publish(command)
        self._moving = bool(speed or turn_rate)

    def _report(self, command: Command) -> None:
        state, controller = self._state, self._controller
        state.header.stamp = self.stamp()
        state.pose = controller.pose(self._now()) or ()
        state.setpoint = controller.setpoint or ()
        state.holding, state.blocked = command.holding, command.blocked
        state.fault = self._fault or (_STUCK if command.stuck else "")
        self._states.publish(state)
        self._warn("the robot cannot obey", state.fault)
        if not self._patience or controller.locator.doubt:
            self._warn("holding the robot", state.holding)

    def _warn(self, heading: str, reason: str) -> None:
        """Log a reason when it is new. What follows its colon may change without that."""
        cause = reason.partition(": ")[0]
        if cause and cause != self._said.get(heading) and not self._done:
            self.get_logger().warning(f"{heading}: {reason}")
        self._said[heading] = cause

    def _watch(self) -> None:
        """Do what must go on while simulated time does not."""
        now, self._beats = self._now(), self._beats + 1
        if self._pauses.paused(self._beats * BEAT, now):
            self._act(Command(holding=_PAUSED))
        if self._patience and (self._controller.setpoint or self._last.holding == _PAUSED):
            self._patience -= 1
        patient = self._patience > 0
        self._fault = diagnose_publisher(self, self._commands, patient)
        if self._last.holding and not self._fault:
            self._fault = next(filter(None, (check(patient) for check in self._checks)), "")
        before, self._listeners = self._listeners, self._commands.get_subscription_count()
        if self._listeners > before and not self._rehearsal:
            Thread(target=_warn_if_off_loopback, daemon=True).start()  # the search is slow
        if self._frames and self._owns_origin:
            self._frames.publish_origin(now)
        if self._memory:
            self._memory.keep(self._controller.locator.memory)
            self._warn("a restarted controller may miss a jump", self._memory.problem)

    def halt(self) -> None:
        # A rehearsal may share its topics with a real base, and sends it nothing but a needed stop.
        if self._moving or not self._rehearsal:
            self._send(0.0, 0.0)

    def close(self) -> None:
        self._commands.wait_for_all_acked(Duration(seconds=0.1))
