"""The browser view's server lets in only its own page, and says why if it cannot start."""

import http.client
import socket
import sys

import psutil
import pytest
import viser
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from msrpa_ros import RunError, load_scenario
from msrpa_ros.bringup.options import Options
from msrpa_ros.bringup.wiring import make_browser_view
from msrpa_ros.view.browser.local_server import start_server, stop_server


@pytest.fixture(scope="module")
def server():
    server = start_server(0)
    yield server
    stop_server(server)


def get(server, host):
    connection = http.client.HTTPConnection("127.0.0.1", server.get_port(), timeout=60)
    connection.request("GET", "/", headers={"Host": host})
    return connection.getresponse()


def opens_socket(server, host, origin):
    with socket.create_connection(("127.0.0.1", server.get_port())) as sock:
        try:
            protocols = [f"viser-v{viser.__version__}"]
            with connect(f"ws://{host}", sock=sock, origin=origin, subprotocols=protocols) as ws:
                return bool(ws.recv(timeout=60))
        except InvalidStatus as refusal:
            assert refusal.response.status_code == 403
            return False


def test_it_listens_on_this_machine_only_and_opens_no_tunnel(server):
    listening = [c.laddr for c in psutil.Process().net_connections() if c.status == "LISTEN"]
    assert [ip for ip, port in listening if port == server.get_port()] == ["127.0.0.1"]
    assert type(server).request_share_url is not viser.ViserServer.request_share_url


@pytest.mark.parametrize("host", ["127.0.0.1:8080", "localhost:9000"])
def test_its_own_page_gets_in_also_through_a_tunnel(server, host):
    page = get(server, host)
    assert page.status == 200
    assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]
    assert opens_socket(server, host, f"http://{host}")


@pytest.mark.parametrize("origin", ["https://other.test", "http://127.0.0.1:3000", "null"])
def test_other_pages_are_refused(server, origin):
    assert not opens_socket(server, "127.0.0.1:8080", origin)


@pytest.mark.parametrize(
    "host", ["other.test:8080", "127.0.0.1.other.test", "localhost.other.test"]
)
def test_a_name_that_was_pointed_at_this_machine_is_refused(server, host):
    assert get(server, host).status == 403 and not opens_socket(server, host, f"http://{host}")


def test_no_free_port_is_one_line():
    with socket.create_server(("127.0.0.1", 65535)), pytest.raises(RunError, match="--view-port"):
        start_server(65535)


def test_without_viser_the_swarm_runs_and_says_how_to_get_it(monkeypatch, out):
    monkeypatch.setitem(sys.modules, "viser", None)
    warnings = []
    assert make_browser_view(load_scenario("steering"), Options(view=True), out, warnings) == []
    assert "pip install 'viser" in warnings[0]
    with pytest.raises(RunError, match="pip install 'viser"):
        start_server(0)
