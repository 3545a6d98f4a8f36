"""Locks between the processes of this machine: names that only one can hold at a time."""

import hashlib
import os
import socket


def get_domain() -> str:
    """Return the ID of the ROS domain, within which topics are shared; "0" if none is set."""
    return os.environ.get("ROS_DOMAIN_ID") or "0"


def reserve(name: str) -> socket.socket | None:
    """Take this machine's lock called `name`, without waiting; return None if it is already held.

    The result is a socket, which holds the lock until it is closed. It is an abstract socket: the
    kernel frees it however its holder ends, and like localhost discovery it does not reach beyond
    the network namespace.
    """
    holder = socket.socket(socket.AF_UNIX)
    try:
        holder.bind(f"\0msrpa_ros {hashlib.sha256(name.encode()).hexdigest()}")
    except OSError:
        holder.close()
        return None
    return holder
