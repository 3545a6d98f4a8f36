"""A lean executor. This is the only file that uses rclpy's private binding.

The stock executor builds a wait set for every wake, and a task and three coroutines for every
message, which is half of an agent's CPU. This one keeps its wait set and calls plain callbacks
directly. If the binding is not as expected, or MSRPA_EXECUTOR is "stock", the stock one runs.

A turn serves each entity that is ready once, so a flooded topic cannot starve another: first the
subscriptions in the order of their creation, so that a timeout sees what has come; then the timers;
then the rest.

In lockstep nothing is gained by waking for each message, since a step needs them all. So a node
that `gives_way` lets the others finish sending before it looks, and takes several in one turn.
Those are the lockstep agents without robots, and a clock node without a `rate`. They also run under
Linux's SCHED_BATCH, so that they wake less often, unless the user has chosen a scheduling policy.
"""

import inspect
import os
import time
from collections.abc import Callable, Generator
from contextlib import ExitStack, suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from rclpy.exceptions import InvalidHandle
from rclpy.executors import SingleThreadedExecutor
from rclpy.logging import get_logger

_Call = Callable[[], object]
#: Nanoseconds between looks at the services. They are many and rarely called, and a wait costs
#: more with each thing that it waits for.
_POLL = 10**8
#: Further messages a turn for a process with a single subscription, such as a clock's `ack`.
_BURST = 32


class LeanExecutor(SingleThreadedExecutor):
    def __init__(self, nodes: list[Any]) -> None:
        super().__init__(context=nodes[0].context)
        self.lean = os.environ.get("MSRPA_EXECUTOR") != "stock" and all(n.lean for n in nodes)
        self._served, self._in_use, self._changed = nodes, ExitStack(), True
        self._answers: list[_Call] = []  # of services that wait for something
        self._gives_way = all(node.gives_way for node in nodes)
        if self._gives_way:
            _never_preempt()
        for node in nodes:
            self.add_node(node)

    def wake(self) -> None:
        """rclpy calls this whenever a node makes or destroys an entity."""
        self._changed = True
        super().wake()

    def run_until(self, over: Callable[[], bool]) -> None:
        with self._in_use:
            for call in self._due(over) if self.lean else ():
                call()
        while not over():
            self.spin_once()

    def _due(self, over: Callable[[], bool]) -> Generator[_Call, None, None]:
        """Yield the calls to make. It takes from an entity only when the call before is made."""
        polled = 0
        try:
            while not over():
                if self._changed:
                    self._gather()
                wait_set = self._wait()
                for kind, entities, take in self._kinds:
                    for pointer in wait_set.get_ready_entities(kind):
                        entity = entities[pointer]
                        if (not self._changed or _exists(entity)) and (call := take(entity)):
                            yield call
                for subscription in self._burst:
                    if self._changed or not (call := _take_message(subscription)):
                        break
                    yield call
                for event in self._events:
                    if event.is_ready(wait_set) and (status := event.take_data()):
                        yield partial(event.callback, status)
                if (now := time.monotonic_ns()) - polled >= _POLL:
                    polled = now
                    yield from filter(
                        None, map(self._take_request, filter(_exists, self._services))
                    )
                    waiting, self._answers = self._answers, []
                    yield from waiting
        except (AttributeError, ImportError, NotImplementedError, TypeError) as error:
            self.lean = False
            get_logger("msrpa").info(f"using rclpy's stock executor, at twice the CPU: {error}")

    def _gather(self) -> None:
        """Make the wait set. What is in it is not freed, even if destroyed, until the next."""
        self._in_use.close()
        self._changed = False
        timers, subscriptions, guards, clients, self._services, self._events = (
            [entity for node in self._served for entity in getattr(node, kind)]
            for kind in ("timers", "subscriptions", "guards", "clients", "services", "waitables")
        )
        if clients:
            raise NotImplementedError("a node is a service's client")
        binding: Any = import_module("rclpy.impl.implementation_singleton").rclpy_implementation
        sizes = len(subscriptions), len(guards), len(timers), 0, 0, len(self._events)
        self._set = binding.WaitSet(*sizes, self.context.handle)
        self._burst = subscriptions * _BURST if len(subscriptions) == 1 else []
        self._additions, self._kinds = [], []
        for kind, entities, take in (
            ("subscription", subscriptions, _take_message),
            ("timer", timers, _take_time),
            ("guard_condition", guards, lambda guard: guard.callback),
        ):
            for entity in entities:
                self._in_use.enter_context(entity.handle)
                self._additions.append((getattr(self._set, f"add_{kind}"), entity.handle))
            self._kinds.append((kind, {entity.handle.pointer: entity for entity in entities}, take))
        for event in self._events:
            self._in_use.enter_context(event)

    def _wait(self) -> Any:
        wait_set = self._set
        wait_set.clear_entities()
        for add, handle in self._additions:
            add(handle)
        for event in self._events:
            event.add_to_wait_set(wait_set)
        if self._gives_way:
            os.sched_yield()
        wait_set.wait(_POLL if self._services else -1)
        return wait_set

    def _take_request(self, service: Any) -> _Call | None:
        request, header = service.handle.service_take_request(service.srv_type.Request)

        def answer(response: Any) -> None:
            if inspect.iscoroutine(response):  # from an `async def`, which runs on at each poll
                try:
                    response.send(None)
                    self._answers.append(partial(answer, response))
                    return
                except StopIteration as end:
                    response = end.value
            with suppress(RuntimeError):  # the client has gone
                service.send_response(response, header)

        if header is None:
            return None
        return lambda: answer(service.callback(request, service.srv_type.Response()))


def _never_preempt() -> None:
    """Have this process's threads, those of DDS too, wait their turn for a core when they wake."""
    for thread in Path("/proc/self/task").glob("*"):
        with suppress(OSError):  # it has ended, or a sandbox forbids this
            if os.sched_getscheduler(int(thread.name)) == os.SCHED_OTHER:  # or the user has chosen
                os.sched_setscheduler(int(thread.name), os.SCHED_BATCH, os.sched_param(0))


def _exists(entity: Any) -> bool:
    with suppress(InvalidHandle), entity.handle:
        return True
    return False


def _take_time(timer: Any) -> _Call | None:
    if not timer.handle.is_timer_ready():  # an earlier call has cancelled or reset it
        return None
    timer.handle.call_timer()
    return timer.callback


def _take_message(subscription: Any) -> _Call | None:
    taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
    return taken and partial(subscription.callback, taken[0])
