"""Tests `route: map` on DDS: the topic `route`, and the processes that search the map."""

import pytest
from geometry_msgs.msg import PoseStamped, Twist
from nav_msgs.msg import Path
from std_srvs.srv import Trigger

from msrpa_ros import RunError, load_scenario
from msrpa_ros.process.searcher import search_aside
from support.driving import pose
from support.probe import position
from support.swarm import Swarm, alive, wait_until

START, GOAL = (3.5, 2.4), (8.5, 2.6)


def test_a_search_aside_finds_the_same_route_or_says_that_its_process_has_ended():
    here, aside = (load_scenario("building").reference for _ in range(2))
    search_aside(aside)
    assert aside.router.find_corners(START, GOAL) == here.router.find_corners(START, GOAL) != ()
    aside.router.roadmap.searcher.process.kill()
    with pytest.raises(RunError, match="the process that searches the map has ended"):
        aside.router.find_corners(GOAL, START)


def test_ticks_commands_and_a_stop_go_on_while_every_search_hangs(out, probe):
    routes = probe.collect(Path, "/route", latched=True)
    setpoints = probe.collect(PoseStamped, "/agent_4/setpoint")
    commands, stop = probe.collect(Twist, "/agent_4/cmd_vel"), probe.create_client(Trigger, "/stop")
    with Swarm("building", out, "--robots", "simulated", "--processes", 1) as swarm:
        swarm.reach(2)
        probe.spin_until(lambda: commands, "the controllers")
        searchers = [p for p in swarm.nodes() if "msrpa_ros.process.searcher" in p.cmdline()]
        assert len(searchers) == 3  # the clock's, the monitor's and the controllers'
        for searcher in searchers:
            searcher.suspend()
        goals = probe.connected(PoseStamped, "/goal_pose")
        goals.publish(pose(*GOAL))
        goals.publish(pose(18, 2))
        swarm.says("refused the goal (18, 2), which cannot be reached")
        setpoints.clear()
        commands.clear()
        probe.spin_until(lambda: len(setpoints) > 4 and len(commands) > 20, "the run to go on")
        assert all(len(r.poses) == 2 for r in routes) and len(set(map(position, setpoints))) == 1
        probe.spin_until(stop.service_is_ready, "the service")
        probe.spin_until(
            lambda: probe.ask(lambda: stop.call_async(Trigger.Request())).success, "it"
        )

        for searcher in searchers:
            searcher.resume()
        (route,) = probe.spin_until(lambda: [r for r in routes if len(r.poses) > 2], "the route")
        assert swarm.stop() == 0
        wait_until(lambda: not any(map(alive, searchers)), "the searchers to end")
    corners = load_scenario("building").reference.router.find_corners(START, GOAL)
    assert [position(at)[:2] for at in route.poses] == [START, *corners, GOAL]
    assert route.header.frame_id == "map" and swarm.summary["route"][-1] == list(GOAL)
