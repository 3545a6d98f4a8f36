"""Tests what a stranger can do to a swarm with keys, with and without `confine`."""

import math
import sys

import pytest

from support.swarm import MSRPA, read_csv, read_states, wait_until
from support.trials import THERE
from support.visitor import visit

pytestmark = pytest.mark.only_fast_dds

POSE, ODOMETRY = "geometry_msgs/PoseStamped", "nav_msgs/Odometry"
FAR = {"pose.position.x": 30.0}
FORGERIES = {
    "/goal_pose": (POSE, FAR),
    "/goal_pose_2d": (POSE, FAR),
    "/tf": ("tf2_msgs/TFMessage", {}),
    "/agent_4/tf": ("tf2_msgs/TFMessage", {}),
    "/shape": ("std_msgs/String", {"data": "default"}),
    "/agent_4/setpoint": (POSE, FAR),
    "/agent_4/cmd_vel": ("geometry_msgs/Twist", {"linear.x": 0.5}),
    "/agent_4/odom": (ODOMETRY, {"pose.pose.position.x": -0.1}),
    "/agent_4/scan": ("sensor_msgs/LaserScan", {}),
    "/agent_4/initialpose": ("geometry_msgs/PoseWithCovarianceStamped", {}),
    "/agent_4/done": ("std_msgs/Empty", {}),
}
SERVICES = ("/agent_4/resume", "/resume")
FOUR = {
    "graph": {"kind": "complete", "n": 4},
    "initial": {"kind": "reference"},
    "timing": "realtime",
    "rate": 10,
    "eta": 1,
}
CONFINE = [*MSRPA, "confine"]


def go_on(visitor, rounds):
    last = visitor.rounds() + rounds
    wait_until(lambda: visitor.rounds() >= last, "more rounds", poll=0.1)


@pytest.fixture
def fleet(network, small, keys, tmp_path):
    """Start the leaders at the base, and on a rover a follower and what stands for its driver."""

    def start(*options):
        network.add("base", "rover", "stranger")
        scenario = small(
            **FOUR,
            hosts={"base": [1, 2, 3], "rover": [4]},
            reference={"kind": "goal", "start": [0, 0], "speed": 0.1},
            robots={"avoid": "scan", "pose": "tf", "scan_origin": "tf"},
        )
        driver = [sys.executable, "-m", "msrpa_ros.nodes", "robot", "--ros-args", "-r"]
        network.spawn("rover", *(CONFINE if options else ()), *driver, "__ns:=/agent_4")
        shares = {"base": (), "rover": ("--robots", "external")}
        return [
            network.start(h, scenario, tmp_path / h, "--host", h, "--keys", keys, *own, *options)
            for h, own in shares.items()
        ]

    return start


def attack(stranger):
    for topic, forgery in FORGERIES.items():
        stranger.keep_sending(topic, *forgery)
    for service in SERVICES:
        stranger.keep_calling(service)


def test_a_stranger_who_forges_and_replays_moves_no_confined_robot(network, fleet):
    base, rover = fleet("--confine")
    operator, stranger = visit(network, "base"), visit(network, "stranger")
    witness = visit(network, "rover", prefix=CONFINE)

    def track():
        return witness.positions("/agent_4/odom", ODOMETRY)

    def steer(x):
        operator.keep_sending("/goal_pose", POSE, {"pose.position.x": x})
        wait_until(lambda: any(math.dist(at, (x, 0)) < THERE for at in track()), "the robot")

    wait_until(lambda: "/steering" in stranger.record(), "the swarm", poll=0.1)
    steer(0.3)
    worth_replaying = {"/goal_pose", "/agent_1/broadcast", "/agent_4/setpoint"}
    wait_until(lambda: worth_replaying <= set(stranger.record()), "recordings", poll=0.1)
    stranger.stop_recording()
    steer(0.8)
    wait_until(
        lambda: any(float(row["x"]) > 0.7 for row in read_csv(base.out / "robots.csv")),
        "the monitor to see the rover's robot",
    )

    attack(stranger)
    stranger.replay()
    wait_until(lambda: {"/tick", "/agent_1/broadcast"} <= set(stranger.reached()), "its way in")
    track()
    go_on(stranger, 40)
    assert max(math.dist(at, (0.8, 0)) for at in track()) < 0.06
    assert not {*FORGERIES, *SERVICES} & set(stranger.reached())
    assert any("gate" in process.cmdline() for process in base.nodes())
    assert (base.stop(), rover.stop()) == (0, 0)
    assert not base.nodes()  # the gate has gone too


def test_without_confine_the_same_stranger_drives_it(network, fleet):
    base, _ = fleet()
    base.says("--confine")
    stranger = visit(network, "stranger")
    for topic in ("/goal_pose", "/agent_4/setpoint", "/agent_4/cmd_vel"):
        stranger.keep_sending(topic, *FORGERIES[topic])
    wait_until(
        lambda: any(x > 0.2 for x, _ in stranger.positions("/agent_4/odom", ODOMETRY)), "the robot"
    )
    attack(stranger)  # only now, since false readings make the controller hold
    wait_until(lambda: {*FORGERIES, *SERVICES} <= set(stranger.reached()), "every way in")


@pytest.mark.parametrize("confine", [True, False])
def test_target_and_simulated_time_come_from_this_host_only(network, small, keys, out, confine):
    def sense(visitor, x):
        visitor.keep_sending("/clock", "rosgraph_msgs/Clock", {})
        for leader in (1, 2, 3):
            visitor.keep_sending(f"/agent_{leader}/target", POSE, {"pose.position.x": x})

    def follows(x):
        wait_until(lambda: (x, 0) in read_states(out).get("4", {}).values(), f"x = {x}")

    network.add("base", "stranger")
    reference = {"kind": "topic", "start": [0, 0], "tolerance": 0.1}
    scenario = small(**FOUR, reference=reference)
    options = ["--keys", keys, "--use-sim-time", "--discovery", "inherit", *["--confine"] * confine]
    swarm, stranger = network.start("base", scenario, out, *options), visit(network, "stranger")
    sense(stranger, 30.0)
    if not confine:
        follows(30)
        return
    wait_until(lambda: "/tick" in stranger.record(), "the swarm", poll=0.1)
    swarm.says("waiting for /clock")
    go_on(stranger, 20)
    assert swarm.period < 1
    sensor = visit(network, "base")
    sense(sensor, 1.0)
    follows(1)

    (gate,) = [p for p in swarm.nodes() if any("/target" in word for word in p.cmdline())]
    gate.kill()
    swarm.says("starting it again")
    sense(sensor, 2.0)
    follows(2)
    assert max(read_states(out)["4"].values()) == (2, 0) and swarm.stop() == 0
