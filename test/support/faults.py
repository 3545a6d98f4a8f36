"""Random swarms under random faults, and what must hold of every one.

- No honest follower accepts a false value, and no honest agent is a suspect.
- Liars choose neither the period nor the goal of a restarted clock.
- The end of the last fault is *noticed* once every agent has begun a step of the live run that
  began after it. That takes at most NOTICED seconds, and RECOVERY periods later all track again.
"""

import random
from collections import defaultdict

from msrpa_ros import make_scenario
from msrpa_ros.members.messages import CLOCK, MONITOR, Ack
from msrpa_ros.protocol.adversaries import BUILT_IN
from msrpa_ros.protocol.values import within
from support.cluster import DISCOVERY, OPERATOR, START, Cluster, Host

RECOVERY, NOTICED = 3, 6.0
TIMINGS = ("lockstep", "realtime", "clockless")
FAULTS = ("delay", "loss", "partition", "stall", "restart", "relaunch", "jump")
FALSE_GOAL = (-777.0,)
LINE = {"kind": "waypoints", "points": [0, 1e9], "speed": 1}
#: Three leaders, three followers, and a reference that is the period's number.
SMALL = {
    "graph": {"kind": "complete", "n": 6},
    "leaders": [1, 2, 3],
    "f": 1,
    "eta": 2,
    "rate": 20,
    "periods": 0,
    "reference": LINE,
}
_LONG = 1000
_LIARS = [kind for kind in BUILT_IN if kind != "flood"] + [{"kind": "flood", "count": 3}]


def small_swarm(**keys):
    return make_scenario(**SMALL | keys)


def random_scenario(rng, timing):
    """Return a small swarm that is inside the guarantee, with one liar."""
    reference = rng.choice(["script", "script", "goal", "noise"])
    leaders = list(range(1, 5 if reference == "noise" else 4))
    agents, edges = list(leaders), []
    for follower in range(len(leaders) + 1, len(leaders) + rng.randint(2, 3) + 1):
        edges += [(sender, follower) for sender in rng.sample(agents, len(leaders))]
        agents.append(follower)
    references = {
        "script": LINE,
        "noise": LINE | {"noise": 0.125},
        "goal": {"kind": "goal", "start": [0], "speed": 1},
    }
    return make_scenario(
        graph={"kind": "edges", "edges": edges, "directed": rng.random() < 0.7},
        leaders=leaders,
        f=1,
        eta="auto" if timing == "lockstep" else rng.randint(1, 2),
        timing=timing,
        rate=10 if timing == "lockstep" else 4,
        periods=0,
        seed=rng.getrandbits(32),
        reference=references[reference],
        adversaries={rng.choice(agents): rng.choice(_LIARS)},
        timeouts={"step": 0.5, "discovery": 3.5},
    )


def skewed_hosts(rng, scenario):
    """Return clocks that stay within the skew that `check` states, for a minute's drift."""
    drift = 1e-4
    spread = scenario.max_skew / 2 - 60 * drift
    names = [*scenario.names.values(), MONITOR, OPERATOR]
    return {name: Host(rng.uniform(-spread, spread), rng.uniform(-drift, drift)) for name in names}


def play(seed, timings=TIMINGS, keys=""):
    """Play one seeded schedule of faults, and assert all of the above."""
    rng = random.Random(seed)
    scenario = random_scenario(rng, rng.choice(timings))
    hosts = skewed_hosts(rng, scenario) if scenario.clockless else None
    cluster = Cluster(scenario, seed, keys, hosts)
    for liar in scenario.adversaries:
        cluster.forgers[scenario.names[liar]] = boast
    if rng.random() < 0.5:  # the swarm has been running for long
        cluster.forgers[MONITOR] = lambda ack: (
            ack._replace(period=_LONG) if type(ack) is Ack else ack
        )
    cluster.run_until(lambda: _steps(cluster), "the start")
    cluster.forgers.pop(MONITOR, None)
    cluster.run(START / 2)
    if scenario.steered:
        cluster.steer(1000.0)
    ends = [_plan_fault(rng, cluster) for _ in range(rng.randint(1, 3))]
    cluster.run(max(ends) + 1e-3)
    _assert_recovery(cluster)
    assert_nothing_false(cluster)
    return cluster


def boast(message):
    """Tell a restarted clock of a period and a goal that never were."""
    if type(message) is not Ack:
        return message
    return message._replace(period=10**6, reference=FALSE_GOAL, goal=FALSE_GOAL)


