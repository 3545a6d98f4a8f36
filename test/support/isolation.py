"""Keeps the DDS traffic of tests and benchmarks to themselves."""

import ctypes
import fcntl
import os
import socket
import struct
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]

_CLONE_NEWNS, _CLONE_NEWNET = 0x20000, 0x40000000
_MS_REC, _MS_PRIVATE = 0x4000, 0x40000
_SIOCSIFFLAGS, _IFF_UP = 0x8914, 1


def isolate():
    """Move this process, and so its children, to a network and a /dev/shm of its own.

    That takes root. Without it, localhost discovery and an unusual domain have to do.
    """
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ.pop("ROS_STATIC_PEERS", None)
    libc = ctypes.CDLL(None, use_errno=True)
    if libc.unshare(_CLONE_NEWNET | _CLONE_NEWNS):
        os.environ["ROS_DOMAIN_ID"] = str(50 + os.getpid() % 50)
        return
    with socket.socket() as control:
        fcntl.ioctl(control, _SIOCSIFFLAGS, struct.pack("16sH22x", b"lo", _IFF_UP))
    # Fast DDS also talks through shared memory, which a network namespace does not divide.
    if not libc.mount(None, b"/", None, ctypes.c_ulong(_MS_REC | _MS_PRIVATE), None):
        libc.mount(b"tmpfs", b"/dev/shm", b"tmpfs", ctypes.c_ulong(0), None)


def use_the_source_tree():
    """Have child processes import the code under test, even if the installed copy is older."""
    paths = [str(ROOT), *filter(None, os.environ.get("PYTHONPATH", "").split(os.pathsep))]
    os.environ["PYTHONPATH"] = os.pathsep.join(paths)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or every node would compile it anew
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # idle threads cost each new process 0.1 s of CPU
