"""Open rqt_plot once its topics exist: python -m ...await_topics TOPIC... -- RQT_PLOT ARG...

rqt_plot silently drops every topic that its own process has not discovered when it starts. So it
is run inside this process, whose discovery is complete by then.
"""

import os
import runpy
import signal
import sys
import time
from importlib.util import find_spec
from pathlib import Path

from msrpa_ros.errors import listed
from msrpa_ros.ros.loopback import SUPER_CLIENT
from msrpa_ros.ros.signals import stop_signals

_PATIENCE, _POLL = 60.0, 0.1


def main() -> None:
    signal.pthread_sigmask(signal.SIG_BLOCK, stop_signals())
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    split = sys.argv.index("--")
    missing, command = sys.argv[1:split], sys.argv[split + 1 :]
    os.environ.update(SUPER_CLIENT)  # it stays set, because rqt_plot looks at the graph too
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("await_topics", start_parameter_services=False)
    deadline = time.monotonic() + _PATIENCE
    while missing and time.monotonic() < deadline:
        if signal.sigtimedwait(stop_signals(), _POLL):
            return
        missing = [topic for topic in missing if not node.count_publishers(topic)]
    if missing:
        print(f"msrpa: {listed(missing)} did not appear, so will not be shown", file=sys.stderr)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, stop_signals())
    if find_spec("rqt_plot") and b"python" in Path(command[0]).read_bytes().partition(b"\n")[0]:
        sys.argv = command
        runpy.run_path(command[0], run_name="__main__")
    else:  # it belongs to another Python, or is a wrapper
        node.destroy_node()
        rclpy.shutdown()
        os.execv(command[0], command)


if __name__ == "__main__":
    main()
