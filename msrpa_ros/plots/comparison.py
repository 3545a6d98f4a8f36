"""Shows the results of `msrpa compare` as a table, a CSV file and a plot."""

import csv
from itertools import cycle
from pathlib import Path

from msrpa_ros.plots.figures import add_key, open_figure, save
from msrpa_ros.plots.palette import BLACK, FOLLOWER_COLOURS, GREY, ORANGE
from msrpa_ros.results.folder import COMPARISON_PLOT, COMPARISON_TABLE
from msrpa_ros.results.in_memory import Tracking

#: The colours of the rules' curves, in turn.
_COLOURS = (FOLLOWER_COLOURS[0], ORANGE, GREY, *FOLLOWER_COLOURS[1:])


def format_comparison(results: list[Tracking]) -> str:
    """Return the table that `msrpa compare` prints, with a line for each algorithm compared.

    A line gives how many periods were tracked exactly or within the error bound, the mean error
    over the second half of the run, and the final error.
    """
    bound = results[0].error_bound
    good = f"within {bound:.3g}" if bound else "exact periods"
    width = max(10, *(len(result.method) for result in results))
    lines = [f"{'method':<{width}}{good:>16}{'mean error, 2nd half':>23}{'final error':>14}"]
    for result in results:
        exact = f"{result.exact_periods} of {len(result.errors) - 1}"
        errors = f"{result.settled_error:>23.3g}{result.errors[-1]:>14.3g}"
        lines.append(f"{result.method:<{width}}{exact:>16}{errors}")
    return "\n".join(lines)


def save_comparison(title: str, results: list[Tracking], folder: Path) -> None:
    """Save each algorithm's tracking errors in `folder`, as compare.csv and compare.png."""
    with (folder / COMPARISON_TABLE).open("w", newline="") as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["period", *(result.method for result in results)])
        errors = zip(*(result.errors for result in results), strict=True)
        table.writerows((period, *row) for period, row in enumerate(errors))
    with open_figure(8, 3.6) as figure:
        axes = figure.add_subplot()
        key = []
        for rank, (result, colour) in enumerate(zip(results, cycle(_COLOURS))):
            axes.plot(result.errors, color=colour, linewidth=2, zorder=5 - rank / len(results))
            key.append((result.method, colour))
        if bound := results[0].error_bound:
            axes.axhline(bound, color=BLACK, linewidth=1, linestyle="--", zorder=6)
            key.append((f"error bound, {bound:.3g}", BLACK))
        linear = bound or 1e-3
        axes.set_yscale("symlog", linthresh=linear)  # logarithmic, but with room for exactly 0
        axes.yaxis.set_major_formatter(lambda error, _: f"{error:g}")
        axes.set(xlabel="period", ylabel="tracking error", ylim=(-linear / 5, None))
        axes.set_title(title, loc="left")
        add_key(axes, key)
        save(figure, folder / COMPARISON_PLOT)
