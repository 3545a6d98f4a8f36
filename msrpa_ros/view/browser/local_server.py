"""A viser server that only its own page, in a browser on this machine, can reach.

A click in that page moves robots. Listening on 127.0.0.1 keeps other machines out, but not the
other pages in the user's browser, and viser asks nothing of those. They could:
- open the websocket, which gives them away by its Origin;
- point a name of their own at 127.0.0.1 (DNS rebinding), which gives them away by the Host;
- put our page in a frame to steal a click, or link to it with a query that has it load their
  content. The content security policy forbids both, and keeps the page offline.
"""

import asyncio
import contextlib
import errno
import io
import re
import socket
from collections.abc import Callable, Sequence
from concurrent import futures
from http import HTTPStatus
from typing import Any

from msrpa_ros.errors import RunError

ADDRESS = "127.0.0.1"
#: The end of the message for a user who lacks a fitting version of viser.
MISSING = (
    "it needs the viser library: `pip install 'viser>=1.1,<1.2'`; "
    "beside ROS from apt, add `'numpy<2' --user --break-system-packages`"
)

_PORTS_TO_TRY = 100
_LAST_PORT = 65535
#: How many turns viser's event loop gets to send its last changes, and how long that may take.
_FLUSH_TURNS = 20
_FLUSH_SECONDS = 2.0
#: The Host headers that name this machine. Any port will do, since an SSH tunnel may change it.
_OUR_HOST = re.compile(r"(127\.0\.0\.1|localhost|\[::1\])(:[0-9]+)?")
#: The content security policy that is sent with the page.
_POLICY = (
    "default-src 'self' blob: data: 'unsafe-inline' 'unsafe-eval'; "
    "connect-src 'self' blob: data: ws://{host}; frame-ancestors 'none'"
)


def is_ours(hosts: Sequence[str], origins: Sequence[str]) -> bool:
    """Tell by a request's Host and Origin headers whether it comes from our own page.

    Programs other than browsers send no Origin, and are let in if their Host is right.

    >>> is_ours(["localhost:80"], ["http://localhost:80"]), is_ours(["localhost:80"], ["null"])
    (True, False)
    """
    if len(hosts) != 1 or not _OUR_HOST.fullmatch(hosts[0]):
        return False
    return all(origin == f"http://{hosts[0]}" for origin in origins)


def start_server(port: int) -> Any:
    """Start and return the browser view's ViserServer on `port`, or on the next that is free.

    The server listens on this machine only, and refuses requests from other web sites. Raise
    RunError if viser is missing, if its version does not allow that check, or if no port is free.
    """
    try:
        import viser
        import websockets.asyncio.server as sockets
    except ImportError:
        raise RunError(f"there is no browser view: {MISSING}") from None

    class Unshared(viser.ViserServer):
        """A viser server that cannot be shared over the internet."""

        def request_share_url(self, verbose: bool = True) -> None:
            """Refuse the tunnel to the internet that any client may ask viser for."""

    # viser has no hook for requests, so its one call to `serve` is intercepted.
    listener, serve, guarded = _listen(port), sockets.serve, []

    def serve_ours(handler: Any, *_: Any, process_request: Any, **options: Any) -> Any:
        guarded.append(handler)
        return serve(handler, sock=listener, process_request=_guard(process_request), **options)

    sockets.serve = serve_ours
    try:
        with contextlib.redirect_stdout(io.StringIO()):  # its banner
            server = Unshared(ADDRESS, port, verbose=False)
    finally:
        sockets.serve = serve
    if not guarded:
        stop_server(server)
        raise RunError(f"viser {viser.__version__} would let any web page steer, so {MISSING}")
    return server


def stop_server(server: Any) -> None:
    """Stop a ViserServer, after sending open pages the last changes, which viser would drop."""
    if server.get_clients():
        server.flush()
        turns = asyncio.run_coroutine_threadsafe(_let_it_send(), server.get_event_loop())
        futures.wait([turns], _FLUSH_SECONDS)
    with contextlib.redirect_stdout(io.StringIO()):
        server.stop()


async def _let_it_send() -> None:
    """Give viser's event loop a moment to send, as it has no way to say that all is sent."""
    for _ in range(_FLUSH_TURNS):
        await asyncio.sleep(0.005)


def _listen(first: int) -> socket.socket:
    """Return a socket that listens on the port `first`, or on the next that is free.

    Raise RunError if none of the ports that are tried can be used.
    """
    ports = range(first, min(first + _PORTS_TO_TRY, _LAST_PORT + 1))
    reason = "no such port"
    for port in ports:
        try:
            return socket.create_server((ADDRESS, port))
        except OSError as error:
            reason = "it is taken" if error.errno == errno.EADDRINUSE else str(error.strerror)
    raise RunError(f"the browser view cannot use port {first} ({reason}): give another --view-port")


def _guard(answer: Callable[[Any, Any], Any]) -> Callable[[Any, Any], Any]:
    """Wrap viser's request handler, so that it refuses other sites and adds the security policy."""

    def guarded(connection: Any, request: Any) -> Any:
        hosts = request.headers.get_all("Host")
        if not is_ours(hosts, request.headers.get_all("Origin")):
            return connection.respond(HTTPStatus.FORBIDDEN, f"Open this page at {ADDRESS}.\n")
        response = answer(connection, request)
        if response is not None:
            response.headers["Content-Security-Policy"] = _POLICY.format(host=hosts[0])
        return response

    return guarded
