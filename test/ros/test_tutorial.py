"""Tests the tutorial by following it from top to bottom: its file, edits, commands and output."""

import os
import re
import shlex
from pathlib import Path

import yaml

from msrpa_ros import check, load_scenario
from support.isolation import ROOT
from support.swarm import Swarm

PAGE = (ROOT / "docs/tutorial.md").read_text()


def edited(text, diff):
    before, after = (
        "".join(line[1:] for line in diff.splitlines(True) if line[0] in (" ", sign))
        for sign in "-+"
    )
    assert text.count(before) == 1, diff
    return text.replace(before, after)


def run_on_ros(scenario, *options):
    """Return the exit status and the output. The agents share a process, to save time."""
    quietly = os.environ | {"BROWSER": "true"}
    with Swarm(scenario, Path("ros").resolve(), *options, "--processes", 1, env=quietly) as swarm:
        status = swarm.wait()
    assert (swarm.summary["converged_period"], swarm.summary["missed"]) == (0, 0)
    return status, swarm.output


def as_pattern(shown):
    """Match the whole output, however the page wraps it; `...` stands for anything."""
    parts = (r"\s+".join(map(re.escape, part.split())) for part in shown.split("..."))
    return re.compile(rf"{'.*'.join(parts)}\s*", re.DOTALL)


def test_the_tutorial_does_what_it_shows(msrpa):
    commands = []
    for kind, block in re.findall(r"```(\w+)\n(.*?)```", PAGE, re.DOTALL):
        first, _, rest = block.partition("\n")
        if kind == "yaml":
            (file := Path(first.removeprefix("# "))).write_text(block)
        elif kind == "diff":
            file.write_text(edited(file.read_text(), block))
        else:
            words = shlex.split(first.removeprefix("$ msrpa "))
            status, said, *_ = run_on_ros(*words[1:]) if words[0] == "run" else msrpa(*words)
            assert as_pattern(rest).fullmatch(said), f"{first} said:\n{said}"
            assert status == ("NOT guaranteed" in rest)
            commands.append(words[0])
    assert set(commands) == {"simulate", "check", "run"}

    for row in (examples := re.findall(r"(?m)^\| [^|]+ \| (`.*`)[^|]* \|", PAGE)):
        settings = yaml.safe_load("\n".join(re.findall(r"`(\w+: [^`]+)`", row)))
        found = check(load_scenario(file, **settings))
        assert found.guaranteed and not found.warnings, row
    assert examples
