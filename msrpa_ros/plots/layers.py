"""The picture of `msrpa check --plot`: the graph, in the layers by which a value spreads."""

from collections.abc import Sequence
from pathlib import Path

from matplotlib.collections import LineCollection

from msrpa_ros.checks.guarantee import Check
from msrpa_ros.errors import list_some
from msrpa_ros.formats.graph import Edge
from msrpa_ros.plots import palette
from msrpa_ros.plots.figures import add_key, make_legible, open_figure, save
from msrpa_ros.scenario.model import ROLES, Scenario

#: The most agents that are drawn with their names, and the most suggested edges that are drawn.
_MOST_LABELS = 80
#: Of more edges or layers than these, only an even sample is drawn or named.
_MOST_EDGES = 5_000
_MOST_TICKS = 12
#: The colour and the style of a suggested edge.
_GREEN = (0.0, 0.5, 0.0)
_ARROW = {
    "arrowstyle": "-|>",
    "connectionstyle": "arc3,rad=0.2",
    "color": _GREEN,
    "shrinkA": 11,
    "shrinkB": 11,
}


def plot_layers(
    scenario: Scenario, found: Check, suggested: Sequence[Edge], path: Path
) -> list[str]:
    """Draw how the leaders' value spreads through a scenario's graph, and save that at `path`.

    Leaders are at the left. Each further column, or layer, has the followers that the value reaches
    one step later, as `found` lists them. Those that it never reaches are at the right. Only edges
    that are always there and come from an earlier layer are drawn. `suggested` edges are green
    arrows. Return a list of warnings, about names that no font can show.
    """
    columns = [scenario.leaders, *found.layers, found.unreached]
    place = {
        agent: (x, 1 - (row + 0.5) / len(column))
        for x, column in enumerate(columns)
        for row, agent in enumerate(column)
    }
    at = [place[agent] for agent in scenario.agents]
    sure = ((at[a], at[b]) for a, out in enumerate(scenario.sure_edges.sends_to) for b in out)
    forward = [(start, end) for start, end in sure if start[0] < end[0]]
    few = len(place) <= _MOST_LABELS
    keys = dict(zip(ROLES, palette.pick_colours(ROLES), strict=True))
    fills = [keys[scenario.roles[agent]] for agent in place]
    with open_figure(9, 5.5) as figure:
        axes = figure.add_subplot()
        some = forward[:: 1 + len(forward) // _MOST_EDGES]
        axes.add_collection(LineCollection(some, colors=[palette.GREY], linewidths=0.6, zorder=1))
        for a, b in suggested[:_MOST_LABELS]:
            axes.annotate("", place[b], xytext=place[a], arrowprops=_ARROW)
        axes.scatter(*zip(*place.values(), strict=True), s=380 if few else 12, c=fills, zorder=2)
        for agent, point in place.items() if few else ():
            label, centred = str(agent)[:16], {"ha": "center", "va": "center", "fontsize": 8}
            if len(label) <= 3 and label.isascii():
                axes.annotate(label, point, color="white", **centred)
            else:
                axes.annotate(label, point, xytext=(0, -16), textcoords="offset points", **centred)
            if agent in found.lacking:
                beside = {"xytext": (15, -3), "textcoords": "offset points"}
                axes.annotate(f"lacks {found.lacking[agent]}", point, **beside)
        names = ["leaders", *(f"layer {number + 1}" for number in range(len(found.layers)))]
        if found.unreached:
            names.append("not reached")
            axes.axvspan(len(names) - 1.3, len(names) - 0.5, color=palette.ORANGE, alpha=0.15)
        ticks = sorted({*range(0, len(names) - 1, 1 + len(names) // _MOST_TICKS), len(names) - 1})
        axes.set_xticks(ticks, [names[tick] for tick in ticks])
        axes.set(xlim=(-0.3, len(names) - 0.5), ylim=(0, 1), yticks=[])
        axes.spines["left"].set_visible(False)
        axes.set_title(f"{scenario.name}, f = {scenario.f}", loc="left")
        extra = [("suggested edge", _GREEN)] if suggested else []
        add_key(axes, [*keys.items(), *extra], marker="o", linestyle="")
        spelt = make_legible(figure)
        save(figure, path)
    mend = "install one, such as fonts-noto-cjk, and delete matplotlib's font cache"
    warning = f"no font has {list_some(spelt)}, so the plot gives their codes: {mend}"
    return [warning] if spelt else []
