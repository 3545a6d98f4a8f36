"""Random swarms under random faults. support/checks.py has what must hold in every one."""

import math
import random
from functools import partial

from msrpa_ros import RunError, make_scenario
from msrpa_ros.members.messages import MONITOR
from msrpa_ros.members.swarm_state import Record
from msrpa_ros.protocol.adversaries import BUILT_IN
from support.checks import NOTICED, Referee, assert_nothing_false, assert_recovery, honest
from support.cluster import DISCOVERY, OPERATOR, QUICK_KEYS, Cluster, Host
from support.mischief import boast, lie_in_every_way, replay

TIMINGS = ("lockstep", "realtime", "clockless")
FAULTS = ("delay", "loss", "partition", "stall", "restart", "new address", "relaunch")
FAULTS += ("jump", "stop", "stop", "replay", "second supervisor", "suspend", "edited scenario")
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
#: The name of a second supervisor's process.
SPARE = "spare"
#: How far a `goal` reference moves in a period.
_LEAP = 10.0
#: Seconds in which every member that is stopped reports that.
_REPORTED = 0.6
_LIARS = [kind for kind in BUILT_IN if kind != "flood"] + [{"kind": "flood", "count": 3}]


def small_swarm(**keys):
    """Return the scenario SMALL, with `keys` in place of its settings."""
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
        "goal": {"kind": "goal", "start": [0, 0], "speed": _LEAP},
    }
    bound = {"input_bound": 4 * references[reference]["speed"]} if rng.random() < 0.5 else {}
    return make_scenario(
        **bound,
        initial="reference",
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
        timeouts={"step": 0.5, "discovery": 8},
    )


def skewed_hosts(rng, scenario):
    """Return clocks that stay within the skew that `check` states, for a minute's drift."""
    drift = 1e-4
    spread = scenario.max_skew / 2 - 60 * drift
    names = [*scenario.names.values(), MONITOR, OPERATOR]
    return {name: Host(rng.uniform(-spread, spread), rng.uniform(-drift, drift)) for name in names}


def play(seed, timings=TIMINGS, keys=QUICK_KEYS):
    """Play one seeded schedule of faults, and assert all that must hold."""
    rng = random.Random(seed)
    scenario = random_scenario(rng, rng.choice(timings))
    hosts = skewed_hosts(rng, scenario) if scenario.clockless else None
    cluster = Cluster(scenario, seed, keys, hosts)
    referee = Referee(cluster)
    cluster.may_give_way = partial(_may_give_way, cluster, referee)
    try:
        _get_under_way(rng, cluster, referee)
        end_new_lies = lie_in_every_way(rng, cluster)
        faults = rng.choices(FAULTS, k=rng.randint(1, 4))
        cluster.run(max(_plan(fault, rng, cluster, referee) for fault in faults) + 1e-3)
        end_new_lies()
        for name in cluster.nodes.keys() - cluster.processes.keys() - {SPARE}:  # it gave way
            cluster.start(name)
        for pause in (_REPORTED, 0):  # meanwhile, the supervisor may notice that it was cut off
            cluster.run_until(lambda: _all_have_answered(cluster), "the roll call", NOTICED)
            cluster.run(pause)
        assert referee.resume()[0]
        if scenario.steered and not cluster.supervisor.state.record.orders:  # nobody remembers
            cluster.steer(0.0)
            cluster.run_until(lambda: cluster.supervisor.state.record.orders, "an order", NOTICED)
        assert_recovery(cluster)
    except RunError as error:
        raise AssertionError(f"a member exited: {error}") from error
    assert_nothing_false(cluster)
    cluster.judged()  # which must survive the liar's reports too
    return cluster


def _get_under_way(rng, cluster, referee):
    """Bring the swarm far from its start and from an old goal, where it then must not return."""
    scenario = cluster.scenario
    agents = scenario.list_agents("leader") + scenario.list_agents("follower")

    def beyond(x):
        return all((path := cluster.setpoints(agent)) and path[-1] >= x for agent in agents)

    if scenario.steered:
        cluster.steer(-_LEAP)
        cluster.run_until(lambda: -_LEAP in cluster.setpoints(agents[0]), "the old goal")
        referee.highest = rng.choice([2 * _LEAP, 1e6])  # it parks, or it keeps moving
        cluster.steer(referee.highest)
        cluster.run_until(lambda: beyond(2 * _LEAP), "the new goal")
        referee.lowest = _LEAP
    else:
        cluster.run_until(lambda: beyond(4), "the start")
        referee.lowest, referee.highest = 2, 500


def _all_have_answered(cluster):
    """Tell whether the supervisor has heard every member, so that no memory can yet stop it."""
    supervisor, names = cluster.supervisor, (MONITOR, *honest(cluster.scenario))
    schedules = [cluster.processes[name].member.schedule for name in names]
    run = cluster.sent["/directive"][-1].run
    back = all(schedule.informed and schedule.run == run for schedule in schedules)
    boasters = [name for name, its in cluster.forgers.items() if getattr(its, "func", 0) is boast]
    everyone = supervisor.heard.keys() >= {*names, *boasters}
    return not supervisor.state.calling and supervisor.in_reach and everyone and back


