"""The examples of a rule, an attack and a sweep."""

import subprocess
import sys

from matplotlib.image import imread

from msrpa_ros import compare, load_scenario, simulate
from support.isolation import ROOT
from support.rules import HOLD_BACK, MIDPOINT


def test_the_rule_is_short_and_withstands_liars_that_averaging_follows():
    assert len((ROOT / "examples/midpoint.py").read_text().splitlines()) <= 30
    still = {"kind": "constant", "value": 100}
    scenario = load_scenario("paper_unbounded", reference=still, periods=10)
    midpoint, average = compare(scenario, [MIDPOINT, "average"])
    assert midpoint.errors[-1] < 1e-6 and average.errors[-1] > 10


def test_the_attack_hurts_w_msr_more_than_blind_ones_do_and_ms_rpa_not_at_all():
    def attacked(kind):
        return load_scenario("paper_bounded", adversaries=f"4:{kind},11:{kind}", periods=20)

    kinds = [HOLD_BACK, "random", "equivocate", "silent", "constant"]
    seeing, *blind = (compare(attacked(kind), ["wmsr"])[0].settled_error for kind in kinds)
    assert seeing > 1.5 * max(blind)
    summary = simulate(attacked(HOLD_BACK)).summary
    assert (summary.converged_period, summary.suspects) == (4, [4, 11])


def test_the_sweep_draws_its_figure(tmp_path):
    command = [sys.executable, ROOT / "examples/sweep.py", "--seeds", "1"]
    said = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=True).stdout
    rows = [line.split()[4:] for line in said.splitlines() if "MS-RPA" in line]
    assert len(rows) == 3 and all(float(row[0]) == 0 < float(row[-1]) for row in rows)
    pixels = imread(tmp_path / "sweep.png")
    assert (pixels[..., 0] != pixels[..., 2]).mean() > 0.01  # the curves, in colour
