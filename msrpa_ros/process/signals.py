"""Stopping on Ctrl-C or SIGTERM at a point of our choosing, with no exception in mid-line.

An exit that happens on time even if the interpreter is stuck inside DDS.

Fast DDS can deadlock when a peer removes a writer just as a lease is checked (seen in 3.2.3,
between PDP::removeWriterProxyData and PDP::check_remote_participant_liveliness). That is likeliest
when a whole swarm exits at once. rclpy then waits for ever in `destroy_node`, holding the GIL, so
no Python thread or signal handler can end the process. A POSIX timer that calls `_exit` can, and
unlike SIGALRM or faulthandler it keeps the exit status.

How a process of nodes stops: every node is halted, whatever else fails.

Stop signals stay blocked in every thread, and one thread waits for them. So no callback is ever
interrupted, a second Ctrl-C does nothing, and ROS is still up for the nodes' last messages.
"""

import ctypes
import os
import signal
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

_SIGEV_THREAD = 2


class _SigEvent(ctypes.Structure):
    _fields_ = (
        ("argument", ctypes.c_long),
        ("signal", ctypes.c_int),
        ("notify", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("unused", ctypes.c_byte * 48),
    )


def exit_within(seconds: int, status: int) -> None:
    """End the process with `status` if it is still there after `seconds`. Nothing is flushed."""
    libc = ctypes.CDLL("librt.so.1")
    event = _SigEvent(status, 0, _SIGEV_THREAD, ctypes.cast(libc._exit, ctypes.c_void_p))
    timer = ctypes.c_void_p()
    if libc.timer_create(time.CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(timer)) == 0:
        once = (ctypes.c_long * 4)(0, 0, seconds, 0)  # struct itimerspec
        libc.timer_settime(timer, 0, once, None)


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


def stop_signals() -> list[signal.Signals]:
    """Return the signals that end a run. Under `nohup`, the closing of the terminal does not."""
    nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    return [signal.SIGINT, signal.SIGTERM] + ([] if nohup else [signal.SIGHUP])


@contextmanager
def noting_stop_signals(second_kills: bool = False) -> Iterator[list[int]]:
    """Within the block, stop signals only add their number to the list that it yields."""
    received: list[int] = []
    before = {}

    def note(number: int, _: object) -> None:
        received.append(number)
        if second_kills:
            signal.signal(number, signal.SIG_DFL)

    if threading.current_thread() is threading.main_thread():
        before = {number: signal.signal(number, note) for number in stop_signals()}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