def _plan(fault, rng, cluster, referee):
    """Schedule a fault, and return the seconds until it is over."""
    begins, lasts = 2 * rng.random(), rng.uniform(0.1, 2)
    names = [name for name in cluster.nodes if name != SPARE]
    victims, ends = rng.sample(names, rng.randint(1, 3)), begins + lasts

    def call(method):
        if cluster.supervising in cluster.processes:
            method()

    def kill(name):
        cluster.kill(name)
        if fault in ("relaunch", "edited scenario"):
            cluster.guards.pop(name, None)
            referee.excuse_leap(name)
            if name == cluster.supervising:
                cluster.record = Record()
        referee.look_for_memory()

    def start(name):
        kill(name)
        cluster.start(name)

    if fault in ("delay", "loss", "partition"):
        bad = {"delay": rng.uniform(0, 0.4), "loss": rng.random(), "partition": set(victims)}[fault]
        attribute = "island" if fault == "partition" else fault
        cluster.after(begins, setattr, cluster, attribute, bad)
        cluster.after(ends, setattr, cluster, attribute, type(bad)())
        return ends + (bad if fault == "delay" else 0.25 if fault == "loss" else 0)
    if fault == "stop":
        if rng.random() < 0.3:
            cluster.after(begins / 2, cluster.press)
        else:
            cluster.after(begins / 2, call, referee.stop)
        if rng.random() < 0.4:
            cluster.after(ends, call, referee.resume)
        return ends
    if fault == "replay":
        for _ in range(40):
            cluster.after(rng.uniform(begins, ends + 2), replay, rng, cluster)
        return ends + 2
    if fault == "jump":
        # Enough wrong clocks can place a restarted agent, and a bound makes the way back long.
        far = [] if cluster.scenario.input_bound and not cluster.scenario.steered else [3600, 3e7]
        seconds = rng.choice([-1, 1]) * rng.choice([1, 12, *far])
        if cluster.scenario.clockless and not cluster.scenario.steered:
            _allow_for_wrong_clocks(cluster, referee, victims)
        for name in victims:
            cluster.after(begins, jump, cluster, name, seconds)
            cluster.after(begins + 2 * lasts, jump, cluster, name, -seconds)
        return begins + 2 * lasts + 2.5 * cluster.scenario.clockless  # it must last to be followed
    if fault == "suspend":
        for name in victims:
            cluster.after(begins, cluster.suspend, name, 2 * lasts)
        return begins + 2 * lasts + 2.5 * cluster.scenario.clockless
    if fault == "second supervisor":
        return _add_a_spare(rng, cluster, referee, begins, 2 * lasts)
    if fault == "edited scenario":
        parameters = cluster.nodes[cluster.supervising].parameters
        for when, fingerprint in ((begins, "edited"), (ends, parameters["fingerprint"])):
            cluster.after(when, parameters.__setitem__, "fingerprint", fingerprint)
            cluster.after(when, start, cluster.supervising)
        return ends + DISCOVERY
    if fault in ("relaunch", "new address"):  # of the base, with some agents
        victims = [cluster.supervising, MONITOR, *rng.sample(names, rng.randrange(len(names)))]
    for name in dict.fromkeys(victims):
        if fault == "stall":
            cluster.after(begins, cluster.stall, name, lasts)
        else:
            cluster.after(begins, kill, name)
            cluster.after(ends, start, name)
    return ends + DISCOVERY * (fault != "stall")


def _add_a_spare(rng, cluster, referee, begins, lasts):
    """Start a second supervisor, mostly while the first is cut off. It may stop the swarm."""
    cluster.nodes[SPARE] = cluster.nodes[cluster.supervising]

    def stop():
        if spare := cluster.processes.get(SPARE):
            cluster.call("stop", spare.name)

    if rng.random() < 0.8:
        cluster.after(begins, setattr, cluster, "island", {cluster.supervising, MONITOR})
        cluster.after(begins + lasts, setattr, cluster, "island", set())
    cluster.after(begins, cluster.start, SPARE)
    if rng.random() < 0.5:
        cluster.after(begins + lasts * rng.random(), stop)
    cluster.after(begins + lasts + 1, cluster.kill, SPARE)
    return begins + lasts + 1 + DISCOVERY


def _may_give_way(cluster, referee, process):
    """Tell whether a process that was refused may exit without failing the test.

    The younger of two supervisors may, and so may a newcomer that an edited clock node refuses.
    """
    if process.name == cluster.supervising:  # the spare cannot read its record
        referee.record_counts = False
        referee.look_for_memory()
    if process.name in (cluster.supervising, SPARE):
        return {cluster.supervising, SPARE} <= set(cluster.starts)
    edited = any(tick.scenario == "edited" for tick in cluster.sent["/tick"])
    return edited and not process.member.schedule.period


def _allow_for_wrong_clocks(cluster, referee, victims):
    """Have the referee allow any setpoint once more than f hosts have had the wrong time.

    So many wrong clocks may confirm each other, and shift a script along its path.
    """
    referee.wrong_clocks.update(victims)
    if len(referee.wrong_clocks) > cluster.scenario.f:
        referee.lowest, referee.highest = -math.inf, math.inf


def jump(cluster, name, seconds):
    """Set the wall clock of a member's host forward by `seconds`, or back if they are negative."""
    cluster.hosts[name].skew += seconds
