"""A wrapper that opens rqt_plot once its topics exist. It is not one of the swarm's nodes.

Usage: python -m msrpa_ros.ros.open_rqt_plot TOPIC... -- RQT_PLOT ARGUMENT...

rqt_plot silently drops every topic that its own process has not discovered when it starts. So it
is run inside this process, whose discovery is complete by then. It has no options for its colours,
its size or its time axis, so those are set from here too, by the JSON in MSRPA_PLOT.
"""

import json
import os
import runpy
import signal
import sys
import time
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from msrpa_ros.errors import list_some
from msrpa_ros.network.loopback import SUPER_CLIENT
from msrpa_ros.process.signals import list_stop_signals

#: The longest wait for the topics.
_WAIT_SECONDS = 60.0
#: The time between looks at the ROS graph.
_POLL_SECONDS = 0.1
#: The width and height of rqt_plot's window.
_WINDOW_PIXELS = 1000, 640


def _set_look(colours: list[list[float]], seconds: float) -> None:
    """Patch rqt_plot to set its curves' colours, its axes' ranges and its window's size.

    The curves get the RGB `colours` in turn. The time axis spans `seconds`, or 10 s if that is 0.
    """
    from python_qt_binding.QtCore import QTimer
    from python_qt_binding.QtGui import QColor
    from rqt_plot.data_plot import DataPlot

    restore = DataPlot.restore_settings

    def restore_settings(plot: Any, *settings: Any) -> None:
        restore(plot, *settings)
        plot.set_xlim([0.0, seconds or 10.0])
        plot.set_ylim([-0.1, 0.1])  # it grows to fit, but never shrinks from an earlier run's
        QTimer.singleShot(0, lambda: plot.window().resize(*_WINDOW_PIXELS))

    DataPlot._colors = [*(QColor.fromRgbF(*colour) for colour in colours), *DataPlot._colors]
    DataPlot.restore_settings = restore_settings


def main() -> None:
    """Wait until the command line's topics have publishers, then run the command after `--`."""
    signal.pthread_sigmask(signal.SIG_BLOCK, list_stop_signals())
    import rclpy
    from rclpy.signals import SignalHandlerOptions

    split = sys.argv.index("--")
    missing, command = sys.argv[1:split], sys.argv[split + 1 :]
    os.environ.update(SUPER_CLIENT)  # it stays set, because rqt_plot looks at the graph too
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("await_topics", start_parameter_services=False)
    deadline = time.monotonic() + _WAIT_SECONDS
    while missing and time.monotonic() < deadline:
        if signal.sigtimedwait(list_stop_signals(), _POLL_SECONDS):
            return
        missing = [topic for topic in missing if not node.count_publishers(topic)]
    if missing:
        print(f"msrpa: {list_some(missing)} did not appear, so will not be shown", file=sys.stderr)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, list_stop_signals())
    if find_spec("rqt_plot") and b"python" in Path(command[0]).read_bytes().partition(b"\n")[0]:
        sys.argv = command
        if look := os.environ.get("MSRPA_PLOT"):
            _set_look(**json.loads(look))
        runpy.run_path(command[0], run_name="__main__")
    else:  # it belongs to another Python, or is a wrapper
        node.destroy_node()
        rclpy.shutdown()
        os.execv(command[0], command)


if __name__ == "__main__":
    main()
