"""What must hold on Fast DDS and on Cyclone DDS alike, whichever the other tests run on."""

import signal
import subprocess
import sys

import pytest

from support.driving import NODES, node, running
from support.swarm import MSRPA, PAIR, PATIENCE, read_states, run_to_end, wait_until

FAST_DDS, CYCLONE = "rmw_fastrtps_cpp", "rmw_cyclonedds_cpp"
RANGE, PEERS, URI = "ROS_AUTOMATIC_DISCOVERY_RANGE", "ROS_STATIC_PEERS", "CYCLONEDDS_URI"
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}

#: A robot's driver, which prints each command's namespace and speed. Its odometry must follow the
#: commands, or after two seconds the controller takes it for frozen, and holds the robot.
DRIVER = """
import sys, rclpy
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Odometry

rclpy.init(args=[])
node, driven = rclpy.create_node("driver"), Odometry()
for space in sys.argv[2:]:
    def obey(twist, space=space):
        print(space, twist.linear.x, flush=True)
        driven.pose.pose.position.x += 0.05 * twist.linear.x
    node.create_subscription(Twist, f"{space}/cmd_vel", obey, 10)
    if sys.argv[1] == "senses":
        odom, goal = node.create_publisher(Odometry, f"{space}/odom", 1), PoseStamped()
        setpoints = node.create_publisher(PoseStamped, f"{space}/setpoint", 1)
        goal.pose.position.x = 500.0
        node.create_timer(0.05, lambda: (odom.publish(driven), setpoints.publish(goal)))
rclpy.spin(node)
"""
#: Settings for Cyclone that choose an interface, as many robots have them. docs/networks.md shows
#: the second.
INTERFACES = "<General><Interfaces>{}</Interfaces><AllowMulticast>spdp</AllowMulticast></General>"
ONLY_NETWORK = INTERFACES.format('<NetworkInterface name="eth0"/>')
WITH_LOOPBACK = INTERFACES.format(
    '<NetworkInterface name="eth0" priority="1" prefer_multicast="true"/>'
    '<NetworkInterface name="lo" priority="0" multicast="true"/>'
)


def start_driver(network, host, log, env, *words, prefix=()):
    """Return a function that gives the commands so far, each as its namespace and its speed."""
    with log.open("w") as file:
        network.spawn(host, *prefix, sys.executable, "-c", DRIVER, *words, env=env, stdout=file)
    return lambda: [(s, float(v)) for s, v in map(str.split, log.read_text().split("\n")[:-1])]


@pytest.mark.parametrize(
    ("middleware", "variables"),
    [
        (FAST_DDS, {RANGE: "SUBNET"}),
        *(
            pytest.param(CYCLONE, variables, marks=pytest.mark.needs_cyclone)
            for variables in (
                {RANGE: "SUBNET", PEERS: None},
                {RANGE: "LOCALHOST"},
                {RANGE: "SUBNET", URI: "<General><AllowMulticast>true</AllowMulticast></General>"},
                {RANGE: "SUBNET", URI: WITH_LOOPBACK},
            )
        ),
    ],
)
def test_a_robot_that_loses_its_address_is_still_stopped_by_its_controller(
    network, tmp_path, middleware, variables
):
    network.add("robot", "laptop")
    env = network.environment(RMW_IMPLEMENTATION=middleware, **variables)
    onboard = [*MSRPA, "onboard"]
    commands = start_driver(network, "robot", tmp_path / "a", env, "senses", "/r", prefix=onboard)
    watched = start_driver(network, "laptop", tmp_path / "b", env, "listens", "/r")
    command = [*network.inside("robot"), *NODES, *node("controller", "/r")]
    with running(command, tmp_path / "log", env) as controller:
        wait_until(lambda: any(speed for _, speed in commands()) and watched(), "it to drive")
        network.ip("robot", "-4 address flush dev eth0")
        so_far = len(commands())
        wait_until(lambda: len(commands()) > so_far + 20 and commands()[-1][1], "more commands")
        controller.send_signal(signal.SIGINT)
        assert controller.wait(PATIENCE) == 0
        wait_until(lambda: commands()[-1] == ("/r", 0), "the stop")
    assert "has no loopback" not in controller.said


@pytest.mark.needs_cyclone
@pytest.mark.parametrize(("uri", "programs"), [(None, 1), (ONLY_NETWORK, 2)])
def test_a_controller_names_the_programs_that_lack_loopback(network, tmp_path, uri, programs):
    network.add("robot")
    env = network.environment(RMW_IMPLEMENTATION=CYCLONE, **{RANGE: "SUBNET", URI: uri})
    start_driver(network, "robot", tmp_path / "commands", env, "listens", "/r")
    command = [*network.inside("robot"), *NODES, *node("controller", "/r")]
    with running(command, tmp_path / "log", env) as controller:
        wait_until(lambda: "msrpa onboard" in controller.said, "the warning")
    assert controller.said.count("(pid ") == programs
    assert (f"(pid {controller.pid})" in controller.said) == bool(uri)


