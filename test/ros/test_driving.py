"""Tests the controller and the simulated robot, started by hand, on topics that the test plays."""

import math
import signal
from itertools import pairwise

import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, qos_profile_sensor_data
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import LaserScan
from std_srvs.srv import Trigger

from support.driving import NODES, Base, node, odometry, pose, running, seconds
from support.probe import position

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
OPEN_SPACE = LaserScan(angle_increment=math.tau / 36, range_max=3.5, ranges=[math.inf] * 36)


@pytest.fixture
def log(tmp_path):
    return tmp_path / "nodes.log"


def ahead(**feeds):
    return {"setpoint": pose(5, 0), "odom": odometry(0, 0), **feeds}


def test_a_starved_controller_stops_its_robot(probe, log):
    quick = {"setpoint_timeout": 0.5, "odom_timeout": 0.5}
    command = [*NODES, *node("controller", "/plain", avoid="scan", **quick)]
    command += node("controller", "/stamped", stamped=True)
    base, stamped = Base(probe, "/plain"), Base(probe, "/stamped", TwistStamped, **ahead())
    with running(command, log) as controller:
        base.holds("no setpoint yet on /plain/setpoint")
        for starved in ("setpoint", "odom", "scan"):
            base.feeds = ahead(scan=OPEN_SPACE)
            base.drives()
            del base.feeds[starved]
            base.holds("setpoints are stale" if starved == "setpoint" else f"on /plain/{starved}")
            probe.spin_until(lambda: base.states[-1].holding in controller.said, "a warning")
        base.feeds = ahead(scan=OPEN_SPACE)
        base.drives()
        stamped.drives()
        stamped.frozen = True
        stamped.holds("its odometry does not change")
        stamped.reports("fault", "told to move and does not")
        controller.terminate()
        base.stops()
    assert controller.returncode == 0


def test_a_robot_stops_when_simulated_time_does_and_on_ctrl_c_then(probe, log):
    command = [*NODES, *node("controller", "/wary", use_sim_time=True, odom_timeout=0.5)]
    command += node("controller", "/patient", use_sim_time=True, odom_timeout=600.0)
    wary, patient = Base(probe, "/wary", **ahead()), Base(probe, "/patient", **ahead())
    ticks, now = probe.create_publisher(Clock, "/clock", 1), Clock()

    def tick():
        whole, now.clock.nanosec = divmod(now.clock.nanosec + 50_000_000, 10**9)
        now.clock.sec += whole
        ticks.publish(now)

    with running(command, log) as controllers:
        wary.holds("simulated time stands still")
        simulator = probe.create_timer(0.05, tick)
        for start in (1000, 10):  # a leap forward, and a simulator that is reset
            now.clock.sec = start
            simulator.reset()
            probe.spin_until(lambda at=start: 1 < seconds(wary.states[-1]) - at < 500, "the leap")
            wary.drives()
            patient.drives()
            simulator.cancel()
            wary.holds("simulated time stands still")
        wary.feeds = patient.feeds = {}  # nothing is left to wake the process
        wary.rests_for(2)
        assert any(patient.twist)
        controllers.send_signal(signal.SIGINT)
        patient.stops()
    assert controllers.returncode == 0


def test_topics_that_carry_nothing_are_named_with_their_mend(probe, log):
    for kind, topic, qos in [
        (TwistStamped, "/plain/cmd_vel", 1),
        (Twist, "/stamped/cmd_vel", 1),
        (Twist, "/latched/cmd_vel", LATCHED),
        (Twist, "/mixed/cmd_vel", 1),  # is not to be blamed for the next
        (Twist, "/mixed/cmd_vel", LATCHED),
        (Twist, "/mixed/cmd_vel", 1),
    ]:
        probe.create_subscription(kind, topic, lambda _: None, qos)
    probe.create_publisher(PoseStamped, "/lossy/setpoint", qos_profile_sensor_data)
    goal = {"setpoint": pose(5, 0)}
    deaf = {"kind": None, **ahead()}
    cases = {
        "plain": ({}, deaf, "msg/Twist: set robots.stamped to true"),
        "stamped": ({"stamped": True}, deaf, "msg/TwistStamped: set robots.stamped to false"),
        "latched": ({}, deaf, "have it subscribe as volatile"),
        "mixed": ({}, deaf, "/mixed/cmd_vel lacks (Volatile publisher and transient local"),
        "deaf": ({}, deaf, "nobody listens to /deaf/cmd_vel: start the base"),
        "lossy": ({}, {}, "too weak a QoS on /lossy/setpoint"),
        "lost": ({}, goal, "nobody publishes /lost/odom"),
        "odd": ({}, ahead(odom=pose(0, 0)), "sends geometry_msgs/msg/PoseStamped on /odd/odom"),
        "blind": ({"avoid": "scan"}, ahead(), "nobody publishes /blind/scan"),
        "elsewhere": ({"use_pose": True}, ahead(pose=pose(0, 0, "lab")), "in the frame 'lab'"),
    }
    command, bases = list(NODES), {}
    for name, (parameters, feeds, _) in cases.items():
        command += node("controller", f"/{name}", **parameters)
        bases[name] = Base(probe, f"/{name}", **feeds)
    with running(command, log) as controllers:
        for name, (*_, text) in cases.items():
            fault = bases[name].reports("fault", text)
            probe.spin_until(lambda fault=fault: fault in controllers.said, "a warning")
        assert "Subscription has a" not in controllers.said  # of a deadline, or of a lease


