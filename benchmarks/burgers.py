"""The manual's four Burgers drive 30 m in Gazebo while a leader lies: with AMCL, and without.

    python benchmarks/burgers.py PATH/turtlebot3_gazebo/models/turtlebot3_burger/model.sdf

It needs a sourced ROS 2 with ros_gz, nav2_amcl and nav2_lifecycle_manager, and ROBOTIS's model.
"""

import math
import sys
from contextlib import nullcontext
from functools import partial

from harness import benchmark, judge

import msrpa_ros
from msrpa_ros.msg import RobotState
from support.gazebo import Truth
from support.launching import ros2_running
from support.probe import probing
from support.swarm import Swarm
from support.trials import AMCL_EXAMPLE, documented_fleet

#: The goals of two laps round the room, and the seconds that the robots get to park after them.
GOALS = [(3.5, 0), (3.5, -0.6), (0, -0.6), (0, 0.6), (3.5, 0.6), (0, 0)] * 2
PARKING = 15


def drive(out, **robots):
    """Return how far the worst honest robot truly ends from its place."""
    fleet = documented_fleet(model=sys.argv[1], **robots)
    fleet = msrpa_ros.load_scenario(fleet, adversaries="tb3_1:equivocate")
    msrpa_ros.save_scenario(fleet, path := out.with_suffix(".yaml"))
    launch = ["launch", AMCL_EXAMPLE / "amcl.launch.py", f"scenario:={path}", "use_sim_time:=true"]
    amcl = ros2_running(out.with_suffix(".amcl"), *launch) if fleet.robots.pose else nullcontext()
    with probing() as probe, amcl, Swarm(path, out, "--robots", "gazebo") as swarm:
        truth = Truth(probe, fleet)
        states = [probe.collect(RobotState, f"/{name}/robot_state") for name in fleet.agents]
        probe.spin_until(lambda: all(its and its[-1].pose for its in states), "their poses")
        msrpa_ros.resume()

        def sent_to(goal):
            setpoint = states[-1][-1].setpoint
            return setpoint and math.dist(setpoint, fleet.setpoint(fleet.agents[-1], goal)) < 1e-3

        for goal in GOALS:
            truth.send_goal(goal)
            assert truth.wait(60, partial(sent_to, goal))
        truth.wait(PARKING)
        parked = sum(truth.driven.values())
        truth.wait(PARKING)
        swarm.stop()
    print(swarm.output[swarm.output.index("Ended early") :])
    print(f"each drove at least {min(truth.driven.values()):.1f} m", end=", ")
    print(f"and once parked, all of them {sum(truth.driven.values()) - parked:.3f} m more")
    return truth.miss(GOALS[-1])


with benchmark() as scratch:
    judge("metres from its place, with AMCL", drive(scratch()), most=0.2)
    print(f"with odometry alone: {drive(scratch(), pose=None):.2f} m")
