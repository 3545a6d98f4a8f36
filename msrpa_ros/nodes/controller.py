"""The controller node: drives one robot to its agent's setpoint, or stops it and says why.

It runs in the agent's namespace. robots/controller.py decides each command. This node also finds
faults in the robot's topics, notices a paused simulator, and keeps a rehearsal off real robots.

Publishes:
    cmd_vel (geometry_msgs/Twist or geometry_msgs/TwistStamped): The command; see `stamped`.
    robot_state (msrpa_ros/RobotState): Where the robot is, and why it stands still.
    stop_confirmation (msrpa_ros/StopNotice): Tells the agent that the robot was told to stop.
    /tf, tf (tf2_msgs/TFMessage): The odometry's frame, unless a localiser or our own simulated
        robot publishes that.
    /tf_static, tf_static (tf2_msgs/TFMessage, latched): The lidar's mount, with `scan_mount`.

Subscribes:
    setpoint (geometry_msgs/PoseStamped): Where the robot should go.
    odom (nav_msgs/Odometry): The robot's odometry, with `use_odom`.
    scan (sensor_msgs/LaserScan): The robot's lidar, with `avoid:=scan`.
    pose, NEIGHBOUR (geometry_msgs/PoseStamped or geometry_msgs/PoseWithCovarianceStamped or
        nav_msgs/Odometry): The robot's pose, with `use_pose`, and those of its `neighbours`.
        Each is subscribed to once it has a publisher, in that publisher's type.
    initialpose (geometry_msgs/PoseWithCovarianceStamped): A person's word on where the robot is.
    stop_notice (msrpa_ros/StopNotice): Why the swarm is stopped, or that it is not.
    done (std_msgs/Empty): Says that the run is over, so that stale setpoints get no warning.
    /tf, tf, /tf_static, tf_static (tf2_msgs/TFMessage): The robot's frames. With our own
        simulated robot, TF is used only for `pose_from_tf` or `scan_origin_from_tf`.

Services:
    resume (std_srvs/Trigger): Lets a robot go on that is held because its pose is in doubt.
    check_lidar (std_srvs/Trigger): Says where the lidar sees the nearest thing.

Parameters:
    ROBOT_SETTINGS: The robot's size and limits, such as `radius`: see `Body` in robots/settings.py.
    stamped, period, setpoint_timeout, odom_timeout: Its commands, and when inputs are stale.
    use_odom, use_pose, pose_from_tf, origin: Where the robot's pose comes from.
    frame, base_frame, scan_frame: The names of the frames.
    scan_origin, scan_origin_from_tf, scan_mount: Where the lidar is on the robot.
    avoid, obstacles, neighbours, neighbour_origins, scenario: What it steers round.
    rehearsal, gazebo: Whether the robot is simulated.
    keys: The signing keys with which it confirms a stop.
    memory: The file that lets a restarted controller notice a jump of the pose.
"""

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
from msrpa_ros.members.ports import BEAT, to_beats
from msrpa_ros.members.topics import STOP_CONFIRMATION, STOP_NOTICE
from msrpa_ros.msg import RobotState, StopNotice
from msrpa_ros.network.cyclone import find_programs_off_loopback
from msrpa_ros.parameters.defaults import read_scenario_once
from msrpa_ros.parameters.signers import load_signer
from msrpa_ros.process.searcher import search_aside
from msrpa_ros.process.state_file import StateFile
from msrpa_ros.robots.controller import Command, Controller
from msrpa_ros.robots.geometry import RATE, Pose
from msrpa_ros.robots.lidar import Scan
from msrpa_ros.robots.pauses import PauseWatch
from msrpa_ros.robots.settings import ControllerSettings
from msrpa_ros.ros import cdr
from msrpa_ros.ros.conversions import find_other_frame, has_position, read_pose, read_stamp
from msrpa_ros.ros.mismatches import diagnose_publisher, diagnose_subscription
from msrpa_ros.ros.node import Answer, SwarmNode, warn_once
from msrpa_ros.ros.pose_feed import listen_for_poses
from msrpa_ros.ros.rehearsal import Rehearsal
from msrpa_ros.ros.robot_frames import RobotFrames

