"""Runs nodes in one process: python -m msrpa_ros.nodes KIND --ros-args ... [-- KIND ...] ...

Each node's own arguments end at `--`. Further `--ros-args` are for the whole process.
"""

import gc
import inspect
import os
import signal
import sys
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path

from msrpa_ros.errors import InputError, MsrpaError, explain_os_error, suggest
from msrpa_ros.network.addresses import NETWORK, AddressWatch
from msrpa_ros.network.loopback import make_localhost_environment, warn_of_localhost
from msrpa_ros.network.middleware import require_middleware
from msrpa_ros.parameters.reading import unmix_list
from msrpa_ros.process.signals import Shutdown, exit_within

#: The kinds of node. The kind `clock` is the class `ClockNode` in clock.py, and so on.
KINDS = sorted(path.stem for path in Path(__file__).parent.glob("[a-z]*.py"))
#: The kinds of node that talk to no other host, and so need no restart when an address changes.
_LOCAL_KINDS = {"gate", "robot"}
#: How long the process may take to leave DDS before it is ended by force.
_LEAVE_SECONDS = 4


def split_arguments(words: list[str]) -> tuple[list[list[str]], list[str]]:
    """Split a command line into each node's kind and arguments, and the process's arguments.

    >>> split_arguments("clock --ros-args -p a:=1 -- monitor -- --ros-args -p b:=2".split())
    ([['clock', '--ros-args', '-p', 'a:=1'], ['monitor']], ['--ros-args', '-p', 'b:=2'])

    The arguments of a lone node, as under `ros2 run`, go to the process, so `--log-level` works:

    >>> split_arguments("clock --ros-args --log-level debug".split())
    ([['clock']], ['--ros-args', '--log-level', 'debug'])
    """
    nodes = []
    while words and words[0] != "--ros-args":
        end = words.index("--") if "--" in words else len(words)
        nodes.append(words[:end] or [""])
        words = words[end + 1 :]
    for kind, *arguments in nodes or [[""]]:
        if kind not in KINDS:
            raise InputError(f"{kind!r} is no kind of node: {suggest(kind, KINDS)}")
        if arguments and arguments[0] != "--ros-args":
            raise InputError(
                f"{kind} takes only ROS arguments, not {arguments[0]!r}: "
                "write --ros-args -p PARAMETER:=VALUE -r TOPIC:=OTHER"
            )
    if len(nodes) == 1 and not words:
        return [nodes[0][:1]], nodes[0][1:]
    return nodes, words


def _run(wanted: list[list[str]], shared: list[str], shutdown: Shutdown, ros: ExitStack) -> bool:
    """Create the `wanted` nodes, run them until they finish or are stopped, and close them.

    Return whether the process must start again because the host's addresses have changed. Each of
    `wanted` is a node's kind followed by its ROS arguments. `shared` has the ROS arguments of the
    whole process.

    The calls that destroy the nodes and shut rclpy down are pushed onto `ros`. A process that
    starts again skips them, because DDS may wait for ever on an address that has gone.
    """
    require_middleware()
    if os.environ.get(NETWORK) == "localhost":
        os.environ.update(make_localhost_environment())
        if warning := warn_of_localhost():
            _print_error(f"warning: {warning}")
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    from msrpa_ros.network.transport import use_dds_settings
    from msrpa_ros.ros.executor import LeanExecutor
    from msrpa_ros.ros.node import close_gate, explain_ros_errors

    kinds = [kind for kind, *_ in wanted]
    classes = [getattr(import_module(f"{__package__}.{k}"), f"{k.title()}Node") for k in kinds]
    network = AddressWatch()
    nodes = shutdown.nodes
    with shutdown:
        with use_dds_settings(rclpy.get_rmw_implementation_identifier()):
            with explain_ros_errors(kinds[0]):
                rclpy.init(args=shared, signal_handler_options=SignalHandlerOptions.NO)
            ros.callback(rclpy.shutdown)
            for cls, (_, *arguments) in zip(classes, wanted, strict=True):
                nodes.append(cls(arguments))
                ros.callback(nodes[-1].destroy_node)
                if shutdown.requested:
                    return False
        if not _LOCAL_KINDS.issuperset(kinds):
            network.start(nodes[0])
        shutdown.wake = nodes[0].create_guard_condition(lambda: None).trigger
        loop = LeanExecutor(nodes)
        ros.callback(loop.shutdown)
        finite = [node for node in nodes if node.finished is not None]

        def is_over() -> bool:
            finished = bool(finite) and all(node.finished for node in finite)
            return shutdown.requested or network.restart or finished

        # rclpy does this for each line that it logs. The first time takes a period's worth of CPU.
        inspect.getmodule(inspect.currentframe())
        gc.freeze()
        gc.enable()
        loop.run_until(is_over)
    if network.restart:
        close_gate()
    return network.restart


def main(arguments: list[str] | None = None) -> int:
    """Run the nodes that `arguments`, or else the command line, name. Return the exit status."""
    shutdown = Shutdown()
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.disable()  # starting makes much that lasts, and little garbage
    words = [unmix_list(word) for word in (sys.argv[1:] if arguments is None else arguments)]
    status = 1
    with ExitStack() as ros:
        try:
            if _run(*split_arguments(words), shutdown, ros) and not shutdown.requested:
                _start_again(words)
            status = 0
        except MsrpaError as error:
            _print_error(str(error))
            status = error.status
        except OSError as error:
            _print_error(explain_os_error(error))
        finally:
            exit_within(_LEAVE_SECONDS, status)
    return status


def _start_again(words: list[str]) -> None:
    """Run this program anew with the arguments `words`, in the same process.

    The process keeps its id, since a launcher may be watching it.
    """
    signal.alarm(0)
    for descriptor in (int(path.name) for path in Path("/proc/self/fd").iterdir()):
        with suppress(OSError):  # DDS does not mark its sockets to be closed
            os.set_inheritable(descriptor, descriptor <= 2)
    os.execv(sys.executable, [sys.executable, "-m", __package__, *words])


def _print_error(text: str) -> None:
    """Write one line to standard error, and ignore a failure to write it."""
    with suppress(OSError):  # the log may be on the disk that is full
        os.write(2, f"msrpa: {text}\n".encode(errors="replace"))


if __name__ == "__main__":
    sys.exit(main())
