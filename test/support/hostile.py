"""A supervisor that says anything, validly signed, except a true `resume`; and wrong host times.

The guard alone must then see to it that no setpoint leaps, and none follows a stop that was heard.
"""

import math
import random
from functools import cache

from msrpa_ros import make_scenario
from msrpa_ros.members.messages import (
    CLOCK,
    MONITOR,
    Directive,
    Order,
    Resume,
    StampedPose,
    StopRequest,
    Tick,
)
from msrpa_ros.security.signer import hash_session
from support.cluster import OPERATOR, QUICK_KEYS, START, Cluster, Host, signer_for
from support.faults import TIMINGS, jump

BOUND = 0.1
_KINDS = {
    "goal": {"reference": {"kind": "goal", "start": [0, 0], "speed": 0.05}},
    "script": {"reference": {"kind": "circle", "radius": 40, "omega": 0.002}},
    "turning": {
        "reference": {"kind": "goal", "start": [0, 0], "speed": 0.05},
        "heading": "goal",
        "shapes": {"wide": {"kind": "line", "spacing": 3}},
    },
}
#: Seconds from one of the supervisor's messages to the next, on average.
_INTERVAL = 0.1


@cache
def _scenario(timing, kind, rule):
    return make_scenario(
        graph={"kind": "edges", "edges": [[1, 4], [2, 4], [3, 4]]},
        leaders=[1, 2, 3],
        f=1,
        eta=2 if timing == "lockstep" else 1,
        rate=10,
        periods=0,
        input_bound=BOUND,
        offsets={"kind": "line", "spacing": 1},
        timeouts={"step": 0.5},
        timing=timing,
        rule=rule,
        **_KINDS[kind],
    )


class _Supervisor:
    """A supervisor that sends random directives and ticks, validly signed.

    It admits every member and mostly makes sense, or nobody would listen to it.
    """

    def __init__(self, rng, cluster):
        self._rng, self._cluster, self._signer = rng, cluster, signer_for(QUICK_KEYS, CLOCK, ())
        self._run = next(iter(cluster.processes.values())).member.schedule.run or 1
        self._session = self._history = 1
        self._serial, self._step, self._orders = 0, 0, self._any_orders(0)
        #: What it says again and again: resumes that were true before the present stop.
        self.recorded = []

    def _any_place(self):
        rng, scenario = self._rng, self._cluster.scenario
        size = len(scenario.reference.position) if scenario.steered else 0
        scale = rng.choice([0.01, 1, 1, 50, 50, 1e6, 1e300 if rng.random() < 0.2 else 1])
        return tuple(rng.uniform(-scale, scale) for _ in range(size))

    def _any_orders(self, period):
        at = max(period + self._rng.choice([-1000, -5, 0, 2]), 0)
        return (Order(at, self._any_place(), self._any_place()),)

    def _send(self, topic, message, run):
        self._cluster.publish(topic, self._signer.sign(message, run))

    def resume(self, stops):
        """Add a true resume of these stops to those that are sent again and again."""
        self.recorded.append(Resume(stops))

    def speak(self):
        """Send a random directive, a resume and any ticks, and go on doing so."""
        rng, cluster, clockless = self._rng, self._cluster, self._cluster.scenario.clockless
        cluster.after(_INTERVAL * rng.random() * 2, self.speak)
        self._serial += 1
        self._step += rng.choice([1, 1, 1, 2, 2, 10_000])
        period = (self._step - 1) // cluster.scenario.eta + 1
        time = cluster.time - START + rng.choice([*cluster.hosts.values()]).skew
        if clockless:
            period = max(round(time * 10), 0)
        if rng.random() < 0.1:
            self._session, self._history = rng.getrandbits(63), rng.randint(1, 3)
        if rng.random() < 0.3:
            self._orders = self._any_orders(period)
        statuses = cluster.sent["/status"][-12:]
        answered = [hash_session(status.member, status.challenge) for status in statuses]
        answered += [n for report in cluster.sent["/stop_report"][-4:] for n in report.stops]
        stopped = "so it says" if rng.random() < 0.03 else ""
        state = self._history, rng.choice([0, period]), self._orders
        words = self._run, self._session, self._serial, tuple(answered), stopped, time, *state
        self._send("/directive", Directive(*words), self._run)
        self._send("/resumed", rng.choice([*self.recorded, Resume((0, rng.getrandbits(63)))]), 0)
        if not clockless:
            admitted = tuple(ack.session for ack in cluster.sent["/ack"][-12:])
            tick = Tick(period=period, step=self._step, run=self._run, serial=self._serial)
            tick = tick._replace(period=rng.choice([period] * 9 + [1]), admitted=admitted)
            self._send("/tick", tick, self._run)
            steering = tick._replace(reference=self._orders[0].origin, goal=self._orders[0].goal)
            self._send("/steering", steering, self._run)


def play(seed):
    """Play one seeded schedule. Return how many setpoints were held to the bound."""
    rng = random.Random(seed)
    timing = rng.choice(TIMINGS)
    rule = rng.choice(["msrpa", "wmsr"]) if timing == "lockstep" else "msrpa"
    scenario = _scenario(timing, rng.choice(list(_KINDS)), rule)
    names = list(scenario.names.values())
    skews = [rng.choice([0, 0, 0.05, -0.5, 30, 1e5]) for _ in range(2)]
    hosts = {name: Host(rng.choice(skews), rng.uniform(-0.01, 0.01)) for name in names}
    cluster = Cluster(scenario, seed, QUICK_KEYS, hosts, without=[CLOCK, OPERATOR, MONITOR])
    supervisor, last, stopped, moves = _Supervisor(rng, cluster), {}, set(), []

    def watch(process, _, message):
        if type(message) is StampedPose:
            assert process.name not in stopped, f"{process.name} moved after it heard a stop"
            moves.append(math.dist(message.position, last.get(process.name, message.position)))
            assert moves[-1] <= BOUND * (1 + 1e-6), f"{process.name} leapt by {moves[-1]}"
            last[process.name] = message.position

    def stop():
        """Only some hear it. They may pass it on."""
        numbered = StopRequest.from_reason("stop", rng.getrandbits(63))
        request = rng.choice([StopRequest("stop"), numbered])
        for name in rng.sample(names, rng.randint(1, len(names))):
            cluster.tell(name, "stop_request", request)
            stopped.add(name)

    cluster.watchers.append(watch)
    if rng.random() < 0.3:  # a stop that is truly resumed, so that there is something to replay
        stop()
        supervisor.resume(tuple(n for r in cluster.sent["/stop_report"] for n in r.stops))
        stopped.clear()
    supervisor.speak()
    for _ in range(rng.randint(0, 3)):
        seconds = rng.choice([-1, 1]) * rng.choice([0.3, 12, 3600])
        for name in rng.choice([names, [rng.choice(names)]]):
            cluster.after(2 * rng.random(), jump, cluster, name, seconds)
    for _ in range(rng.randint(0, 2)):
        cluster.after(rng.uniform(1, 5), cluster.start, rng.choice(names))
    cluster.run(rng.uniform(2, 4.5))
    stop()
    cluster.start(rng.choice(names))
    cluster.run(1.5)
    return sum(move > 0.99 * BOUND for move in moves)
