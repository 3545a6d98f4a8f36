"""What must hold of a formation, whichever way it was started."""

import math
from collections import defaultdict
from itertools import pairwise

import numpy as np
from geometry_msgs.msg import PoseStamped

from msrpa_ros import check
from support.probe import position
from support.swarm import read_csv, read_states, read_summary

#: Metres within which a robot passes 95% of its setpoints, once no other has been within
#: ELBOW_ROOM of its centre for SETTLING seconds. Neighbours in `formation` are 0.67 m apart.
PASSED, ELBOW_ROOM, SETTLING = 0.03, 0.55, 3.0


def watch_formation(probe, scenario, agents, until):
    """Monitor some honest agents from the start to the period `until`, and judge them."""
    setpoints = {a: probe.collect(PoseStamped, f"/agent_{a}/setpoint") for a in agents}
    probe.spin_until(lambda: min(map(len, setpoints.values())) >= until, f"period {until}")

    converged = check(scenario).periods_to_converge
    for agent, messages in setpoints.items():
        path, (dx, dy) = list(map(position, messages)), scenario.offset(agent)
        places = [(x + dx, y + dy, 0.0) for x, y in map(scenario.reference, range(2 * until))]
        missed = places.index(path[converged]) - converged - 1  # setpoints before we listened
        assert (
            0 <= missed < until and path[converged:] == places[missed + 1 :][converged : len(path)]
        )
        assert max(math.dist(a, b) for a, b in pairwise(path)) <= scenario.input_bound + 1e-12
        assert {message.header.frame_id for message in messages} == {"map"}


def assert_places_kept(folder, scenario):
    """Check in a run's results that no robots touched, and that free ones kept their places."""
    summary = read_summary(folder)
    assert summary["contacts"] == []
    frames = defaultdict(dict)
    for row in read_csv(folder / "robots.csv"):
        frames[float(row["time"])][row["agent"]] = complex(float(row["x"]), float(row["y"]))
    names = list(map(str, scenario.agents))
    times = np.array([time for time, frame in frames.items() if len(frame) == len(names)])
    paths = np.array([[frames[time][name] for time in times] for name in names])
    states = read_states(folder, "leader") | read_states(folder, "follower")
    recorded = int(times[-1] * summary["updates_per_second"])  # the paths end with this period

    misses = []
    for name, periods in states.items():
        index = names.index(name)
        path, offset = paths[index], complex(*scenario.offset(scenario.agents[index]))
        crowded = times[np.abs(np.delete(paths, index, 0) - path).min(0) < ELBOW_ROOM]
        steps, settled = np.diff(path) + 1e-12, math.inf
        for period in range(check(scenario).periods_to_converge, min(max(periods), recorded) - 4):
            away = complex(*periods[period]) + offset - path[:-1]
            gaps = np.abs(away - steps * np.clip((away / steps).real, 0, 1))
            passing = times[gaps.argmin()]
            if gaps.min() < PASSED:  # it has come from its start
                settled = min(settled, passing)
            if (
                passing > settled + 1
                and not ((passing - SETTLING < crowded) & (crowded < passing + 1)).any()
            ):
                misses.append(gaps.min())
    assert len(misses) > 60 and np.quantile(misses, 0.95) < PASSED, sorted(misses)
