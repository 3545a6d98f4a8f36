"""Tests swarms on DDS whose processes hang, die and come back.

test_restarts.py tests the rules for that, in memory.
"""

import signal
import time
from itertools import pairwise

from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped

from msrpa_ros.msg import Ack, Tick
from support.probe import probing
from support.swarm import Swarm, read_states, wait_until


def is_stale(diagnostics, agent):
    statuses = diagnostics[-1].status if diagnostics else []
    return any(s.hardware_id == f"/{agent}" and s.level == s.STALE for s in statuses)


def await_rediscovery(probe, diagnostics, agent):
    """Wait until a restarted agent hears all its inputs, and the monitor hears it."""
    acks = probe.collect(Ack, "/ack")

    def rediscovered():
        ready = any(ack.member == agent and ack.ready for ack in acks)
        return ready and not is_stale(diagnostics, agent)

    probe.spin_until(rediscovered, f"{agent} to rejoin")


def test_a_follower_a_leader_and_the_clock_are_killed_and_restarted(small, out, probe, keys):
    diagnostics = probe.collect(DiagnosticArray, "/diagnostics")
    with Swarm(small(rate=8, timeouts={"step": 1}), out, "--keys", keys) as swarm:
        swarm.reach(2)
        for agent in ("agent_5", "agent_1"):
            restart = swarm.kill(f"{agent}.agent")
            probe.spin_until(lambda a=agent: is_stale(diagnostics, a), f"{agent} to be missed")
            restart()
            await_rediscovery(probe, diagnostics, agent)
            back = swarm.period
            swarm.reach(back + 4)
            assert read_states(out)[agent[-1]][back + 3] == (back + 3,)
            assert swarm.errors[back + 3] == swarm.errors[back + 4] == 0

        restart = swarm.kill("clock")
        swarm.says("agent_6.agent: no tick for 1 s")
        probe.spin_until(
            lambda: "clock node is dead" in diagnostics[-1].status[0].message, "diagnostics"
        )
        ticks, held = probe.collect(Tick, "/tick"), swarm.period
        restart()
        resumed = probe.spin_until(lambda: [t.period for t in ticks if t.step], "the clock")[0]
        # DDS may take seconds longer to connect one member than another, and the clock goes on.
        for member in ("monitor", *(f"agent_{number}.agent" for number in range(1, 7))):
            swarm.says(f"{member}: the clock node is back")
        later = probe.collect(Tick, "/tick")  # the monitor's count may lag
        back = probe.spin_until(lambda: later, "the present period")[0].period
        swarm.reach(back + 4)
        # With too few witnesses it goes by its own record, which may be a period behind.
        assert resumed > held - ("although some are missing" in swarm.output)
        assert swarm.errors[back + 3] == swarm.errors[back + 4] == 0
        assert swarm.stop() == 0
    assert (swarm.summary["deceived"], swarm.summary["suspects"]) == (0, [])
    for agent, states in read_states(out).items():
        path = [x for period, (x,) in states.items() if period]
        assert all(before <= after for before, after in pairwise(path)), agent


def test_respawn_restarts_a_steered_clock_where_it_was(small, out, probe):
    scenario = small(reference={"kind": "goal", "start": [0, 0], "speed": 1}, initial="reference")
    with Swarm(scenario, out, "--respawn", "--processes", 1) as swarm:
        goal = PoseStamped()
        goal.pose.position.x = 1e6
        probe.connected(PoseStamped, "/goal_pose").publish(goal)
        wait_until(lambda: max(read_states(out).get("6", {0: (0,)}).values())[0] > 3, "a move")
        swarm.kill("clock")
        swarm.says("resuming at period")
        swarm.reach(swarm.period + 10)
        assert swarm.stop() == 0
    path = [x for x, _ in read_states(out)["1"].values()]
    assert path == sorted(path) and path[-1] > path[-4] and swarm.summary["deceived"] == 0


def test_a_run_fails_when_the_clock_stays_dead(small, out):
    # The timeout also bounds the start, so it leaves room for several rounds of discovery.
    with Swarm(small(periods=10**6, timeouts={"clock": 12}), out, "--processes", 1) as swarm:
        swarm.reach(1)
        swarm.kill("clock")
        assert swarm.wait() == 1 and "heard no clock for 12 s" in swarm.output
    assert swarm.summary["periods"] >= 1


def test_a_stalled_monitor_blames_nobody(small, out):
    # Lockstep, so that no agent misses a period however busy the machine is; and so fast, that
    # more reports are sent meanwhile than DDS keeps.
    with Swarm(small(rate=0), out, "--processes", 1) as swarm, probing() as probe:
        ticks = probe.collect(Tick, "/tick")
        swarm.reach(2)
        monitor = swarm.node("monitor")
        monitor.send_signal(signal.SIGSTOP)
        stalled, since = swarm.period, time.monotonic()
        probe.spin_until(
            lambda: ticks and ticks[-1].period > stalled + 400 and time.monotonic() > since + 2,
            "the swarm to go on",
        )
        monitor.send_signal(signal.SIGCONT)
        swarm.reach(ticks[-1].period + 20)
        assert swarm.stop() == 0
    assert (swarm.summary["missed"], swarm.summary["absent"]) == (0, [])
