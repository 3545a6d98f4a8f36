"""An exit that happens on time even if the interpreter is stuck inside DDS.

Fast DDS can deadlock when a peer removes a writer just as a lease is checked (seen in 3.2.3,
between PDP::removeWriterProxyData and PDP::check_remote_participant_liveliness). That is likeliest
when a whole swarm exits at once. rclpy then waits for ever in `destroy_node`, holding the GIL, so
no Python thread or signal handler can end the process. A POSIX timer that calls `_exit` can, and
unlike SIGALRM or faulthandler it keeps the exit status.
"""

import ctypes
import time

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