#: How long after the first setpoint a robot's topics may still be undiscovered.
_DISCOVERY_SECONDS = 2.0
#: The type of an agent's notice of a stop, and of the controller's confirmation.
_NOTICE = "msrpa_ros/StopNotice"

# Reasons for holding the robot, and a fault, as `robot_state` and the log give them.
_NOT_SIMULATED = "its simulated robot is starting, or has gone"
_PAUSED = "simulated time stands still: run the simulator, and check that it publishes /clock"
_STUCK = (
    "it is told to move and does not: check its motors, any emergency stop or mux, and its pose"
)


def _describe_nearest(point: complex) -> str:
    """Say in words where the lidar's nearest obstacle is, such as 1 m ahead and 2 m to the left.

    `point` is its position in metres in the robot's frame, as the complex number x + yj.
    """
    along, across = "ahead" if point.real >= 0 else "behind", "left" if point.imag >= 0 else "right"
    return (
        f"the nearest thing is {abs(point.real):.2f} m {along} "
        f"and {abs(point.imag):.2f} m to the {across}"
    )


def _warn_if_off_loopback() -> None:
    """Warn if a program on this host runs Cyclone DDS without the loopback interface."""
    if programs := find_programs_off_loopback():
        warn_once(
            "controller",
            f"Cyclone DDS has no loopback in {list_some(programs)}, so a robot on this host gets "
            "no stop if the host loses its address: start its driver with `msrpa onboard COMMAND`, "
            "and if CYCLONEDDS_URI lists interfaces, add loopback as docs/networks.md shows",
        )


