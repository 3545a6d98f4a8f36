"""Settings for Cyclone DDS, which reads them from CYCLONEDDS_URI. docs/networks.md explains them.

By default Cyclone sends even a host's local traffic through its network interface. When that loses
its address, a controller can no longer stop the robot that it runs on.
"""

import os
import re
import socket
from contextlib import suppress
from pathlib import Path

URI = "CYCLONEDDS_URI"

_SETTINGS = """<CycloneDDS><Domain>
<General><Interfaces>{interfaces}</Interfaces>{multicast}</General>
<Discovery><Peers><Peer address="127.0.0.1"/></Peers>{discovery}</Discovery>
<Internal><MultipleReceiveThreads>false</MultipleReceiveThreads></Internal>
</Domain></CycloneDDS>""".replace("\n", "")
# With several receiving threads, Cyclone never shuts down once its address has gone.

_LOOPBACK = '<NetworkInterface address="127.0.0.1" multicast="true" priority="0"/>'
# Cyclone 0.10 calls static peers through the interface of the highest priority, so that cannot be
# loopback. But `prefer_multicast` makes unicast on an interface the last choice. With multicast
# used only for discovery, local traffic then takes loopback after all.
_NETWORK = '<NetworkInterface autodetermine="true" priority="1" prefer_multicast="true"/>'

#: In place of the user's settings, these keep a process on its own host.
LOCALHOST_ONLY = _SETTINGS.format(
    interfaces=_LOOPBACK,
    multicast="<AllowMulticast>false</AllowMulticast>",
    discovery="<ParticipantIndex>auto</ParticipantIndex>"
    "<MaxAutoParticipantIndex>100</MaxAutoParticipantIndex>"
    "<SPDPInterval>1s</SPDPInterval>",  # a process that starts later waits for one of these
)


def onboard_environment(multicast: bool) -> dict[str, str]:
    """Return the variable that keeps local traffic on loopback, after the user's own settings.

    It is left alone if those choose interfaces or a transport, since ours could clash with them.
    `multicast` says whether ROS's discovery range allows that.
    """
    theirs = os.environ.get(URI, "")
    text = _read_settings(theirs)
    if re.search(r"<\w*(Interf|Transport|IPv6|External)", text, re.IGNORECASE):
        return {}
    for allowed in re.findall(r"<AllowMulticast>\s*(\w+)", text, re.IGNORECASE):
        multicast = allowed.lower() != "false"
    ours = _SETTINGS.format(
        interfaces=_NETWORK + _LOOPBACK if _has_network() else _LOOPBACK,
        multicast=f"<AllowMulticast>{'spdp' if multicast else 'false'}</AllowMulticast>",
        discovery="",
    )
    return {URI: f"{theirs},{ours}".lstrip(",")}


def _read_settings(uri: str) -> str:
    """Return the XML of a list of files and XML fragments, without its comments."""
    texts = [uri]
    for name in uri.split(","):
        with suppress(OSError):  # it is a fragment, or Cyclone will report it
            texts.append(Path(name.strip().removeprefix("file://")).read_text(errors="replace"))
    return re.sub(r"<!--.*?-->", "", "".join(texts), flags=re.DOTALL)


def _has_network() -> bool:
    """Tell whether Cyclone would find an interface. It refuses to take loopback twice."""
    import psutil  # only with Cyclone, which spares all other nodes its memory

    up = {name for name, state in psutil.net_if_stats().items() if state.isup and name != "lo"}
    addresses = (address for name in up for address in psutil.net_if_addrs().get(name, ()))
    return any(address.family == socket.AF_INET for address in addresses)


def programs_off_loopback() -> list[str]:
    """Name this host's programs that use Cyclone without loopback, as far as we may look at them.

    Cyclone binds a socket to each interface that it uses. ROS's own commands drive nothing.
    """
    import psutil

    sockets, names = psutil.net_connections("udp4"), []
    on_loopback = {each.pid for each in sockets if each.laddr[:1] == ("127.0.0.1",)}
    for pid in sorted({each.pid for each in sockets if each.pid} - on_loopback):
        with suppress(psutil.Error, OSError):  # it has ended
            program = psutil.Process(pid)
            command = program.name() == "ros2" or "ros2-daemon" in program.cmdline()
            if not command and b"libddsc" in Path(f"/proc/{pid}/maps").read_bytes():
                names.append(f"{program.name()} (pid {pid})")
    return names
