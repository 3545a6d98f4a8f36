"""What a liar can do with its own key, and a stranger with a recording, to a swarm in memory."""

import math
import sys
from functools import partial

from msrpa_ros.members.messages import Directive, MemberStatus, Order

FALSE_GOAL = (-777.0,)
_FALSE_ORDERS = (Order(10**6, FALSE_GOAL, FALSE_GOAL),)
_HUGE = {
    int: [2**31 - 1, 2**63, 2**64 - 1],
    float: [1e100, -1e100, 1.2e154, sys.float_info.max, math.inf, math.nan],
}


def boast(message, size=1):
    """Return a status altered to claim a history, a period and a goal that never were.

    Any other message is returned as it is.
    """
    if type(message) is not MemberStatus:
        return message
    orders = (Order(10**6, FALSE_GOAL * size, FALSE_GOAL * size),)
    return message._replace(period=10**6, directive=Directive(history=777, orders=orders))


def replay(rng, cluster):
    """Send a few recorded messages again: old or recent, on their topic or on one of their type."""
    signed = [(topic, sent) for topic, sent in cluster.sent.items() if sent and _signed(sent[0])]
    for topic, sent in rng.sample(signed, 3):
        at = rng.choice([rng.randrange(len(sent)), max(len(sent) - rng.randint(1, 6), 0)])
        if rng.random() < 0.2:
            topic = rng.choice([other for other, its in signed if type(its[0]) is type(sent[0])])
        for number, message in enumerate(sent[at : at + 5]):
            cluster.after(number / 10, cluster.publish, topic, message)


def lie_in_every_way(rng, cluster):
    """From now on each liar also alters others' messages, and signs them with its own key.

    Return a function that ends those lies which are new each time, since each may be a new stop.
    """
    ended, size = [], cluster.scenario.dimension

    def exaggerate(message):
        return message if ended or rng.random() < 0.3 else inflated(rng, message, size)

    for liar in cluster.scenario.adversaries:
        name = cluster.scenario.names[liar]
        forgers = [
            partial(boast, size=size),
            _deny_the_stop,
            _claim_a_stop,
            None,
            exaggerate,
            exaggerate,
        ]
        cluster.forgers[name] = rng.choice(forgers)
        _forge(rng, cluster, name, ended)
    return lambda: ended.append(True)


def inflated(rng, value, size):
    """Return a message with huge numbers in some of its fields, however deep they lie."""
    if type(value) is MemberStatus and rng.random() < 0.5:  # or else it is mostly just dropped
        order = Order(0, (0.0,) * size, (rng.choice(_HUGE[float]),) * size)
        return value._replace(challenge=1, directive=Directive(history=7, orders=(order,)))
    if isinstance(value, tuple):
        share = rng.choice([0.2, 0.5, 1])
        fields = [inflated(rng, part, size) if rng.random() < share else part for part in value]
        return type(value)(*fields) if hasattr(value, "_fields") else tuple(fields)
    return rng.choice(_HUGE[type(value)]) if type(value) in _HUGE else value


def _deny_the_stop(message):
    if type(message) is not MemberStatus:
        return message
    directive = message.directive._replace(stopped="", serial=message.directive.serial + 1)
    return message._replace(stopped=False, directive=directive)


def _claim_a_stop(message):
    return message._replace(stopped=True) if type(message) is MemberStatus else message


def _forge(rng, cluster, name, ended):
    """Ten times a second until `ended`, publish another's message, altered and signed by `name`."""
    if ended:
        return
    cluster.after(0.1, _forge, rng, cluster, name, ended)
    topic = rng.choice(["/ack", "/ack", "/status", "/directive", rng.choice(list(cluster.sent))])
    if name not in cluster.processes or not (sent := cluster.sent[topic][-10:]):
        return
    message = rng.choice(sent)
    if not hasattr(message, "signature") or topic.startswith(f"/{name}/"):
        return
    changes = {"member": name} if "member" in message._fields and rng.random() < 0.9 else {}
    for field in rng.sample(message._fields, 2):
        if field in _FALSE and type(_FALSE[field]) is type(getattr(message, field)):
            changes[field] = _FALSE[field]
    if changes.get("member") and "scenario" in message._fields:
        if message.member == name:
            return
        changes["scenario"] = "another"  # or the forgery would take its own process's place
    schedule = cluster.processes[name].member.schedule
    run = getattr(message, "run", schedule.run)
    cluster.publish(topic, schedule.signer.sign(message._replace(**changes), run))


_FALSE = {
    **dict.fromkeys(["period", "step", "serial", "confirmed", "history"], 10**6),
    **dict.fromkeys(["value", "accepted", "reference", "goal"], FALSE_GOAL),
    **{"stopped": "", "done": True, "time": 1e9, "orders": _FALSE_ORDERS},
}


def _signed(message):
    return hasattr(message, "signature") or hasattr(message, "proofs")
