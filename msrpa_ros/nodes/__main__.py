"""Run nodes in one process: python -m msrpa_ros.nodes KIND --ros-args ... [-- KIND ...] ...

Stop signals stay blocked in every thread, and one thread waits for them. So no callback is ever
interrupted, a second Ctrl-C does nothing, and ROS is still up for the nodes' last messages.
"""

import os
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import ExitStack
from importlib import import_module
from typing import Any

from msrpa_ros.errors import InputError, MsrpaError, advice
from msrpa_ros.nodes.deadline import exit_within
from msrpa_ros.signals import STOP_SIGNALS

KINDS = {
    "agent": "AgentNode",
    "clock": "ClockNode",
    "controller": "ControllerNode",
    "monitor": "MonitorNode",
    "recorder": "RecorderNode",
    "robot": "RobotNode",
}
#: Seconds that stopping may take: for a stuck callback, for the nodes to close, and to leave DDS.
_STUCK, _CLOSING, _LEAVING = 5, 60, 4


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


def _spin(wanted: list[list[str]], shared: list[str], stop: _Stop, ros: ExitStack) -> None:
    """Run the nodes and close them. `ros` gets what it then takes to leave DDS."""
    import rclpy
    from rclpy.executors import SingleThreadedExecutor
    from rclpy.signals import SignalHandlerOptions

    classes = [getattr(import_module(f"{__package__}.{kind}"), KINDS[kind]) for kind, *_ in wanted]
    rclpy.init(args=shared, signal_handler_options=SignalHandlerOptions.NO)
    ros.callback(rclpy.shutdown)
    executor = SingleThreadedExecutor()
    stop.wake = executor.wake
    nodes: list[Any] = []
    try:
        for cls, (_, *arguments) in zip(classes, wanted, strict=True):
            if not stop.requested:
                nodes.append(cls(arguments))
                ros.callback(nodes[-1].destroy_node)
                executor.add_node(nodes[-1])
        finite = [node for node in nodes if node.finished is not None]
        while not stop.requested and not (finite and all(node.finished for node in finite)):
            executor.spin_once()
    finally:
        stop.requested = True
        signal.alarm(_CLOSING)
        ros.callback(executor.shutdown)
        for node in nodes:
            node.halt()
        for node in nodes:
            node.close()


def main() -> int:
    signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    stop = _Stop()
    stop.start()
    status = 1
    with ExitStack() as ros:
        try:
            _spin(*split_arguments(sys.argv[1:]), stop, ros)
            status = 0
        except MsrpaError as error:
            print(f"msrpa: {error}", file=sys.stderr)
            status = error.status
        except OSError as error:
            print(f"msrpa: {error}: check the disk and the folder of results", file=sys.stderr)
        finally:
            exit_within(_LEAVING, status)
    return status


if __name__ == "__main__":
    sys.exit(main())
