"""Tests `timing: realtime` on DDS, where the clock node keeps its rate and waits for nobody."""

import re

from rosgraph_msgs.msg import Clock

from msrpa_ros.msg import AgentState, Tick
from support.swarm import Swarm, run_to_end


def test_a_value_crosses_every_layer_within_one_step(out):
    options = ("--timing", "realtime", "--eta", 1, "--rate", 2, "--periods", 6, "--processes", 2)
    summary = run_to_end("paper_unbounded", out, *options).summary
    assert (summary["converged_period"], summary["missed"], summary["suspects"]) == (1, 0, [1, 5])


def test_too_high_a_rate_misses_periods_moves_nobody_wrongly_and_suggests_another(out):
    """The run is long enough for a monitor that starts late to see some of it."""
    options = ("--timing", "realtime", "--eta", 1, "--rate", 5000, "--periods", 3000)
    swarm = run_to_end("paper_unbounded", out, *options, "--processes", 2)
    assert swarm.summary["missed"] > 0 and set(swarm.summary["suspects"]) <= {1, 5}
    assert swarm.summary["deceived"] == 0
    assert float(re.search(r"Missed .* try --rate ([\d.e+]+) ", swarm.output)[1]) < 5000


def test_simulated_time_paces_the_steps_and_stamps_the_states(small, out, probe):
    ticks, states = probe.collect(Tick, "/tick"), probe.collect(AgentState, "/agent_6/state")
    scenario = small(timing="realtime", eta=1, rate=0.01)  # 100 s a step
    with Swarm(scenario, out, "--use-sim-time", "--processes", 1) as swarm:
        time = probe.connected(Clock, "/clock")
        probe.spin_until(lambda: "waiting for /clock" in swarm.output, "the roll call")
        now = Clock()
        probe.create_timer(0.05, lambda: time.publish(now))
        for step in range(1, 100):
            now.clock.sec = 100 * step + 1
            # While time stands still the clock only repeats itself.
            probe.spin_until(lambda s=step: sum(t.step == s for t in ticks) >= 3, f"step {step}")
            assert max(tick.step for tick in ticks) == step
            stamps = {state.period: state.header.stamp.sec for state in states if state.period}
            if len(stamps) >= 3:
                break
        assert swarm.stop() == 0
    assert len(stamps) >= 3 and stamps == {period: 100 * (period + 1) + 1 for period in stamps}
    assert swarm.summary["converged_period"] == 1
