"""Stops a process on Ctrl-C or SIGTERM at a point of our choosing, and never in mid-line.

`note_stop_signals` does that for the launcher and the simulator, and `Shutdown` for a process of
nodes. `exit_within` ends a process on time even if the interpreter is stuck inside DDS.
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
#: After a stop signal, how long a callback may take before another thread halts the nodes.
_SLOW_SECONDS = 1
#: After a stop signal, how long a callback may take before the process is ended.
_STUCK_SECONDS = 5
#: How long the nodes may take to halt and close.
_CLOSING_SECONDS = 60


class _SigEvent(ctypes.Structure):
    """C's `struct sigevent`, which tells a POSIX timer what function to call when it expires."""

    _fields_ = (
        ("argument", ctypes.c_long),
        ("signal", ctypes.c_int),
        ("notify", ctypes.c_int),
        ("function", ctypes.c_void_p),
        ("unused", ctypes.c_byte * 48),
    )


def exit_within(seconds: int, status: int) -> None:
    """End the process with `status` if it is still there after `seconds`. Nothing is flushed.

    Fast DDS can deadlock when a peer removes a writer just as a lease is checked (seen in 3.2.3,
    between PDP::removeWriterProxyData and PDP::check_remote_participant_liveliness). That is
    likeliest when a whole swarm exits at once. rclpy then waits for ever in `destroy_node`, holding
    the GIL, so no Python thread or signal handler can end the process. A POSIX timer that calls
    `_exit` can, and unlike SIGALRM or faulthandler it keeps the exit status.
    """
    libc = ctypes.CDLL("librt.so.1")
    event = _SigEvent(status, 0, _SIGEV_THREAD, ctypes.cast(libc._exit, ctypes.c_void_p))
    timer = ctypes.c_void_p()
    if libc.timer_create(time.CLOCK_MONOTONIC, ctypes.byref(event), ctypes.byref(timer)) == 0:
        once = (ctypes.c_long * 4)(0, 0, seconds, 0)  # struct itimerspec
        libc.timer_settime(timer, 0, once, None)


class Shutdown(threading.Thread):
    """Shuts a process's nodes down in good order on Ctrl-C, SIGTERM or SIGHUP.

    It is both a thread that waits for such a signal, and a `with` block in which to run the nodes.
    When the block is left, `halt` and then `close` are called on every node, whatever else fails.

    Make it before any other thread. The signals then stay blocked in every thread, so no callback
    is ever interrupted, a second Ctrl-C does nothing, and ROS is still up for the nodes' last
    messages.
    """

    def __init__(self) -> None:
        super().__init__(daemon=True)
        #: Whether a stop signal has come.
        self.requested = False
        #: The nodes to stop, each with the methods `halt` and `close`.
        self.nodes: list[Any] = []
        #: Ends the executor's wait. It is None until the block is entered, and a signal then exits.
        self.wake: Callable[[], None] | None = None
        self._leaving, self._turn = threading.Event(), threading.Lock()
        signal.pthread_sigmask(signal.SIG_BLOCK, list_stop_signals())
        self.start()

    def run(self) -> None:
        """Wait for a signal such as SIGTERM, then request the shutdown and wake the executor.

        If a callback keeps the executor busy for another second, call each node's `halt` from this
        thread, so that robots still stop. If no node is being started yet, exit at once.
        """
        signal.sigwait(list_stop_signals())
        with self._turn:
            if self.wake is None:
                os._exit(0)
            self.requested = True
            if self._leaving.is_set():
                return
            signal.alarm(_STUCK_SECONDS)
            self.wake()
        if not self._leaving.wait(_SLOW_SECONDS):
            _call_all(node.halt for node in list(self.nodes))

    def __enter__(self) -> None:
        self.wake = lambda: None

    def __exit__(self, _: object, failure: BaseException | None, __: object) -> None:
        with self._turn:
            self._leaving.set()
            signal.alarm(_CLOSING_SECONDS)
        errors = _call_all([node.halt for node in self.nodes] + [node.close for node in self.nodes])
        if errors and not failure:
            raise errors[0]


def _call_all(calls: Iterable[Callable[[], None]]) -> list[Exception]:
    """Make every call, even if some fail, and return the exceptions that they raised."""
    errors = []
    for call in calls:
        try:
            call()
        except Exception as error:
            errors.append(error)
    return errors


def list_stop_signals() -> list[signal.Signals]:
    """Return the signals that end a run: SIGINT, SIGTERM and, unless under `nohup`, SIGHUP."""
    nohup = signal.getsignal(signal.SIGHUP) == signal.SIG_IGN
    return [signal.SIGINT, signal.SIGTERM] + ([] if nohup else [signal.SIGHUP])


@contextmanager
def note_stop_signals(second_kills: bool = False) -> Iterator[list[int]]:
    """Within a `with` block, collect SIGINT, SIGTERM and SIGHUP instead of ending the process.

    Yield the list to which each signal's number is added. With `second_kills`, the same signal ends
    the process when it comes again. In any thread but the main one, signals are left alone.
    """
    received: list[int] = []
    before = {}

    def note(number: int, _: object) -> None:
        received.append(number)
        if second_kills:
            signal.signal(number, signal.SIG_DFL)

    if threading.current_thread() is threading.main_thread():
        before = {number: signal.signal(number, note) for number in list_stop_signals()}
    try:
        yield received
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
