"""Sweep f and the loss of messages over seeds, and draw the result: python examples/sweep.py

Each run has 30 agents on a random graph that is just robust enough for its f, and f of the leaders
lie. The figure shows the tracking error over the second half of a run.
"""

import argparse
from statistics import fmean

from matplotlib.figure import Figure

import msrpa_ros as msrpa

FS, LOSSES, RULES = (1, 2, 3), (0.0, 0.2, 0.4, 0.6, 0.8), ("msrpa", "wmsr")
BASE = msrpa.make_scenario(
    graph={"kind": "robust", "n": 30}, leaders=range(1, 8), f=1, eta=8, periods=10, reference="sine"
)


def errors(f: int, loss: float, seed: int) -> dict[str, float]:
    """Return the error of each rule in one run."""
    liars = dict.fromkeys(BASE.leaders[:f], "random")
    scenario = msrpa.load_scenario(BASE, f=f, seed=seed, links={"loss": loss}, adversaries=liars)
    return {result.method: result.settled_error for result in msrpa.compare(scenario, RULES)}


def draw(seeds: int) -> Figure:
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    figure.suptitle(f"Mean and range over {seeds} seeds")
    for f, axes in zip(FS, figure.subplots(ncols=len(FS), sharey=True), strict=True):
        runs = [[errors(f, loss, seed) for seed in range(seeds)] for loss in LOSSES]
        for method in runs[0][0]:
            samples = [[run[method] for run in at_loss] for at_loss in runs]
            means = list(map(fmean, samples))
            axes.plot(LOSSES, means, marker="o", label=method)
            axes.fill_between(LOSSES, list(map(min, samples)), list(map(max, samples)), alpha=0.2)
            print(f"f = {f}, {method:<7}", *(f"{mean:7.3f}" for mean in means))
        axes.set(title=f"f = {f}", xlabel="share of messages lost")
    figure.axes[0].set_ylabel("tracking error")
    figure.axes[0].legend()
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--out", default="sweep.png")
    given = parser.parse_args()
    draw(given.seeds).savefig(given.out)
    print(f"Figure: {given.out}")
