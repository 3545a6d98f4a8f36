import math
import subprocess
import sys
from itertools import pairwise

import pytest
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry

from msrpa_ros import load_scenario
from msrpa_ros.msg import Tick
from support.formation import watch_formation
from support.probe import position
from support.swarm import Swarm, read_states, wait_until


def pose(x, y, frame="map"):
    message = PoseStamped()
    message.header.frame_id = frame
    message.pose.position.x, message.pose.position.y = x, y
    return message


def test_the_formation_holds_and_the_robots_settle(out, probe):
    with Swarm("formation", out, "--robots", "simulated", "--processes", 2) as swarm:
        watch_formation(probe, load_scenario("formation"), agents=[1, 6, 9, 14], until=40)
        assert swarm.stop() == 143 and swarm.summary["suspects"] == [3, 10]


def test_goals_move_the_swarm_while_a_leader_lies(out, probe):
    with Swarm("steering", out, "--rate", 100, "--processes", 2) as swarm:
        goals = probe.connected(PoseStamped, "/goal_pose")
        swarm.reach(1)

        def everyone_at(place):
            states = {**read_states(out, "leader"), **read_states(out, "follower")}
            return all([*path.values()][-1] == place for path in states.values())

        goals.publish(pose(-9.0, 0.0))
        wait_until(lambda: not everyone_at((0, 0)), "the swarm to set off")
        goals.publish(pose(1.0, 0.7))  # it changes its mind on the way
        wait_until(lambda: everyone_at((1.0, 0.7)), "the swarm to arrive")
        goals.publish(pose(math.nan, 0.0))
        goals.publish(pose(5.0, 5.0, frame="odom"))
        swarm.says("refused a goal that is not finite")
        swarm.says("refused a goal in the frame 'odom'")
        ticks, steering = probe.collect(Tick, "/tick"), probe.connected(Tick, "/steering", 4)
        plain = probe.spin_until(lambda: ticks, "a tick")[-1]
        plain.serial, plain.step = plain.serial + 1000, plain.step + 1000
        steering.publish(plain)  # a tick without a reference must not stop the leaders
        swarm.reach(swarm.period + 5)
        hearing = {name for name, topics in probe.listening().items() if "/steering" in topics}
        assert hearing == {"/agent_1", "/agent_2", "/agent_3"}
        assert swarm.stop() == 0 and everyone_at((1.0, 0.7))
    summary, leaders = swarm.summary, read_states(out, "leader")
    assert (summary["converged_period"], summary["missed"], summary["suspects"]) == (0, 0, [2])
    assert leaders["1"] == leaders["3"]
    assert max(math.dist(a, b) for a, b in pairwise(leaders["1"].values())) <= 0.1


@pytest.mark.parametrize("kind", [Twist, TwistStamped])
def test_a_starved_controller_stops_its_robot(probe, kind):
    stamped = f"stamped:={str(kind is TwistStamped).lower()}"
    command = [sys.executable, "-m", "msrpa_ros.nodes", "controller", "--ros-args", "-p", stamped]
    feeds = {"setpoint": pose(5.0, 0.0), "odom": Odometry()}
    commands = probe.collect(kind, "/cmd_vel")

    def moving():
        twist = getattr(commands[-1], "twist", commands[-1])
        return (twist.linear.x, twist.angular.z) != (0, 0)

    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as controller:
        try:
            publishers = {name: probe.connected(type(m), name) for name, m in feeds.items()}
            fed = set()
            probe.create_timer(
                0.05, lambda: [publishers[name].publish(feeds[name]) for name in fed]
            )
            probe.spin_until(lambda: commands, "a command")
            assert not moving()
            for starved in feeds:
                fed.update(feeds)
                probe.spin_until(moving, "the robot to drive")
                fed.remove(starved)
                probe.spin_until(lambda: not moving(), f"a stop without {starved}")
            fed.update(feeds)
            probe.spin_until(moving, "the robot to drive")
        finally:
            controller.terminate()
        probe.spin_until(lambda: not moving(), "a stop on shutdown")
        said = controller.communicate(timeout=30)[1]
    assert controller.returncode == 0
    assert "setpoints are stale" in said and "no fresh odometry on /odom" in said


def test_an_external_robot_is_driven_by_topic_name_from_its_own_origin(small, out, probe):
    # Its odometry says (1, 0). From this origin that is (5, 6), facing +y: the goal is dead ahead.
    robots = {"cmd_vel": "base/cmd", "odom": "base/odom", "origins": {6: [5, 5, math.pi / 2]}}
    still = {"reference": {"kind": "constant", "value": [5, 9]}, "initial": "reference"}
    commands = probe.collect(TwistStamped, "/agent_6/base/cmd")
    options = ("--robots", "external", "--stamped", "--processes", 1)
    with Swarm(small(robots=robots, **still), out, *options) as swarm:
        odometry, message = probe.connected(Odometry, "/agent_6/base/odom"), Odometry()
        message.pose.pose.position.x = 1.0
        probe.create_timer(0.05, lambda: odometry.publish(message))
        probe.spin_until(lambda: commands and commands[-1].twist.linear.x, "a command to drive")
        twist = commands[-1].twist
        assert (twist.linear.x, twist.angular.z) == pytest.approx((0.8, 0), abs=1e-9)
        assert probe.count_publishers("/agent_6/base/odom") == 1 and swarm.stop() == 0


def test_a_simulated_robot_keeps_its_speed_limit(probe):
    command = [sys.executable, "-m", "msrpa_ros.nodes", "robot"]
    odometry, fast = probe.collect(Odometry, "/odom"), Twist()
    fast.linear.x = 50.0
    with subprocess.Popen(command) as robot:
        try:
            commands = probe.connected(Twist, "/cmd_vel")
            probe.create_timer(0.05, lambda: commands.publish(fast))
            probe.spin_until(lambda: odometry and position(odometry[-1])[0] > 0.4, "it to drive")
        finally:
            robot.terminate()
    for before, after in pairwise(odometry):
        seconds = [m.header.stamp.sec + m.header.stamp.nanosec / 1e9 for m in (before, after)]
        assert position(after)[0] - position(before)[0] <= 0.8 * (seconds[1] - seconds[0]) + 1e-6