def test_poses_come_from_a_tracker_or_from_amcl(probe, log):
    command = [*NODES, *node("controller", "/amcl", use_pose=True)]
    tracked = {"use_pose": True, "use_odom": False, "avoid": "poses", "neighbours": "[/other/pose]"}
    command += node("controller", "/mocap", **tracked)
    amcl = Base(probe, "/amcl", **ahead())
    mocap = Base(probe, "/mocap", setpoint=pose(5, 0), pose=pose(1, 0))
    other = Base(probe, "/other", None)
    fix = PoseWithCovarianceStamped()
    fix.pose.pose = pose(2, 3).pose
    probe.create_publisher(PoseWithCovarianceStamped, "/amcl/pose", LATCHED).publish(fix)
    with running(command, log):
        amcl.drives()  # on the one pose that a robot which stands still ever gets
        known = probe.spin_until(lambda: [s.pose for s in amcl.states if s.pose], "its pose")
        assert known[0][:2].tolist() == pytest.approx([2, 3], abs=0.1)

        mocap.holds("no fresh pose of another robot on /other/pose")
        other.feeds["pose"] = pose(-3, 0)
        mocap.drives()
        mocap.feeds["pose"].header.stamp.sec = 7  # the tracker has lost it, and repeats itself
        mocap.holds("no fresh pose on /mocap/pose")


def test_a_pose_that_cannot_be_right_holds_the_robot_and_the_log_says_why(probe, log):
    empty, nowhere = pose(0, 0), odometry(0, 0)
    empty.pose.orientation.w = nowhere.pose.pose.orientation.w = 0.0
    cases = {
        "mocap": ({"use_pose": True, "use_odom": False}, {"pose": empty}, "/mocap/pose gives a"),
        "wheels": ({}, {"odom": nowhere}, "/wheels/odom gives a pose without"),
        "far": ({"origin": "[0.0,1.0,0.0]"}, {"odom": odometry(24, -7)}, "25.0 m from its origin"),
    }
    command, bases = list(NODES), {}
    for name, (parameters, feeds, _) in cases.items():
        command += node("controller", f"/{name}", **parameters)
        bases[name] = Base(probe, f"/{name}", setpoint=pose(5, 0), **feeds)
    with running(command, log) as controllers:
        for name, (*_, text) in cases.items():
            reason = bases[name].holds(text)
            probe.spin_until(lambda reason=reason: reason in controllers.said, "a warning")
            assert all(command == Twist() for command in bases[name].commands)
        bases["mocap"].feeds["pose"] = pose(1, 0)
        bases["mocap"].holds("if it stands at (1.0, 0.0)")
        client = probe.create_client(Trigger, "/mocap/resume")
        probe.ask(lambda: client.call_async(Trigger.Request()))
        bases["mocap"].drives()


def test_initialpose_is_the_first_fix_of_a_pose_that_is_silent(probe, log):
    base, placed = Base(probe, **ahead()), PoseWithCovarianceStamped()
    placed.header.frame_id, placed.pose.pose = "map", pose(2, 3).pose
    probe.create_publisher(PoseWithCovarianceStamped, "/pose", 1)
    with running([*NODES, *node("controller", use_pose=True)], log):
        base.holds("give the first on /initialpose")
        base.feeds["initialpose"] = placed
        base.drives()
        known = probe.spin_until(lambda: [s.pose for s in base.states if s.pose], "its pose")
        assert known[0][:2].tolist() == pytest.approx([2, 3], abs=0.1)


def test_check_lidar_says_where_the_controller_sees_the_nearest_thing(probe, log):
    command, world = list(NODES), {"obstacles": "[0.36,0.48,0.1]", "scan_upside_down": True}
    sides = {"right": "0.40 m to the left", "wrong": "0.40 m to the right"}
    for name in sides:
        command += node("controller", f"/{name}", avoid="scan", scan_upside_down=name == "right")
        command[-1:-1] = ["-r", "odom:=/odom", "-r", "scan:=/scan"]
    with running([*command, *node("robot", **world)], log):
        for name, side in sides.items():
            client, answers = probe.create_client(Trigger, f"/{name}/check_lidar"), []

            def seen(client=client, answers=answers):
                if client.service_is_ready():
                    answers.append(client.call_async(Trigger.Request()))
                return [a.result().message for a in answers if a.done() and a.result().success]

            said = probe.spin_until(seen, "a scan")[0]
            assert "0.30 m ahead" in said and side in said


def test_a_simulated_robot_keeps_its_limits_and_sees_its_world(probe, log):
    command = [*NODES, *node("robot", obstacles="[0.0,-2.0,0.5]", max_acceleration=1.0)]
    command += node("robot", "/other", obstacles="[0.0,-2.0,0.5]", max_acceleration=1.0)
    command[-1:-1] = ["-p", "start:=[0.0,1.0]"]
    track, scans = probe.collect(Odometry, "/odom"), probe.collect(LaserScan, "/scan")
    base, fast = Base(probe, kind=None), Twist()
    fast.linear.x = 50.0
    with running(command, log):
        ranges = probe.spin_until(lambda: scans, "a scan")[0].ranges
        assert ranges[::90].tolist() == pytest.approx([math.inf, 0.875, math.inf, 1.5])
        base.feeds["cmd_vel"] = fast
        probe.spin_until(lambda: track and position(track[-1])[0] > 0.6, "it to drive")
    speeds = [message.twist.twist.linear.x for message in track]
    assert max(speeds) == 0.8 and max(b - a for a, b in pairwise(speeds)) <= 0.2 + 1e-9
    start = next(message for message, speed in zip(track, speeds[1:], strict=False) if speed)
    assert position(track[-1])[0] <= 0.8 * (seconds(track[-1]) - seconds(start))
