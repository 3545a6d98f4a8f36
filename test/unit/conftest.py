import signal
from typing import NamedTuple

import pytest

from msrpa_ros.cli import main


class Answer(NamedTuple):
    status: int
    out: str
    err: str


@pytest.fixture
def msrpa(capsys, tmp_path, monkeypatch):
    """Call the command in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)
    handler = signal.getsignal(signal.SIGINT)
    yield lambda *words: Answer(main(list(map(str, words))), *capsys.readouterr())
    signal.signal(signal.SIGINT, handler)


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(
    params=[
        pytest.param(lambda text: text.encode(), id="clean"),
        pytest.param(lambda text: text.encode("utf-8-sig"), id="bom"),
        pytest.param(lambda text: text.encode("utf-16"), id="utf16"),
        pytest.param(lambda text: text.encode("utf-16-be"), id="utf16-unmarked"),
        pytest.param(lambda text: text.replace("\n", "\r\n").encode(), id="crlf"),
        pytest.param(lambda text: text.replace("\n", "\r").encode(), id="cr"),
        pytest.param(lambda text: text.replace("\n", "\n\n").encode(), id="blank-lines"),
        pytest.param(lambda text: text.rstrip().encode(), id="no-last-newline"),
    ]
)
def saved(request):
    """Encode text in one of the ways that editors and Windows do."""
    return request.param
