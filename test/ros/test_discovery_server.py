"""With a discovery server, whatever looks at the ROS graph still sees all of it."""

import shutil
import subprocess
import sys

import pytest

from msrpa_ros.network.loopback import PEERS, RANGE, make_profile_environment
from support.driving import NODES, node
from support.swarm import PATIENCE

pytestmark = pytest.mark.only_fast_dds

SERVER_PROFILE = """<dds xmlns="http://www.eprosima.com/XMLSchemas/fastRTPS_Profiles"><profiles>
  <participant profile_name="server" is_default_profile="true"><rtps>
    <prefix>44.53.00.5f.45.50.52.4f.53.49.4d.41</prefix>
    <builtin>
      <discovery_config><discoveryProtocol>SERVER</discoveryProtocol></discovery_config>
      <metatrafficUnicastLocatorList>
        <locator><udpv4><address>127.0.0.1</address><port>11811</port></udpv4></locator>
      </metatrafficUnicastLocatorList>
    </builtin>
  </rtps></participant>
</profiles></dds>"""
SERVER = """
import rclpy
rclpy.init(args=[])
rclpy.spin(rclpy.create_node("server", start_parameter_services=False))
"""
#: It ends once somebody has subscribed to its poses, and its standard input is closed.
TRACKER = """
import sys, rclpy
from geometry_msgs.msg import PoseStamped
rclpy.init(args=[])
node = rclpy.create_node("tracker", start_parameter_services=False)
poses = node.create_publisher(PoseStamped, "/pose", 1)
while not poses.get_subscription_count():
    rclpy.spin_once(node, timeout_sec=0.05)
sys.stdin.read()
"""


def test_a_controller_and_rqt_plot_find_topics_on_which_they_have_no_endpoint(network, tmp_path):
    network.add("host")
    (tmp_path / "server.xml").write_text(SERVER_PROFILE)
    sourced = {RANGE: "SUBNET", PEERS: None}
    serving = network.environment(**sourced, **make_profile_environment(tmp_path / "server.xml"))
    network.spawn("host", sys.executable, "-c", SERVER, env=serving)
    env = network.environment(
        **sourced, ROS_DISCOVERY_SERVER="127.0.0.1:11811", ROS_SUPER_CLIENT="False"
    )
    tracker = network.spawn("host", sys.executable, "-c", TRACKER, env=env, stdin=subprocess.PIPE)
    network.spawn("host", *NODES, *node("controller", use_pose=True), env=env)

    # In place of rqt_plot, which needs the same view, a program prints what it would inherit.
    waiting = (sys.executable, "-m", "msrpa_ros.ros.open_rqt_plot", "/pose", "--")
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    plot = network.spawn(
        "host", *waiting, shutil.which("printenv"), "ROS_SUPER_CLIENT", env=env, **pipes
    )
    inherited, said = plot.communicate(timeout=PATIENCE)
    tracker.communicate(timeout=PATIENCE)
    assert tracker.returncode == 0
    assert "did not appear" not in said and inherited.split()[-1] == "True"
