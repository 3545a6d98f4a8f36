"""Tests what the commands of `msrpa` print, write and refuse, and the same from Python."""

import json
import re
import stat
import subprocess
import sys

import pytest
from PIL import Image

import msrpa_ros
from support.isolation import ROOT
from support.swarm import MSRPA, read_csv, read_states, read_summary, wait_until

THIN = {"graph": {"kind": "circulant", "n": 14, "k": 3}}


def test_version_prints_that_of_package_xml():
    (version,) = re.findall("<version>(.+)</version>", (ROOT / "package.xml").read_text())
    done = subprocess.run([*MSRPA, "--version"], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (0, f"msrpa {version}\n", "")


def test_simulate_writes_a_trace_that_reads_back_exactly(msrpa, out):
    status, said, _ = msrpa("simulate", "formation_3d", "--periods", 12, "--seed", 3, "--out", out)
    run = msrpa_ros.simulate(msrpa_ros.load_scenario("formation_3d", periods=12, seed=3))
    assert status == 0 and "Exact tracking" in said and str(out) in said
    assert (out / "trace.csv").read_text().startswith("period,agent,role,x,y,z\n0,1,leader,")
    assert read_states(out) == {
        str(agent): {period: states[agent] for period, states in enumerate(run.states)}
        for agent in range(1, 13)
    }
    summary = read_summary(out)
    assert summary["converged_period"] == run.summary.converged_period
    assert (summary["missed"], summary["suspects"]) == (0, [2, 9])
    assert summary["updates_per_second"] > 0 and Image.open(out / "plot.png").format == "PNG"


def test_a_scenario_outside_the_guarantee_runs_and_says_why(msrpa):
    status, said, warned = msrpa("simulate", "overwhelmed", "--periods", 2)
    assert status == 0 and "not 2-local" in warned
    assert "CAPTURED" in said and "more than f = 2 liars send to" in said


def test_results_are_overwritten_only_on_request(msrpa, out, tmp_path):
    msrpa("simulate", "paper_bounded", "--periods", 1, "--out", out)
    (out / "mine.txt").write_text("keep")
    before = (out / "trace.csv").read_bytes()
    for command in ("simulate", "run"):
        status, _, err = msrpa(command, "paper_bounded", "--out", out)
        assert status == 2 and "--overwrite" in err and (out / "trace.csv").read_bytes() == before
    assert (
        msrpa("simulate", out / "resolved.yaml", "--periods", 2, "--out", out, "--overwrite")[0]
        == 0
    )
    assert read_summary(out)["periods"] == 2 and (out / "mine.txt").exists()
    for _ in range(2):
        msrpa("simulate", "paper_bounded", "--periods", 1)
    assert len(list(tmp_path.glob("results/*/trace.csv"))) == 2


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        ("simulate paper_boundd", "did you mean 'paper_bounded'?"),
        ("simulate steering", "give --periods"),
        ("simulate paper_bounded --adversaries 4", "write AGENT:KIND"),
        ("simulate paper_bounded --adversaries 4:silnt", "did you mean 'silent'?"),
        ("simulate paper_bounded --adversaries 4:pkg/node", "cannot run in memory"),
        ("simulate paper_bounded --periods -1", "periods: got '-1'"),
        ("simulate paper_bounded --out /dev/null/x", "choose another --out"),
        ("simulate paper_bounded --bogus", "unrecognized arguments"),
        ("run paper_bounded --adversaries 4:pkg/node", "has no executable 'node'"),
        ("run paper_bounded --namespace 1st", "namespace: got '1st'"),
        ("run paper_bounded --robots simulted", "did you mean 'simulated'?"),
        ("run paper_bounded --processes two", "give a whole number"),
        ("run paper_bounded --host lab", "add `hosts`"),
        ("run paper_bounded --keys nowhere", "clock.pub is missing"),
        ("plot nowhere", "trace.csv: No such file"),
    ],
)
def test_bad_arguments(msrpa, tmp_path, words, complaint):
    status, out, err = msrpa(*words.split())
    assert (status, out, len(err.splitlines())) == (2, "", 1) and complaint in err
    assert not list(tmp_path.iterdir())


def test_check_on_the_papers_graph(msrpa):
    status, said, _ = msrpa("check", "paper_bounded", "--json")
    expected = {"guaranteed": True, "f_local": True, "max_f": 2, "unreached": [], "safe_eta": 4}
    assert status == 0 and json.loads(said).items() >= expected.items()
    assert json.loads(said)["periods_to_converge"] == 4


