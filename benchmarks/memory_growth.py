"""Resident memory late in a run without end, against early in it: viewed, and flooded."""

from pathlib import Path

from harness import benchmark, judge
from visualization_msgs.msg import MarkerArray

from support.probe import probing
from support.swarm import Swarm, wait_until


def growth(scenario: str, out: Path, early: int, late: int, *options: object) -> float:
    with probing() as probe, Swarm(scenario, out, "--periods", 0, *options) as swarm:
        probe.create_subscription(MarkerArray, "markers", lambda _: None, 1, raw=True)
        sizes = []
        for period in (early, late):
            wait_until(lambda p=period: swarm.period >= p, f"period {period}", 600, poll=1)
            sizes.append(sum(node.memory_info().rss for node in swarm.nodes()) / 1e6)
        assert swarm.stop() == 0 and swarm.summary["deceived"] == 0
    print(f"{sizes[0]:.1f} MB at period {early}, {sizes[1]:.1f} MB at period {late}")
    return sizes[1] / sizes[0]


if __name__ == "__main__":
    with benchmark() as scratch:
        options = ("--rate", 0, "--processes", 2, "--record")
        judge("viewed, recorded", growth("formation", scratch(), 200, 1200, *options), most=1.02)
        options = ("--adversaries", "4:flood,11:flood", "--timing", "realtime", "--eta", 1)
        judge("flooded", growth("paper_unbounded", scratch(), 100, 500, *options), most=1.02)
