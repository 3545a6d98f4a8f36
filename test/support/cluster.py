"""A whole swarm in memory, clock and monitor included, on a network that fails from a seed.

It is wired by the plan's own remappings and put together by the nodes' own functions, so it drives
the very objects that run on ROS. Only the transport and the time are its own.
"""

import dataclasses
import hashlib
import heapq
import itertools
import math
import random
from collections import Counter, defaultdict
from pathlib import Path
from unittest import mock

from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.wiring import Wiring
from msrpa_ros.errors import RefusedError
from msrpa_ros.members import settings
from msrpa_ros.members.messages import (
    CLOCK,
    MONITOR,
    Header,
    Presence,
    StampedPose,
    StopReport,
    StopRequest,
    Text,
)
from msrpa_ros.members.monitor import Gathered
from msrpa_ros.members.ports import BEAT, Log, Now, Pace, Ports, Save, Send, Wake
from msrpa_ros.members.swarm_state import Record
from msrpa_ros.parameters import factories
from msrpa_ros.parameters.signers import load_signer
from msrpa_ros.protocol.values import pad
from msrpa_ros.scoring.reports import to_outcomes
from msrpa_ros.scoring.score import Scorer
from msrpa_ros.security.signer import Signer

OPERATOR = "operator"
#: The wall clocks' reading at time 0, in Unix seconds.
EPOCH = 1_800_000_000
#: Seconds from time 0 to the start of a clockless run.
START = 1.0
#: Seconds that a message takes, at most.
LATENCY = 0.01
#: Seconds that DDS takes to connect a new process, at most.
DISCOVERY = 0.3
#: In place of a folder of keys: signatures that are quick to make, and as good among friends.
QUICK_KEYS = "quick"

_KINDS = {
    "agent": (factories.make_agent, settings.AgentSettings),
    "clock": (factories.make_clock, settings.ClockSettings),
    "monitor": (factories.make_monitor, settings.MonitorSettings),
    "operator": (factories.make_operator, settings.OperatorSettings),
}


class _QuickKeys:
    """Stands in for a keyring, with a hash that is keyed by the signer's name."""

    def __init__(self, owner):
        self._owner = owner

    def sign(self, data, owner=None):
        return hashlib.blake2s(data, key=(owner or self._owner).encode()).digest()

    def verify(self, sender, data, signature):
        return 0 < len(sender) < 32 and signature == self.sign(data, sender)


def signer_for(folder, owner, senders):
    """Return a signer as `load_signer` does, but a quick one if `folder` is QUICK_KEYS."""
    if Path(folder).name == QUICK_KEYS:
        return Signer(_QuickKeys(owner), owner)
    return load_signer(folder, owner, senders)


@dataclasses.dataclass
class Host:
    """The clocks of the machine under one process, which outlast that process."""

    skew: float = 0.0
    drift: float = 0.0
    #: Seconds that it was suspended, which its steady clock has not counted.
    slept: float = 0.0

    def now(self, time):
        """Return what this host's clocks read at the cluster's true `time`."""
        steady = time * (1 + self.drift)
        return Now(1000 + steady - self.slept, EPOCH * 10**9 + round((steady + self.skew) * 1e9))


class Process:
    """One life of a member in the cluster, with the events that wait while it is stalled."""

    def __init__(self, name, ports, member, connected_at):
        self.name, self.ports, self.member, self.connected_at = name, ports, member, connected_at
        self.alive, self.stalled_until, self.wake_up = True, 0.0, None
        self.backlog = defaultdict(list)
        self.topics = {}


