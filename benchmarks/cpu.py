"""What simulated robots cost in CPU and memory, beside another commit: benchmarks/cpu.py COMMIT

First `formation` runs whole, with its 14 robots. Then four of them run on simulated time, under a
/clock of 40 and of 1,000 messages a second, which is what Gazebo sends. The publisher of /clock is
not counted.
"""

import resource
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import psutil
from harness import benchmark, environment_of, judge, medians
from rosgraph_msgs.msg import Clock

from msrpa_ros import load_scenario, save_scenario
from support.probe import probing
from support.swarm import Swarm, memory, wait_until

FOUR = {"graph": {"kind": "complete", "n": 4}, "leaders": [1, 2, 3], "f": 1, "adversaries": "none"}


def spent(swarm: Swarm, first: int, last: int, scenario_seconds: float) -> float:
    """Return the nodes' CPU seconds for each of the scenario's, between two periods."""
    readings = []
    for period in (first, last):
        wait_until(lambda p=period: swarm.period >= p, f"period {period}", poll=0.1)
        readings.append(sum(sum(node.cpu_times()[:2]) for node in swarm.nodes()))
    return (readings[1] - readings[0]) / ((last - first) * scenario_seconds)


def formation(out: Path, env: dict[str, str] | None, processes: int = 0) -> tuple[float, ...]:
    """Return the CPU seconds of the whole run, the cores in use in mid-run, and the MB."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    with Swarm(
        "formation", out, "--robots", "simulated", "--processes", processes, env=env
    ) as swarm:
        cores = spent(swarm, 20, 150, load_scenario("formation").period_length)
        size = memory([psutil.Process(swarm.process.pid), *swarm.nodes()])
        assert swarm.wait() == 0 and not swarm.summary["contacts"]
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, cores, size


@contextmanager
def clock_at(rate: int) -> Iterator[None]:
    """Publish /clock at the speed of real time."""

    def publish() -> None:
        message, started, count = Clock(), time.monotonic(), 0
        while not over.is_set():
            count += 1
            time.sleep(max(started + count / rate - time.monotonic(), 0))
            message.clock.sec, message.clock.nanosec = divmod(count * 10**9 // rate, 10**9)
            publisher.publish(message)

    with probing() as probe:
        publisher, over = probe.create_publisher(Clock, "/clock", 10), threading.Event()
        (thread := threading.Thread(target=publish)).start()
        try:
            yield
        finally:
            over.set()
            thread.join()


def four_robots(out: Path, env: dict[str, str] | None, rate: int) -> tuple[float]:
    scenario = load_scenario("formation", **FOUR, periods=0)
    save_scenario(scenario, file := out.with_suffix(".yaml"))
    options = ("--robots", "simulated", "--use-sim-time")
    with clock_at(rate), Swarm(file, out, *options, env=env) as swarm:
        return (spent(swarm, 12, 72, scenario.period_length),)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    with benchmark() as scratch:
        trees = {sys.argv[1]: environment_of(sys.argv[1], scratch()), "now": None}
        runs = {name: lambda e=env: formation(scratch(), e) for name, env in trees.items()}
        runs["now, with a process for each agent"] = lambda: formation(
            scratch(), None, processes=14
        )
        found = medians(runs)
        for name, (whole, cores, size) in found.items():
            print(f"formation, {name}: {whole:.1f} CPU seconds, {cores:.2f} cores, {size:.0f} MB")
        whole, cores, size = (
            now / then for then, now in zip(found[sys.argv[1]], found["now"], strict=True)
        )
        judge("CPU of the whole run", whole, most=0.65)
        judge("CPU in mid-run", cores, most=0.65)
        judge("memory", size, most=1)

        def measure(name: str, rate: int) -> tuple[float]:
            return four_robots(scratch(), trees[name], rate)

        found = medians({f"{n}, {r} Hz": partial(measure, n, r) for n in trees for r in (40, 1000)})
        for name, (cores,) in found.items():
            print(f"four robots, {name}: {cores:.3f} CPU seconds for each simulated one")
        judge("1,000 Hz against 40 Hz", found["now, 1000 Hz"][0] / found["now, 40 Hz"][0], most=1.3)
