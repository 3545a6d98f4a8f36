"""Run nodes in one process: python -m msrpa_ros.nodes KIND --ros-args ... [-- KIND ...] ...

Stop signals stay blocked in every thread, and one thread waits for them. So no callback is ever
interrupted, a second Ctrl-C does nothing, and ROS is still up for the nodes' last messages.
"""

import os
import signal
import sys
import threading
from collections.abc import Callable
from importlib import import_module
from typing import Any

from msrpa_ros.errors import InputError, MsrpaError, advice
from msrpa_ros.signals import STOP_SIGNALS

KINDS = {
    "agent": "AgentNode",
    "clock": "ClockNode",
    "controller": "ControllerNode",
    "monitor": "MonitorNode",
    "recorder": "RecorderNode",
    "robot": "RobotNode",
}
#: Seconds after a stop signal that a stuck callback, and then closing, may take.
_STUCK, _CLOSING = 5, 60


class _Stop(threading.Thread):
    def __init__(self) -> None:
        super().__init__(daemon=True)
        self.requested = False
        self.wake: Callable[[], None] | None = None  # until it is set, there is nothing to close

    def run(self) -> None:
        signal.sigwait(STOP_SIGNALS)
        if self.wake is None:
            os._exit(0)
        if not self.requested:
            signal.alarm(_STUCK)
            self.requested = True
            self.wake()


def split_arguments(words: list[str]) -> tuple[list[list[str]], list[str]]:
    """Return each node's kind and arguments, and the arguments that are for all of them.

    >>> split_arguments("clock --ros-args -p a:=1 -- monitor -- --ros-args -p b:=2".split())
    ([['clock', '--ros-args', '-p', 'a:=1'], ['monitor']], ['--ros-args', '-p', 'b:=2'])
    """
    nodes = []
    while words and words[0] != "--ros-args":
        end = words.index("--") if "--" in words else len(words)
        nodes.append(words[:end])
        words = words[end + 1 :]
    for kind, *_ in nodes or [[""]]:
        if kind not in KINDS:
            raise InputError(f"{kind!r} is no kind of node: {advice(kind, KINDS)}")
    return nodes, words


def _spin(wanted: list[list[str]], shared: list[str], stop: _Stop) -> None:
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    classes = [getattr(import_module(f"{__package__}.{kind}"), KINDS[kind]) for kind, *_ in wanted]
    rclpy.init(args=shared, signal_handler_options=SignalHandlerOptions.NO)
    executor = SingleThreadedExecutor()
    stop.wake = executor.wake
    nodes: list[Any] = []
    try:
        for cls, (_, *arguments) in zip(classes, wanted, strict=True):
            if not stop.requested:
                nodes.append(cls(arguments))
                executor.add_node(nodes[-1])
        finite = [node for node in nodes if node.finished is not None]
        while not stop.requested and not (finite and all(node.finished for node in finite)):
            executor.spin_once()
    finally:
        stop.requested = True
        signal.alarm(_CLOSING)
        for node in nodes:
            node.halt()
        for node in nodes:
            node.close()
        executor.shutdown()
        for node in nodes:
            node.destroy_node()
        rclpy.shutdown()


def main() -> int:
    signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    stop = _Stop()
    stop.start()
    try:
        _spin(*split_arguments(sys.argv[1:]), stop)
    except MsrpaError as error:
        print(f"msrpa: {error}", file=sys.stderr)
        return error.status
    except OSError as error:
        print(f"msrpa: {error}: check the disk and the folder of results", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
