"""Stopping on Ctrl-C or SIGTERM at a point of our choosing, with no exception in mid-line."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager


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