@pytest.mark.parametrize(
    ("middleware", "uri"),
    [
        (FAST_DDS, None),
        pytest.param(CYCLONE, None, marks=pytest.mark.needs_cyclone),
        pytest.param(
            CYCLONE,
            f'{ONLY_NETWORK},<Discovery><Peers><Peer address="10.77.0.2"/></Peers></Discovery>',
            marks=pytest.mark.needs_cyclone,
            id="cyclone with the user's peers",
        ),
    ],
)
def test_a_rehearsal_reaches_no_base_on_another_host_unless_told_to(
    network, small, tmp_path, middleware, uri
):
    network.add("desk", "rover")
    variables = {RANGE: "SUBNET", URI: uri, "ROS_DOMAIN_ID": 3}
    sourced = network.environment(RMW_IMPLEMENTATION=middleware, **variables)
    spaces = ("/kept/agent_2", "/by_hand", "/open/agent_2")
    heard = start_driver(network, "rover", tmp_path / "heard", sourced, "listens", *spaces)
    here = start_driver(network, "desk", tmp_path / "here", sourced, "listens", *spaces)
    scenario = small(**PAIR)

    def rehearse(name, *options):
        options = ("--robots", "simulated", "--namespace", name, *options)
        return network.start("desk", scenario, tmp_path / name, *options, env=sourced)

    # Started first, these have had longer than the other to reach the base.
    by_hand = sourced | {"MSRPA_NETWORK": "localhost"}
    network.spawn("desk", *NODES, *node("controller", "/by_hand"), env=by_hand)
    rehearse("kept")
    wait_until(lambda: {space for space, _ in here()} == set(spaces[:2]), "a program on the desk")
    stop = network.spawn("desk", *MSRPA, "stop", "--namespace", "kept", env=sourced, **PIPES)
    assert "Stopped" in stop.communicate(timeout=PATIENCE)[0]
    rehearse("open", "--discovery", "inherit")
    wait_until(lambda: len(heard()) >= 10, "commands to reach the base")
    assert {space for space, _ in heard()} == {"/open/agent_2"}


@pytest.mark.needs_cyclone
@pytest.mark.parametrize("uri", [None, ONLY_NETWORK])
def test_on_cyclone_an_agent_starts_again_when_its_address_changes(network, small, tmp_path, uri):
    def tracks():
        since = max(read_states(tmp_path / "base").get("2", {}), default=0)

        def followed():
            states = read_states(tmp_path / "base").get("2", {})
            return sum(p > since and state == (p,) for p, state in states.items()) > 3

        wait_until(followed, "the rover to follow", poll=0.1)

    hosts = {"base": [1], "rover": [2]}
    network.add(*hosts)
    env = network.environment(
        RMW_IMPLEMENTATION=CYCLONE, **{RANGE: "SUBNET", PEERS: None, URI: uri}
    )
    scenario = small(**PAIR, hosts=hosts, timing="realtime", rate=10)
    base, rover = (
        network.start(host, scenario, tmp_path / host, "--host", host, "--insecure", env=env)
        for host in hosts
    )
    tracks()
    network.address("rover", "10.77.0.99")
    rover.says("new address 10.77.0.99")
    tracks()
    assert (base.stop(), rover.stop()) == (0, 0)


@pytest.mark.needs_cyclone
@pytest.mark.parametrize(("swarms", "shells"), [(FAST_DDS, CYCLONE), (CYCLONE, FAST_DDS)])
def test_other_middleware_can_stop_a_swarm_and_is_told_why_it_cannot_resume(
    network, small, out, swarms, shells
):
    network.add("host")
    env = network.environment(RMW_IMPLEMENTATION=swarms, **{RANGE: "SUBNET", PEERS: None})
    swarm = network.start("host", small(**PAIR), out, env=env)
    swarm.reach(1)

    def last_line(command, status):
        shell = network.spawn(
            "host", *MSRPA, command, env=env | {"RMW_IMPLEMENTATION": shells}, **PIPES
        )
        said = shell.communicate(timeout=PATIENCE)[0]
        assert shell.returncode == status, said
        return said.splitlines()[-1]

    assert last_line("stop", 0).startswith("Stopped: 2 agents")
    swarm.says("the swarm is stopped")
    assert "RMW_IMPLEMENTATION" in (line := last_line("resume", 1)) and shells in line


@pytest.mark.needs_cyclone
def test_on_cyclone_a_host_without_a_network_runs_a_swarm(network, small, out):
    network.add("host", addressed=False)
    env = network.environment(RMW_IMPLEMENTATION=CYCLONE, **{RANGE: "SUBNET", PEERS: None})
    swarm = run_to_end(small(**PAIR, periods=3), out, prefix=network.inside("host"), env=env)
    assert swarm.summary["converged_period"] == 1


@pytest.mark.parametrize(
    "command", [[*MSRPA, "run", "paper_bounded"], [*MSRPA, "stop"], [*NODES, "controller"]]
)
def test_middleware_that_is_not_installed_gets_one_line(monkeypatch, tmp_path, command):
    monkeypatch.setenv("RMW_IMPLEMENTATION", "rmw_absent_cpp")
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=PATIENCE)
    (line,) = done.stderr.splitlines()
    assert done.returncode == 2 and not list(tmp_path.iterdir())
    assert "RMW_IMPLEMENTATION is 'rmw_absent_cpp'" in line and FAST_DDS in line
