"""The scenarios, results and keys of format version 1 still open, and give the same results."""

import json
import shutil

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from msrpa_ros import load_scenario, plot, simulate
from msrpa_ros.formats.keys import Keyring
from msrpa_ros.members.messages import Ack, AgentState, Broadcast, Header, Lie, Tick
from msrpa_ros.security.signer import Signer
from support.cluster import Cluster
from support.isolation import ROOT
from support.swarm import read_states

STORED = sorted((ROOT / "test/fixtures/v1").iterdir())
each_run = pytest.mark.parametrize("folder", STORED, ids=lambda folder: folder.name)


@pytest.fixture
def old_keys(tmp_path):
    """PKCS #8 and SubjectPublicKeyInfo in PEM, named after the members."""
    pem, keys = serialization.Encoding.PEM, {}
    for owner in ("clock", *load_scenario(STORED[0] / "resolved.yaml").names.values(), "agent_1"):
        key = keys[owner] = Ed25519PrivateKey.generate()
        private = serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
        public = key.public_key().public_bytes(pem, serialization.PublicFormat.SubjectPublicKeyInfo)
        (tmp_path / f"{owner}.key").write_bytes(key.private_bytes(pem, *private))
        (tmp_path / f"{owner}.pub").write_bytes(public)
    return keys


@each_run
@pytest.mark.parametrize("file", ["scenario.yaml", "resolved.yaml"])
def test_a_stored_scenario_gives_the_stored_results(folder, file):
    stored = json.loads((folder / "summary.json").read_text())
    run = simulate(load_scenario(folder / file, periods=stored["periods"]))
    states = {
        str(agent): {period: states[agent] for period, states in enumerate(run.states)}
        for agent in run.states[0]
    }
    assert states == {name.removeprefix("'"): path for name, path in read_states(folder).items()}
    for key in set(stored) - {"version", "scenario", "offsets", "updates_per_second"}:
        assert getattr(run.summary, key) == stored[key], key


@pytest.mark.parametrize("name", ["fleet", "formation_3d", "paper_bounded"])
def test_stored_results_are_drawn(name, tmp_path):
    folder = shutil.copytree(STORED[0].with_name(name), tmp_path / name)
    assert plot(folder).stat().st_size > 10_000


def test_stored_keys_give_the_stored_trace(old_keys, tmp_path):
    cluster = Cluster(scenario := load_scenario(STORED[0] / "resolved.yaml"), keys=tmp_path)
    cluster.reach(scenario.periods)
    stored = read_states(STORED[0])["7"]
    assert {p: reports["agent_7"].value for p, reports in cluster.gathered} == stored
    assert cluster.judged().rejected == 0


@pytest.mark.parametrize(
    ("message", "fields"),
    [
        (Broadcast(3, (0.1,), 21), "[3, [0.1], 21, False]"),
        (
            AgentState(Header((7, 0), "map"), 3, (0.5,), lies=(Lie("agent_4", (1.0,)),)),
            "[[[7, 0], 'map'], 3, [0.5], [], False, [['agent_4', [1.0]]], 0]",
        ),
        (Tick(period=1, admitted=(5,)), "[[[0, 0], ''], 1, 0, False, 0, 0, '', [5], [], [], []]"),
        (Ack("a"), "['a', 0, 0, '', 0, False, False, 0, 0, [], []]"),
    ],
)
def test_a_signature_covers_the_same_bytes(old_keys, tmp_path, message, fields):
    text = f"('{type(message).__name__}', 'agent_1', 77, {fields})"
    signed = message._replace(signature=old_keys["agent_1"].sign(text.encode()))
    assert Signer(Keyring(tmp_path, "clock", ["agent_1"]), "clock").verify(signed, "agent_1", 77)
