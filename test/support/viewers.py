"""Programs that stand where RViz and rqt_plot would be installed, for tests of the launchers."""

import os
import pty
import sys
from contextlib import contextmanager

from support.isolation import ROOT

#: A slow viewer: it subscribes once its file `.go` exists, and ends when that has gone.
SLOW = f"""#!{sys.executable}
import pathlib, sys, time
from visualization_msgs.msg import MarkerArray
from support.probe import probing
go = pathlib.Path(sys.argv[0] + ".go")
while not go.exists():
    time.sleep(0.05)
with probing() as probe:
    probe.create_subscription(MarkerArray, "markers", lambda _: None, 1, raw=True)
    probe.spin_until(lambda: not go.exists(), "the end")
"""
#: One that notes its arguments in its file `.args`, and dies.
DEAD = '#!/bin/sh\necho "$@" > "$0.tmp"; mv "$0.tmp" "$0.args"; exit 1\n'


def install(prefix, **scripts):
    """Return the variables with which a launcher finds these programs, by name, and a display."""
    for name, text in scripts.items():
        (script := prefix / "lib" / name / name).parent.mkdir(parents=True)
        script.write_text(text)
        script.chmod(0o755)
    return {
        "AMENT_PREFIX_PATH": f"{prefix}:{os.environ.get('AMENT_PREFIX_PATH', sys.prefix)}",
        "PYTHONPATH": f"{os.environ['PYTHONPATH']}:{ROOT / 'test'}",
        "QT_QPA_PLATFORM": "offscreen",
    }


@contextmanager
def at_a_terminal():
    """Yield a prefix that gives a command a terminal as its standard input."""
    ends = pty.openpty()
    try:
        yield "sh", "-c", f'exec "$@" < {os.ttyname(ends[1])}', "sh"
    finally:
        for end in ends:
            os.close(end)
