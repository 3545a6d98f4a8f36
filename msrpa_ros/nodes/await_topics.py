"""Become a command once topics are published: python -m ...await_topics TOPIC... -- COMMAND...

rqt_plot silently drops the topics that do not exist when it starts.
"""

import os
import signal
import sys
import time

from msrpa_ros.errors import listed
from msrpa_ros.signals import STOP_SIGNALS

_PATIENCE, _POLL = 60.0, 0.1


def main() -> None:
    signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    split = sys.argv.index("--")
    missing, command = sys.argv[1:split], sys.argv[split + 1 :]
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("await_topics", start_parameter_services=False)
    deadline, stopped = time.monotonic() + _PATIENCE, False
    while missing and not stopped and time.monotonic() < deadline:
        stopped = signal.sigtimedwait(STOP_SIGNALS, _POLL) is not None
        missing = [topic for topic in missing if not node.count_publishers(topic)]
    node.destroy_node()
    rclpy.shutdown()
    if stopped:
        return
    if missing:
        print(f"msrpa: {listed(missing)} did not appear, so will not be shown", file=sys.stderr)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
    os.execv(command[0], command)


if __name__ == "__main__":
    main()
