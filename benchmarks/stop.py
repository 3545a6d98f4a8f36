"""How long a stop takes: from the call until every robot's `cmd_vel` is zero, and the answer.

The 14 simulated robots of `formation` drive, with keys and `confine`, in each timing.
"""

import statistics
import time
from functools import partial

from geometry_msgs.msg import Twist
from harness import benchmark, judge
from std_srvs.srv import Trigger

from msrpa_ros import keygen, load_scenario
from support.probe import Probe, probing
from support.swarm import Swarm

SCENARIO, STOPS = "formation", 10


def call(probe: Probe, client: object) -> bool:
    answer = client.call_async(Trigger.Request())
    probe.spin_until(answer.done, "an answer")
    return answer.result().success


def measure(probe: Probe) -> list[tuple[float, float]]:
    """Return, for each stop, the seconds until the last robot's first zero, and the answer."""
    names, zero_since = load_scenario(SCENARIO).names.values(), {}

    def note(name: str, command: Twist) -> None:
        if command == Twist():
            zero_since.setdefault(name, time.monotonic())
        else:
            zero_since.pop(name, None)

    for name in names:
        zero_since[name] = 0.0
        probe.create_subscription(Twist, f"/{name}/cmd_vel", partial(note, name), 10)
    stop, resume = (probe.create_client(Trigger, name) for name in ("/stop", "/resume"))
    probe.spin_until(lambda: stop.service_is_ready() and resume.service_is_ready(), "the services")
    times = []
    for _ in range(STOPS):
        probe.spin_until(lambda: len(zero_since) <= 2, "the robots to drive")
        called = time.monotonic()
        assert call(probe, stop), "a robot has not confirmed"
        answered = time.monotonic()
        probe.spin_until(lambda: len(zero_since) == len(names), "the robots to stand")
        times.append((max(zero_since.values()) - called, answered - called))
        assert call(probe, resume)
    return times


if __name__ == "__main__":
    with benchmark() as scratch:
        keygen(SCENARIO, keys := scratch())
        for timing in ("lockstep", "realtime", "clockless"):
            options = ("--timing", timing, "--keys", keys, "--confine", "--robots", "simulated")
            with Swarm(SCENARIO, scratch(), *options, "--periods", 0), probing() as probe:
                zeros, answers = zip(*measure(probe), strict=True)
            print(
                f"{timing}: zero after {statistics.median(zeros):.3f} s, "
                f"the answer after {statistics.median(answers):.3f} s (medians)"
            )
            judge(f"{timing}: seconds until the last zero, at worst", max(zeros), most=0.3)
