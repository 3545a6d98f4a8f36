"""Tests that nothing but a verdict makes `msrpa check` exit with 1."""

import os
import subprocess

import pytest

from msrpa_ros.checks import guarantee
from support.swarm import MSRPA


@pytest.mark.parametrize("failure", [MemoryError, OSError(5, "I/O error"), SystemExit(1), KeyError])
def test_a_failure_of_check_is_no_verdict(msrpa, monkeypatch, failure):
    def fail(scenario):
        raise failure

    monkeypatch.setattr(guarantee, "check", fail)
    status, out, err = msrpa("check", "paper_bounded")
    assert (status, out) == (2, "") and ("Traceback" in err) == (failure is KeyError)


@pytest.mark.parametrize("body", ["1 / (3 - period)", "__import__('sys').exit(0)"])
def test_a_scenarios_code_cannot_pass_for_a_verdict(msrpa, write, body):
    write("path.py", f"def at(period):\n    return {body}\n")
    text = "graph: {kind: complete, n: 2}\nleaders: [1]\nf: 0\ninput_bound: 1\n"
    path = write("s.yaml", text + "reference: {kind: python, function: 'path.py:at'}")
    status, _, err = msrpa("check", path)
    assert status == 2 and len(err.splitlines()) == 1


def test_output_that_goes_nowhere_is_no_verdict():
    command, (reader, closed) = [*MSRPA, "check", "overwhelmed"], os.pipe()
    os.close(reader)
    with os.fdopen(closed, "w") as pipe, open("/dev/full", "w") as full:  # noqa: PTH123
        for out, status, lines in ((pipe, 141, 0), (full, 2, 1)):
            done = subprocess.run(command, stdout=out, stderr=subprocess.PIPE, check=False)
            assert (done.returncode, len(done.stderr.splitlines())) == (status, lines)
