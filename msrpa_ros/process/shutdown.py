"""How a process of nodes stops: every node is halted, whatever else fails.

Stop signals stay blocked in every thread, and one thread waits for them. So no callback is ever
interrupted, a second Ctrl-C does nothing, and ROS is still up for the nodes' last messages.
"""

import os
import signal
import threading
from collections.abc import Callable, Iterable
from typing import Any

from msrpa_ros.process.signals import stop_signals

#: Seconds that a callback may take before the nodes are halted beside it, and before the process
#: is ended; and that the nodes may take to close.
_SLOW, _STUCK, _CLOSING = 1, 5, 60


class Shutdown(threading.Thread):
    """Make it before any other thread. Leaving its `with` block halts and closes `nodes`."""

    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.requested = False
        self.nodes: list[Any] = []
        #: Ends the loop's wait. Until the block is entered there is nothing to end or to close.
        self.wake: Callable[[], None] | None = None
        self._leaving, self._turn = threading.Event(), threading.Lock()
        signal.pthread_sigmask(signal.SIG_BLOCK, stop_signals())
        self.start()

    def run(self) -> None:
        signal.sigwait(stop_signals())
        with self._turn:
            if self.wake is None:
                os._exit(0)
            self.requested = True
            if self._leaving.is_set():
                return
            signal.alarm(_STUCK)
            self.wake()
        if not self._leaving.wait(_SLOW):
            _call_all(node.halt for node in list(self.nodes))

    def __enter__(self) -> None:
        self.wake = lambda: None

    def __exit__(self, _: object, failure: BaseException | None, __: object) -> None:
        with self._turn:
            self._leaving.set()
            signal.alarm(_CLOSING)
        errors = _call_all([node.halt for node in self.nodes] + [node.close for node in self.nodes])
        if errors and not failure:
            raise errors[0]


def _call_all(calls: Iterable[Callable[[], None]]) -> list[Exception]:
    errors = []
    for call in calls:
        try:
            call()
        except Exception as error:
            errors.append(error)
    return errors