@pytest.mark.parametrize(
    ("keys", "status", "words"),
    [
        (THIN, 1, ["not strongly 5-robust", "6 lacks 2", "largest f:    1"]),
        (
            {"adversaries": "1:silent,2:silent,3:silent"},
            1,
            ["not 2-local", "agent 6 hears 3 liars"],
        ),
        ({"eta": 3}, 1, ["use eta 4", "4 steps a period (the paper's: 10)"]),
        ({"input_bound": 3}, 1, ["outruns input_bound 3"]),
        ({"links": {"loss": 0.1}}, 1, ["may miss a period", "no honest follower accepts a false"]),
        (
            {"timing": "realtime", "eta": 1},
            0,
            ["provided that", "3 hops within a period of 100 ms"],
        ),
    ],
)
def test_check_names_the_cause(msrpa, variant, keys, status, words):
    answer = msrpa("check", variant("paper_bounded", **keys))
    assert answer.status == status and [word for word in words if word not in answer.out] == []


def test_check_suggests_draws_and_writes(msrpa, variant, tmp_path):
    broken = variant("paper_bounded", **THIN, eta=2)
    status, said, _ = msrpa("check", broken, "--write", "fixed.yaml", "--plot", "g.png")
    assert status == 1 and re.search(r"with \d+ edges added and eta raised to \d", said)
    assert msrpa("check", "fixed.yaml").status == 0 and Image.open(tmp_path / "g.png").width > 0
    assert msrpa("check", broken, "--write", "fixed.yaml").status == 2
    assert "was not written" in msrpa("check", "overwhelmed", "--write", "no.yaml").out
    assert "`leaders: [" in msrpa("check", variant("paper_bounded", f=3), "--suggest").out


def test_compare(msrpa, out):
    status, said, _ = msrpa("compare", "paper_unbounded", "--periods", 6, "--out", out)
    assert status == 0 and re.search(r"MS-RPA +6 of 6 .*\nW-MSR +0 of 6 .*\naveraging", said)
    assert len(read_csv(out / "compare.csv")) == 7 and Image.open(out / "compare.png").width > 0


def test_keygen_keeps_keys_private_and_never_overwrites(msrpa, tmp_path):
    assert msrpa("keygen", "paper_bounded", "keys").status == 0
    private = {path: path.read_bytes() for path in tmp_path.glob("keys/*.key")}
    assert len(set(private.values())) == 15
    assert {stat.S_IMODE(path.stat().st_mode) for path in private} == {0o600}
    assert msrpa("keygen", "paper_bounded", "keys").status == 2
    assert {path: path.read_bytes() for path in private} == private
    (tmp_path / "keys/agent_3.key").write_bytes((tmp_path / "keys/agent_4.key").read_bytes())
    assert "agent_3.key does not match" in msrpa("run", "paper_bounded", "--keys", "keys").err


def test_check_and_simulate_never_import_rclpy(out):
    code = (
        "import sys; from msrpa_ros.cli import main; main(['check', 'formation']);"
        f"main(['simulate', 'formation', '--out', '{out}']); sys.exit('rclpy' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


def test_an_interrupted_simulation_keeps_what_it_had(out):
    command = [*MSRPA, "simulate", "paper_bounded", "--periods", "100000000", "--out", out]
    with subprocess.Popen(command, stderr=subprocess.PIPE) as child:
        try:
            wait_until(lambda: len(read_csv(out / "error.csv")) > 5, "some periods")
        finally:
            child.terminate()
        assert b"Traceback" not in child.communicate(timeout=60)[1] and child.returncode == 143
    assert not read_summary(out)["complete"] and (out / "plot.png").exists()
    assert len(read_states(out)["14"]) == read_summary(out)["periods"] + 1


def test_every_public_name_is_there_and_documented():
    manual = (ROOT / "docs/python.md").read_text()
    for name in msrpa_ros.__all__:
        assert getattr(msrpa_ros, name).__doc__ and f"`{name}" in manual


def test_the_readmes_python_example(capsys):
    (code,) = re.findall(r"```python\n(.*?)```", (ROOT / "README.md").read_text(), re.DOTALL)
    exec(code, {})
    printed = re.findall(r"print\(.*# (.*)", code)
    assert printed and capsys.readouterr().out.splitlines() == printed


def test_simulate_takes_robots(msrpa, out):
    words = ("simulate", "formation", "--periods", 2, "--out", out, "--robots")
    assert msrpa(*words, "external").status == 2 and not out.exists()
    assert msrpa(*words, "simulated").status == 0 and len(read_csv(out / "robots.csv")) > 14
