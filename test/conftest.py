import signal
from typing import NamedTuple

import pytest

from msrpa_ros import load_scenario, save_scenario
from msrpa_ros.cli import main
from support.isolation import isolate, use_the_source_tree


def pytest_configure(config):
    config.pluginmanager.import_plugin("support.skips")
    config.pluginmanager.import_plugin("support.watchdog")
    isolate()
    use_the_source_tree()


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
def variant(tmp_path):
    """Save a bundled scenario with some keys replaced, and return the file."""

    def save(name, **keys):
        path = tmp_path / f"{name}_{len(list(tmp_path.iterdir()))}.yaml"
        save_scenario(load_scenario(name, **keys), path)
        return path

    return save


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"
