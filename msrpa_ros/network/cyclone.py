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

# With several receiving threads, Cyclone never shuts down once its address has gone.
_SETTINGS = """<CycloneDDS><Domain>
<General><Interfaces>{interfaces}</Interfaces><AllowMulticast>{multicast}</AllowMulticast></General>
<Discovery><Peers><Peer address="127.0.0.1"/>{peers}</Peers>{discovery}</Discovery>
<Internal><MultipleReceiveThreads>false</MultipleReceiveThreads></Internal>
</Domain></CycloneDDS>""".replace("\n", "")
_LOOPBACK = '<NetworkInterface address="127.0.0.1" multicast="true" priority="1"/>'
_NETWORK = '<NetworkInterface autodetermine="true" prefer_multicast="true" priority="{}"/>'
#: Ports below those of every ROS domain. A program that starts later waits for an announcement.
_OWN_PORTS = """<Ports><Base>7100</Base><DomainGain>0</DomainGain></Ports>
<ParticipantIndex>auto</ParticipantIndex><MaxAutoParticipantIndex>64</MaxAutoParticipantIndex>
<SPDPInterval>1s</SPDPInterval>""".replace("\n", "")
#: How many processes of a host ROS looks for.
_PROCESSES = 32


def onboard_environment(multicast: bool) -> dict[str, str]:
    """Return the variable that keeps local traffic on loopback, after the user's own settings.

    It is left alone if those choose interfaces or a transport, since ours could clash with them.
    `multicast` says whether ROS's discovery range allows that.

    Cyclone 0.10 calls static peers through the interface of the highest priority, so that cannot
    be loopback. But `prefer_multicast` makes unicast on an interface the last choice. So with
    multicast used only for discovery, local traffic takes loopback after all.
    """
    theirs = os.environ.get(URI, "")
    text = _read_settings(theirs)
    if re.search(r"<\w*(Interf|Transport|IPv6|External)", text, re.IGNORECASE):
        return {}
    for allowed in re.findall(r"<AllowMulticast>\s*(\w+)", text, re.IGNORECASE):
        multicast = allowed.lower() != "false"
    ours = _SETTINGS.format(
        interfaces=_interfaces(network_priority=2),
        multicast="spdp" if multicast else "false",
        peers="",
        discovery="",
    )
    return {URI: f"{theirs},{ours}".lstrip(",")}


def localhost_environment() -> dict[str, str]:
    """Return the variable that keeps a process on its own host, in place of the user's settings.

    It announces itself only there, and listens on ports at which no other host looks for it. With
    loopback as its only interface, it could not answer the user's own programs, such as RViz.
    """
    domain = os.environ.get("ROS_DOMAIN_ID", "").strip()
    first = 7410 + 250 * (int(domain) if domain.isdecimal() else 0)  # as the RTPS standard has it
    peers = (f'<Peer address="127.0.0.1:{first + 2 * n}"/>' for n in range(_PROCESSES))
    settings = _SETTINGS.format(
        interfaces=_interfaces(network_priority=0),
        multicast="false",
        peers="".join(peers),
        discovery=_OWN_PORTS,
    )
    return {URI: settings}


def _read_settings(uri: str) -> str:
    """Return the XML of a list of files and XML fragments, without its comments."""
    texts = [uri]
    for name in uri.split(","):
        with suppress(OSError):  # it is a fragment, or Cyclone will report it
            texts.append(Path(name.strip().removeprefix("file://")).read_text(errors="replace"))
    return re.sub(r"<!--.*?-->", "", "".join(texts), flags=re.DOTALL)


def _interfaces(network_priority: int) -> str:
    """List loopback, and a network if there is one: Cyclone refuses to take loopback twice."""
    import psutil  # here, so that nodes on other middleware are spared its memory

    flags = {name: state.flags.split(",") for name, state in psutil.net_if_stats().items()}
    up = [name for name, its in flags.items() if "up" in its and "loopback" not in its]
    addresses = psutil.net_if_addrs()
    connected = any(
        each.family == socket.AF_INET for name in up for each in addresses.get(name, ())
    )
    return _LOOPBACK + (_NETWORK.format(network_priority) if connected else "")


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
