"""Lists the IPv4 addresses of this host's network interfaces."""

import json
import socket
import subprocess
from typing import Any

#: The kinds of interface by which containers and virtual machines join a bridge.
_GUEST_PORTS = ("veth", "tun")


def read_addresses() -> set[str]:
    """Return the IPv4 addresses that DDS would use, and at which another host may reach this one.

    Only the program `ip` can tell which bridges lead nowhere. Where it is missing, their addresses
    count too: a needless restart is safer than a host that nobody can reach.
    """
    command = ["ip", "-json", "-details", "address"]
    try:
        links = json.loads(subprocess.check_output(command, stderr=subprocess.DEVNULL))
    except (OSError, subprocess.CalledProcessError, ValueError):
        return read_addresses_by_flag("running")
    entries = [entry for link in links if _leads_out(link, links) for entry in link["addr_info"]]
    return {entry["local"] for entry in entries if entry["family"] == "inet"}


def _leads_out(link: dict[str, Any], links: list[dict[str, Any]]) -> bool:
    """Tell whether `link`, one of the interfaces that `ip` lists, may lead to another host."""
    if "UP" not in link["flags"] or {"LOOPBACK", "NO-CARRIER"} & set(link["flags"]):
        return False
    ports = (port for port in links if port.get("master") == link["ifname"])
    return _get_kind(link) != "bridge" or any(_get_kind(port) not in _GUEST_PORTS for port in ports)


def _get_kind(link: dict[str, Any]) -> str:
    """Return an interface's kind, such as "veth" or "bridge", or "" for a network card."""
    return link.get("linkinfo", {}).get("info_kind", "")


def read_addresses_by_flag(flag: str) -> set[str]:
    """Return the IPv4 addresses of the interfaces that have `flag`, such as "up" or "running".

    A running interface is up and has a carrier. Loopback is left out, and bridges are not.
    """
    import psutil  # here, since most nodes never need it and are spared its memory

    flags = {name: state.flags.split(",") for name, state in psutil.net_if_stats().items()}
    found = set()
    for label, entries in psutil.net_if_addrs().items():
        own = flags.get(label.partition(":")[0], ())  # eth0:1 is on eth0
        if flag in own and "loopback" not in own:
            found |= {entry.address for entry in entries if entry.family == socket.AF_INET}
    return found