def _plan_fault(rng, cluster):
    """Schedule a fault, and return the seconds until it is over."""
    fault, begins, lasts = rng.choice(FAULTS), rng.random(), rng.uniform(0.1, 2)
    names = list(cluster.nodes)
    victims, ends = rng.sample(names, rng.randint(1, 3)), begins + lasts
    if fault in ("delay", "loss", "partition"):
        bad = {"delay": rng.uniform(0, 0.4), "loss": rng.random(), "partition": set(victims)}[fault]
        attribute = "island" if fault == "partition" else fault
        cluster.after(begins, setattr, cluster, attribute, bad)
        cluster.after(ends, setattr, cluster, attribute, type(bad)())
        return ends + (bad if fault == "delay" else 0.25 if fault == "loss" else 0)
    if fault == "relaunch":
        agents = rng.sample(names, rng.randrange(len(names)))  # those on the clock's host
        victims = [name for name in names if name in (CLOCK, MONITOR, OPERATOR, *agents)]
    for name in victims:
        if fault == "stall":
            cluster.after(begins, cluster.stall, name, lasts)
        elif fault == "jump":
            seconds = rng.choice([-1, 1]) * rng.choice([1, 12, 3600, 3e7])
            cluster.after(begins, jump, cluster, name, seconds)
            cluster.after(ends, _set_right, cluster, name, seconds, cluster.time + begins)
        else:
            cluster.after(begins, cluster.kill, name)
            cluster.after(ends, cluster.start, name)
    return ends + DISCOVERY * (fault in ("restart", "relaunch"))


def jump(cluster, name, seconds):
    cluster.hosts[name].skew += seconds


def _set_right(cluster, name, seconds, since):
    """One that began by the wrong clock, and has nobody to ask, says that it needs a restart."""
    jump(cluster, name, -seconds)
    process, inputs = cluster.processes.get(name), cluster.nodes[name].parameters.get("inputs")
    deaf = (
        cluster.scenario.clockless and inputs is not None and len(inputs) <= 2 * cluster.scenario.f
    )
    if deaf and process and process.connected_at > since - START:
        cluster.start(name)


def _steps(cluster):
    """Return the agents' latest steps, if all have begun."""
    schedules = [cluster.processes[n].member.schedule for n in cluster.scenario.names.values()]
    if all(schedule.tick.step for schedule in schedules):
        return [schedule.tick for schedule in schedules]
    return []


def _knows_the_order(cluster):
    """Tell whether the operator or a leader still has an order to repeat."""
    leaders = [cluster.processes[cluster.scenario.names[a]] for a in cluster.scenario.leaders]
    keepers = [cluster.processes[OPERATOR].member._orders, *(p.member._source for p in leaders)]
    return any(keeper.known for keeper in keepers)


def _assert_recovery(cluster):
    scenario, names = cluster.scenario, cluster.scenario.names.values()
    if scenario.steered and scenario.clockless and not _knows_the_order(cluster):
        return  # all who kept it were restarted together: the swarm is meant to hold
    ticks_before = len(cluster.sent["/tick"])
    ended = (cluster.time - START) * scenario.rate + 1

    def noticed():
        if scenario.clockless:
            step, ticks = (cluster.time - START) * scenario.rate + 1, map(cluster.tick_of, names)
            return all(tick.step > ended and abs(tick.step - step) <= 2 for tick in ticks)
        since = [tick for tick in cluster.sent["/tick"][ticks_before:] if tick.step]
        ticks = _steps(cluster)
        return (
            since
            and ticks
            and all(t.run == since[-1].run and t.step > since[0].step for t in ticks)
        )

    cluster.run_until(noticed, "the end of the faults to be noticed", NOTICED)
    first = max(tick.period for tick in _steps(cluster)) + RECOVERY
    marks = {agent: len(cluster.states(agent)) for agent in scenario.having("follower")}

    def reports(agent):
        return {state.period: state for state in cluster.states(agent)[marks[agent] :]}

    cluster.run_until(lambda: all(first + 1 in reports(a) for a in marks), "later periods", NOTICED)
    for agent in marks:
        for state in (reports(agent).get(period) for period in (first, first + 1)):
            assert state and state.accepted == state.value, f"{agent} does not track: {state}"


def assert_nothing_false(cluster):
    scenario = cluster.scenario
    honest = {scenario.names[a] for a in scenario.agents if a not in scenario.adversaries}
    truths = defaultdict(set)
    for leader in scenario.having("leader"):
        for vote in cluster.sent[f"/{scenario.names[leader]}/broadcast"]:
            truths[vote.period].add(vote.value)
    for agent in scenario.having("follower"):
        for state in cluster.states(agent):
            if state.accepted and scenario.steered:
                assert state.accepted in truths[state.period], f"{agent} accepted {state}"
            elif state.accepted:
                truth, noise = scenario.reference(state.period), scenario.reference.noise
                assert within(state.accepted, truth, noise), f"{agent} accepted {state}"
    if not scenario.steered:  # there, a restart may give one period two true values
        for _, reports in cluster.gathered:
            accused = {lie.agent for name in honest & set(reports) for lie in reports[name].lies}
            assert not accused & honest, f"{accused & honest} are suspected"
    for tick in cluster.sent["/tick"]:
        assert tick.period <= 2 * _LONG, f"liars chose {tick}"
    for tick in cluster.sent["/steering"]:
        assert FALSE_GOAL not in (tick.goal, tick.reference), f"liars chose {tick}"
    for agent in scenario.agents if scenario.clockless else ():
        periods = [state.period for state in cluster.states(agent) if state.period]
        restarted = cluster.starts[scenario.names[agent]] > 1
        assert restarted or periods == sorted(set(periods)), f"{agent} went back: {periods}"
