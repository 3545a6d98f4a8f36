"""Exact leader-follower tracking for robot swarms in which some robots lie.

This implements MS-RPA, from Usevitch and Panagou, "Resilient Leader-Follower Consensus with
Time-Varying Leaders in Discrete-Time Systems".

>>> import msrpa_ros
>>> bool(msrpa_ros.check("paper_bounded"))
True
>>> msrpa_ros.simulate("paper_bounded").summary.suspects
[4, 11]

The public Python interface is the names that __init__.pyi lists, and the messages in
`msrpa_ros.msg`. Every other module may change. Each name is imported on first use, so that a node
does not load matplotlib, nor `check` rclpy.
"""

import re
from importlib import import_module
from pathlib import Path
from pkgutil import extend_path
from typing import Any

# Imported from a source tree, the package still finds its generated messages where installed.
__path__ = extend_path(__path__, __name__)

_IMPORTS = re.findall(r"from (\S+) import (\w+)", Path(__file__).with_suffix(".pyi").read_text())
_MODULE_OF = {name: module for module, name in _IMPORTS}
__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("msrpa_ros.share").read_version()
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(_MODULE_OF[name]), name)


def __dir__() -> list[str]:
    return __all__