class ControllerNode(SwarmNode):
    """The ROS node that feeds a robot's readings to a `Controller`, and publishes its commands."""

    def __init__(self, arguments: list[str]) -> None:
        super().__init__("controller", arguments)
        self._settings = settings = self.read_settings(ControllerSettings)
        if settings.obstacles and settings.avoid != "poses":
            warn_once("controller", "ignoring the parameter obstacles: it needs avoid:=poses")
        roadmap = read_scenario_once(settings.scenario).roadmap if settings.scenario else None
        search_aside(roadmap)
        self._controller = Controller(settings, roadmap, self._name_source)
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
        # `_patience` is the beats left before a missing topic counts as a fault.
        self._patience, self._fault, self._done = to_beats(_DISCOVERY_SECONDS), "", False
        self._said: dict[str, str] = {}
        self._listeners = 0

        self._commands = self.advertise(TwistStamped if settings.stamped else Twist, "cmd_vel")
        self._states, self._state = self.advertise(RobotState, "robot_state"), RobotState()
        self._state.header.frame_id = settings.frame
        self._confirmations = self.advertise(StopNotice, STOP_CONFIRMATION.name)
        self._signer = load_signer(settings.keys, self.get_namespace().rpartition("/")[2])
        self._listen()
        self.create_ros_timer(1 / RATE, self._control)
        self.create_steady_timer(BEAT, self._on_beat)

    def _name_source(self, topic: str) -> str:
        """Return the name by which warnings refer to a topic or service: its full ROS name.

        For "pose", return "TF" instead if the robot's pose is read from TF.
        """
        from_tf = topic == "pose" and self._settings.pose_from_tf
        return "TF" if from_tf else self.resolve_topic_name(topic)

    def _listen(self) -> None:
        """Create the controller's subscriptions and services.

        For the setpoint and each sensor, also register a function that looks in the ROS graph for
        the reason why that topic is silent.
        """
        settings, frame = self._settings, self._settings.frame
        setpoints = self.subscribe(PoseStamped, "setpoint", self._on_setpoint, depth=1)
        # An agent may come late, and until then the reason for holding says all that there is.
        check = partial(diagnose_subscription, self, "setpoint", setpoints, "the remappings")
        #: For each input, a function that takes `patient` and says what is wrong with that input.
        self._checks: list[Callable[[bool], str]] = [lambda _: check(patient=True)]
        if settings.use_odom:
            self._listen_to_sensor(Odometry, "odom", self._on_odom)
        if settings.avoid == "scan":
            self._listen_to_sensor(LaserScan, "scan", self._on_scan)
        if settings.use_pose:
            # An old pose will do as a fix, but must not pass for where a robot is at this moment.
            latched = settings.use_odom and settings.avoid != "poses"
            feed = listen_for_poses(self, "pose", frame, self._on_pose, latched)
            source = self._name_source("pose")
            feed.on_invalid.append(partial(self._controller.on_no_orientation, source))
            self._checks.append(feed.diagnose)
        for topic, origin in settings.neighbour_frames.items():
            listener = partial(self._on_neighbour, topic, origin)
            listen_for_poses(self, topic, "" if origin else frame, listener)
        self.low_priority += [
            self.subscribe(PoseWithCovarianceStamped, "initialpose", self._on_placed, 1),
            self.subscribe(Empty, "done", self._on_done),
            self.serve("resume", self._resume),
            self.serve("check_lidar", self._check_lidar),
        ]
        self.subscribe(StopNotice, STOP_NOTICE.name, self._on_stop, 1, raw=True, latched=True)

    def _listen_to_sensor(self, kind: Any, topic: str, callback: Callable[[Any], None]) -> None:
        """Subscribe to a sensor's topic at best effort, keeping only its latest reading.

        Also register a function that looks in the ROS graph for the reason why the topic is silent.
        """
        readings = self.subscribe(kind, topic, callback, depth=1, reliable=False)
        key = f"robots.{topic}"
        self._checks.append(partial(diagnose_subscription, self, topic, readings, key))

    def _on_stop(self, data: bytes) -> None:
        """Stop the robot, or let it go on, as a serialized StopNotice from its agent says.

        A notice without a reason means that the swarm is not stopped. A stop is confirmed to the
        agent only if the robot's driver hears `cmd_vel`.
        """
        if not (notice := cdr.decode(_NOTICE, data)):
            return
        self._controller.on_stop(notice.reason)
        # Once a stop is over, warnings wait again, so that the next setpoint has time to come.
        self._patience = 0 if notice.reason else to_beats(_DISCOVERY_SECONDS)
        if notice.reason:
            self.halt()
            if not diagnose_publisher(self, self._commands, patient=False):
                self._confirmations.publish(cdr.encode(_NOTICE, self._signer.sign(notice, 0)))

    def _on_setpoint(self, setpoint: Any) -> None:
        at = setpoint.pose.position
        self._controller.on_setpoint(self.read_clock(), at.x, at.y)

    def _on_odom(self, odometry: Any) -> None:
        if pose := read_pose(odometry):
            self._controller.on_odometry(self.read_clock(), pose, read_stamp(odometry))
            if self._frames:
                self._frames.odometry = odometry
        elif has_position(odometry):
            self._controller.on_no_orientation(self._name_source("odom"))

    def _on_pose(self, pose: Pose, stamp: float) -> None:
        self._controller.on_pose(self.read_clock(), pose, stamp)

    def _on_scan(self, message: Any) -> None:
        lidar = message.header.frame_id
        if self._frames and not self._frames.update_mount(lidar, self.read_clock()):
            return
        scan = Scan(*(getattr(message, field) for field in Scan._fields))
        self._controller.on_scan(self.read_clock(), scan, read_stamp(message))

    def _on_neighbour(self, topic: str, origin: Pose | None, pose: Pose, _: float) -> None:
        """Tell the controller where the other robot that reports on `topic` is, so as to avoid it.

        If `origin` is None, `pose` is in the swarm's frame. Otherwise `pose` is that robot's
        odometry, whose zero lies at `origin`.
        """
        x, y, _ = origin.compose(pose) if origin else pose
        self._controller.on_neighbour(self.read_clock(), topic, x, y)

    def _on_placed(self, message: Any) -> None:
        """Take a pose that a person has sent on `initialpose` as the robot's, and log the outcome.

        It is not taken if it is invalid or in the wrong frame, or if a localiser gives the pose.
        """
        pose, frame = read_pose(message), self._settings.frame
        if not pose or find_other_frame(message, frame):
            self.get_logger().warning(
                f"refused an initialpose: give a finite one, with an orientation, in {quote(frame)}"
            )
        elif reason := self._controller.on_placed(self.read_clock(), pose):
            self.get_logger().info(f"ignored an initialpose: {reason}")
        else:
            self.get_logger().info(f"placed at ({pose.x:.2f}, {pose.y:.2f})")

    def _resume(self) -> Answer:
        """Answer the service `resume`: let the robot go on in spite of a doubt about its pose."""
        if not (doubt := self._controller.locator.doubt):
            return False, "no doubt about its pose holds this robot"
        self._controller.resume()
        return True, f"going on, although {doubt}"

    def _check_lidar(self) -> Answer:
        """Answer the service `check_lidar` with where the lidar sees the nearest thing.

        This lets a person check how the lidar is mounted. The controller cannot, since among moving
        robots scans disagree with the odometry anyway.
        """
        nearest = self._controller.find_nearest(self.read_clock())
        return (False, nearest) if isinstance(nearest, str) else (True, _describe_nearest(nearest))

    def _on_done(self, _: Any) -> None:
        self._done = True  # setpoints are about to go stale, and that is no cause for alarm

    def _control(self) -> None:
        """Run one control step: work out a velocity command, and publish it and `robot_state`."""
        now = self.read_clock()
        if self._frames:
            self._frames.update_pose(now)
        self._act(self._controller.command(now))

    def _act(self, command: Command) -> None:
        """Publish a velocity command on `cmd_vel`, and the robot's state on `robot_state`.

        In a rehearsal whose simulated robot is missing, or which has found a real robot on its
        topics, hold the robot instead.
        """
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
        """Publish a forward speed in m/s and a turn rate in rad/s on `cmd_vel`."""
        command = Twist()
        command.linear.x, command.angular.z = speed, turn_rate
        if self._settings.stamped:
            header = self.make_header(self._settings.base_frame)
            command = TwistStamped(header=header, twist=command)
        self._commands.publish(command)
        self._moving = bool(speed or turn_rate)

    def _report(self, command: Command) -> None:
        """Publish `robot_state` for this command, and log any new fault or reason for holding."""
        state, controller = self._state, self._controller
        state.header.stamp = self.make_stamp()
        state.pose = controller.locate(self.read_clock()) or ()
        state.setpoint = controller.setpoint or ()
        state.holding, state.blocked = command.holding, command.blocked
        state.fault = self._fault or (_STUCK if command.stuck else "")
        self._states.publish(state)
        self._warn("the robot cannot obey", state.fault)
        if not self._patience or controller.locator.doubt:
            self._warn("holding the robot", state.holding)

    def _warn(self, heading: str, reason: str) -> None:
        """Log "heading: reason" as a warning, unless it repeats this heading's previous reason.

        Only the part of a reason before its colon is compared, since the details after that may
        change. Nothing is logged for an empty `reason`, or once the run is over.
        """
        cause = reason.partition(": ")[0]
        if cause and cause != self._said.get(heading) and not self._done:
            self.get_logger().warning(f"{heading}: {reason}")
        self._said[heading] = cause

    def _on_beat(self) -> None:
        """Do the controller's periodic chores, on the steady clock so that no pause stops them.

        Hold the robot if the simulator is paused, look for faults in the robot's topics, publish
        the odometry's TF frame, and save the robot's pose for a restart.
        """
        now, self._beats = self.read_clock(), self._beats + 1
        if self._pauses.is_paused(self._beats * BEAT, now):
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
        """Tell the robot to stop now."""
        # A rehearsal may share its topics with a real base, and sends it nothing but a needed stop.
        if self._moving or not self._rehearsal:
            self._send(0.0, 0.0)

    def close(self) -> None:
        """Wait briefly until the base has acknowledged the last command, which is a stop."""
        self._commands.wait_for_all_acked(Duration(seconds=0.1))