class Cluster:
    """Runs all members of a scenario in memory, in simulated time, with faults on request.

    `sent[topic]` has every message, `log` every line, and `gathered` the monitor's periods.
    `forgers[name](message)` may change what a process sends; with keys it is signed anew. Each of
    `watchers` is shown every message that is sent, with its process and topic.
    """

    def __init__(self, scenario, seed=0, keys="", hosts=None, without=()):
        self.scenario, self.rng, self.time = scenario, random.Random(seed), 0.0
        self.sent, self.log, self.gathered = defaultdict(list), [], []
        self.processes, self.forgers, self.starts = {}, {}, Counter()
        #: The supervisor's file, which is written at each of its beats, and when it asks.
        self.record, self.watchers = Record(), []
        #: Each agent's last guard, whose memory a restart finds in its file.
        self.guards = {}
        #: Tells whether a process that is refused may just exit. Otherwise the error is raised.
        self.may_give_way = lambda process: False
        self.supervising = OPERATOR if scenario.clockless else CLOCK
        self.hosts = defaultdict(Host, hosts or {})
        #: Faults of the network: the chance of a loss, extra seconds at most, who is cut off.
        self.loss, self.delay, self.island = 0.0, 0.0, set()
        self._queue, self._order = [], itertools.count()
        self._listeners, self._last_arrival = defaultdict(list), {}

        options = Options(keys=str(keys), start=EPOCH + START if scenario.clockless else 0.0)
        wiring = Wiring(scenario, options, Path("/nowhere"))
        self.nodes = {name: wiring.make_agent(agent) for agent, name in scenario.names.items()}
        self.nodes[MONITOR] = wiring.make_monitor()
        if not scenario.clockless:
            self.nodes[CLOCK] = wiring.make_clock()
        else:
            self.nodes[OPERATOR] = wiring.make_operator()
        for name in self.nodes:
            if name not in without:
                self.start(name)

    # Faults

    def start(self, name):
        """Start a member, or restart it with whatever its last process has saved."""
        self.kill(name)
        node, scenario = self.nodes[name], self.scenario
        make, kind = _KINDS[node.kind]
        given = kind(**{k: v for k, v in node.parameters.items() if k != "use_sim_time"})
        if name == MONITOR:
            scenario = dataclasses.replace(scenario, reference=scenario.copy_reference())
        ports = Ports(lambda topic: self._publishers(process.topics[topic]))
        arguments = ports, given, scenario if given.scenario else None, self.rng.getrandbits
        record = self.record if name == self.supervising else Record()
        with mock.patch.object(factories, "load_signer", signer_for):
            if node.kind in (CLOCK, OPERATOR):
                arguments = *arguments, record
            member = make(*arguments)
        if name == self.supervising:
            ports.on_beat.append(lambda: name == self.supervising and self._keep_record())
        process = Process(name, ports, member, self.time + self.rng.random() * DISCOVERY)
        for topic in (*ports.inputs, *ports.outputs):
            process.topics[topic] = node.remappings.get(topic, f"{node.namespace}/{topic}")
        for topic, port in ports.inputs.items():
            self._listeners[process.topics[topic]].append((process, port))
        self.processes[name] = process
        if node.kind == "agent":
            earlier, self.guards[name] = self.guards.get(name), member.guard
            if earlier:
                self._handle(process, member.guard.recall, earlier.memory)
        self.starts[name] += 1
        self.after(self.rng.random() * BEAT, self._repeat, process, BEAT, ports.beat)

    def relaunch(self, *names):
        """Start the named members again as a new launch does, without what they have saved."""
        if self.supervising in names:
            self.record = Record()
        for name in names:
            self.guards.pop(name, None)
            self.start(name)

    def kill(self, name):
        """End a member's process at once, if it has one."""
        if process := self.processes.pop(name, None):
            process.alive = False
            for topic, port in process.ports.inputs.items():
                self._listeners[process.topics[topic]].remove((process, port))

    def stall(self, name, seconds):
        """Keep a member from running for some seconds, while its messages queue up."""
        if process := self.processes.get(name):
            process.stalled_until = max(process.stalled_until, self.time + seconds)
            self.after(seconds, self._resume, process)

    def suspend(self, name, seconds):
        """Suspend a member's host for a while: it hears nothing, and its steady clock stops."""

        def wake(process):
            self.hosts[name].slept += seconds
            for port in process.ports.inputs.values():
                process.backlog.pop(port, None)

        if (process := self.processes.get(name)) and process.stalled_until <= self.time:
            self.after(seconds, wake, process)
            self.stall(name, seconds)

    def publish(self, topic, message):
        """Publish a message as an outsider, whom no fault touches."""
        for process, port in self._listeners[topic]:
            self.after(0, self._deliver, process, port, message)

    def tell(self, name, topic, message):
        """Hand a message to one process, at once."""
        process = self.processes[name]
        self._handle(process, process.ports.inputs[topic].handler, message)

    def steer(self, *goal, yaw=0.0):
        """Publish a goal with these coordinates on `goal_pose`."""
        turn = (0.0, 0.0, math.sin(yaw / 2), math.cos(yaw / 2))
        self.publish("/goal_pose", StampedPose(Header(), pad(goal), turn))

    def reshape(self, name):
        """Publish a shape's name on `shape`."""
        self.publish("/shape", Text(name))

    def press(self, reason="a button was pressed"):
        """Publish on `stop_request`, as a joystick does."""
        self.publish("/stop_request", StopRequest(reason))

    def call(self, service, name=None):
        """Call `stop` or `resume`, and return what the supervisor's method does."""
        answers, process = [], self.processes[name or self.supervising]
        method = getattr(process.member.supervisor, service)
        self._handle(process, lambda: answers.append(method()))
        return answers[0]

    # Time

    def after(self, seconds, action, *arguments):
        """Have `action(*arguments)` called this many simulated seconds from now."""
        heapq.heappush(self._queue, (self.time + seconds, next(self._order), action, arguments))

    def run(self, seconds):
        """Let this many simulated seconds pass."""
        end, queue = self.time + seconds, self._queue
        while queue and queue[0][0] <= end:
            self.time, _, action, arguments = heapq.heappop(queue)
            action(*arguments)
        self.time = end

    def run_until(self, condition, what, seconds=30):
        """Run until `condition()` holds. After `seconds`, fail with a message that names `what`."""
        deadline = self.time + seconds
        while not condition():
            assert self.time < deadline, f"waited {seconds:g} s in vain for {what}"
            self.run(0.05)

    def reach(self, period, seconds=30):
        """Run until the monitor has gathered `period`, and fail if that takes over `seconds`."""
        self.run_until(lambda: self.period >= period, f"period {period}", seconds)

    # What has happened

    @property
    def period(self):
        """The last period that the monitor has gathered."""
        return self.gathered[-1].period if self.gathered else -1

    @property
    def supervisor(self):
        """The supervisor of the running clock node or operator."""
        return self.processes[self.supervising].member.supervisor

    def setpoints(self, agent):
        """Return the x of each setpoint that an agent has sent."""
        return [point.position[0] for point in self.sent[f"/{self.scenario.names[agent]}/setpoint"]]

    def tick_of(self, name):
        """Return the latest tick that a member has acted on."""
        return self.processes[name].member.schedule.tick

    def states(self, agent):
        """Return each report that an agent has sent on `state`."""
        return self.sent[f"/{self.scenario.names[agent]}/state"]

    def judged(self):
        """Return the summary that the monitor would write."""
        scorer, agents = Scorer(self.scenario), {n: a for a, n in self.scenario.names.items()}
        for period, reports in self.gathered:
            scorer.score(period, to_outcomes(reports, agents, self.scenario.formation.size))
        return scorer.summary

    def said(self, name, text):
        """Return the lines that a member has logged with `text` in them."""
        return [line for who, line in self.log if who == name and text in line]

    # The driver

    def _keep_record(self):
        self.record = self.supervisor.memory

    def _publishers(self, topic):
        return sum(
            process.topics[output] == topic and process.connected_at <= self.time
            for process in self.processes.values()
            for output in process.ports.outputs
        )

    def _repeat(self, process, seconds, callback):
        if process.alive:
            self.after(seconds, self._repeat, process, seconds, callback)
            self._on_timer(process, callback)

    def _on_timer(self, process, callback):
        if process.stalled_until > self.time:
            process.backlog[callback] = [(callback,)]
        else:
            self._handle(process, callback)

    def _wake(self, process, wake_up):
        if process.wake_up is wake_up:
            self._on_timer(process, wake_up.callback)

    def _deliver(self, process, port, message):
        if process.stalled_until > self.time:
            waiting = process.backlog[port]
            waiting.append((port.handler, message))
            del waiting[: -min(port.topic.depth, 100)]  # the sender's queue is no deeper than this
        else:
            self._handle(process, port.handler, message)

    def _resume(self, process):
        if process.stalled_until <= self.time:
            queues, process.backlog = list(process.backlog.values()), defaultdict(list)
            self.rng.shuffle(queues)
            for turn in itertools.zip_longest(*queues):
                wake_up = process.wake_up
                for event in filter(None, turn):
                    self._handle(process, *event)
                if wake_up and wake_up.seconds < 0:
                    self._wake(process, wake_up)

    def _handle(self, process, callback, *message):
        if not process.alive:
            return
        host = self.hosts[process.name]
        try:
            effects = process.ports.handle(host.now(self.time), callback, *message)
        except RefusedError:
            if not self.may_give_way(process):
                raise
            self.kill(process.name)
            return
        for effect in effects:
            kind = type(effect)
            if kind is Send:
                self._send(process, *effect)
            elif kind is Save and process.name == self.supervising:
                self._keep_record()
            elif kind is Gathered:
                self.gathered.append(effect)
            elif kind is Wake:
                process.wake_up = effect
                seconds = max(effect.seconds, 0) / (1 + host.drift) + 1e-6
                self.after(seconds, self._wake, process, effect)
            elif kind is Pace:
                self.after(effect.seconds, self._repeat, process, *effect)
            elif kind is Log:
                self.log.append((process.name, effect.text))
        if process.ports.finished:
            self.kill(process.name)

    def _send(self, sender, topic, message):
        forge = self.forgers.get(sender.name)
        if forge and (forged := forge(message)) is not message:
            message = self._signed_anew(sender.member.schedule, forged)
        topic, time, draw = sender.topics[topic], self.time, self.rng.random
        self.sent[topic].append(message)
        for watch in self.watchers:
            watch(sender, topic, message)
        if time < sender.connected_at:
            return
        island = self.island
        for process, port in self._listeners[topic]:
            if time < process.connected_at:
                continue
            if island and (sender.name in island) != (process.name in island):
                continue
            arrival = time + draw() * (LATENCY + self.delay)
            if self.loss and draw() < self.loss:
                # A reliable one is mostly sent again in time.
                if not port.topic.reliable or draw() < 0.1:
                    continue
                arrival += draw() * BEAT
            link = sender, process, topic  # DDS keeps the order of each
            arrival = self._last_arrival[link] = max(
                arrival, self._last_arrival.get(link, -math.inf)
            )
            event = arrival, next(self._order), self._deliver, (process, port, message)
            heapq.heappush(self._queue, event)

    def _signed_anew(self, schedule, message):
        if hasattr(message, "state"):
            return message._replace(state=self._signed_anew(schedule, message.state))
        run = 0 if isinstance(message, StopReport | Presence) else schedule.run
        return schedule.signer.sign(message, run) if hasattr(message, "signature") else message
