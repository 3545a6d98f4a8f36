"""Settings for Cyclone DDS, which reads them from CYCLONEDDS_URI. docs/networks.md explains them.

By default Cyclone sends even a host's local traffic through its network interface. When that loses
its address, a controller can no longer stop the robot that it runs on.
"""

import os
import re
from contextlib import suppress
from pathlib import Path

from msrpa_ros.network.interfaces import read_addresses_by_flag

URI = "CYCLONEDDS_URI"

# With several receiving threads, Cyclone never shuts down once its address has gone.
_SETTINGS = """<CycloneDDS><Domain>
<General><Interfaces>{links}</Interfaces><AllowMulticast>{multicast}</AllowMulticast></General>
<Discovery><Peers><Peer address="127.0.0.1"/>{peers}</Peers>{discovery}</Discovery>
<Internal><MultipleReceiveThreads>false</MultipleReceiveThreads></Internal>
</Domain></CycloneDDS>""".replace("\n", "")
_LOOPBACK = '<NetworkInterface address="127.0.0.1" multicast="true" priority="1"/>'
_NETWORK = '<NetworkInterface autodetermine="true" prefer_multicast="true" priority="{}"/>'
#: Discovery on ports below those of every ROS domain. A program that starts later does not look
#: there, and so waits for an announcement.
_OWN_PORTS = """<Ports><Base>7100</Base><DomainGain>0</DomainGain></Ports>
<ParticipantIndex>auto</ParticipantIndex><MaxAutoParticipantIndex>64</MaxAutoParticipantIndex>
<SPDPInterval>1s</SPDPInterval>""".replace("\n", "")
#: How many processes ROS looks for on a host.
_PROCESSES = 32


def make_onboard_environment() -> dict[str, str]:
    """Return the environment variable that has Cyclone DDS use loopback within this host.

    The variable is CYCLONEDDS_URI, with our settings appended to the user's own. If the user's
    settings choose interfaces or a transport, ours could clash with them, so the result is empty.

    Cyclone 0.10 calls static peers through the interface of the highest priority, so that cannot be
    loopback. But `prefer_multicast` makes unicast on an interface the last choice. So with
    multicast used only for discovery, local traffic takes loopback after all.
    """
    theirs = os.environ.get(URI, "")
    text = _read_settings(theirs)
    if re.search(r"<\w*(Interf|Transport|IPv6|External)", text, re.IGNORECASE):
        return {}
    local = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") in ("LOCALHOST", "OFF")
    multicast = not local and os.environ.get("ROS_LOCALHOST_ONLY") != "1"
    for allowed in re.findall(r"<AllowMulticast>\s*(\w+)", text, re.IGNORECASE):
        multicast = allowed.lower() != "false"
    ours = _format_settings(priority=2, multicast="spdp" if multicast else "false")
    return {URI: f"{theirs},{ours}".lstrip(",")}


def make_localhost_uri() -> str:
    """Return a CYCLONEDDS_URI that hides a process from other hosts, to replace the user's value.

    The process announces itself only on its host, and listens on ports at which no other host looks
    for it. It keeps its network interface all the same: with loopback alone, it could not answer
    the user's own programs, such as RViz.
    """
    domain = os.environ.get("ROS_DOMAIN_ID", "").strip()
    first = 7410 + 250 * (int(domain) if domain.isdecimal() else 0)  # as the RTPS standard has it
    peers = "".join(f'<Peer address="127.0.0.1:{first + 2 * n}"/>' for n in range(_PROCESSES))
    return _format_settings(priority=0, multicast="false", peers=peers, discovery=_OWN_PORTS)


def _read_settings(uri: str) -> str:
    """Return all the XML in a CYCLONEDDS_URI and in the files that it lists, without comments."""
    texts = [uri]
    for name in uri.split(","):
        with suppress(OSError):  # it is a fragment, or Cyclone will report it
            texts.append(Path(name.strip().removeprefix("file://")).read_text(errors="replace"))
    return re.sub(r"<!--.*?-->", "", "".join(texts), flags=re.DOTALL)


def _format_settings(priority: int, multicast: str, peers: str = "", discovery: str = "") -> str:
    """Return XML settings that have Cyclone DDS use loopback and this host's network interface.

    `priority` is the network interface's; loopback has 1. A host without a network lists only
    loopback, which Cyclone refuses to take twice. `multicast` is the value of AllowMulticast.
    `peers` and `discovery` are XML to add within the elements Peers and Discovery.
    """
    links = _LOOPBACK + (_NETWORK.format(priority) if read_addresses_by_flag("up") else "")
    return _SETTINGS.format(links=links, multicast=multicast, peers=peers, discovery=discovery)


def find_programs_off_loopback() -> list[str]:
    """Return "NAME (pid N)" for each program on this host that uses Cyclone without loopback.

    Cyclone binds a socket to each interface that it uses. Left out are programs that we may not
    inspect, and ROS's own commands, which drive nothing.
    """
    import psutil  # here, so that nodes on other middleware are spared its memory

    sockets, names = psutil.net_connections("udp4"), []
    on_loopback = {each.pid for each in sockets if each.laddr[:1] == ("127.0.0.1",)}
    for pid in sorted({each.pid for each in sockets if each.pid} - on_loopback):
        with suppress(psutil.Error, OSError):  # it has ended
            program = psutil.Process(pid)
            command = program.name() == "ros2" or "ros2-daemon" in program.cmdline()
            if not command and b"libddsc" in Path(f"/proc/{pid}/maps").read_bytes():
                names.append(f"{program.name()} (pid {pid})")
    return names
