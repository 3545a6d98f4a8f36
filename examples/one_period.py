"""Play one period on seven agents, and draw it: python examples/one_period.py [FILE]

This is the picture in docs/protocol.md. The agents are the objects that run inside the ROS nodes,
and `play` carries their messages as lockstep does, one hop a step. It reaches below the public
interface to do so, because `msrpa.simulate` reports only how each period ends.
"""

import sys
from itertools import groupby
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyArrowPatch, Rectangle
from PIL import Image

import msrpa_ros as msrpa
from msrpa_ros.formats.graph import AgentId
from msrpa_ros.plots.palette import BLACK, FOLLOWER_COLOURS, GREY, RED, WHITE, Colour

#: Each follower's in-neighbours.
HEARS = {"A": "L1 L3 L2", "B": "L1 L3 L2", "C": "L1 A L2", "D": "B C L2"}
EDGES = [(sender, name) for name, senders in HEARS.items() for sender in senders.split()]
SCENARIO = msrpa.make_scenario(
    graph={"kind": "edges", "edges": EDGES},
    leaders=["L1", "L2", "L3"],
    f=1,
    periods=1,
    reference={"kind": "samples", "values": [0, 5]},
    adversaries={"L2": {"kind": "constant", "value": 9}},
)
#: Where each agent is drawn, in a panel of 450 by 300.
PLACES: dict[AgentId, tuple[int, int]] = {"L1": (68, 180), "L2": (68, 125), "L3": (68, 70)}
PLACES |= {"A": (212, 229), "B": (212, 38), "C": (382, 170), "D": (382, 76)}
BLUE = FOLLOWER_COLOURS[0]


class Step(NamedTuple):
    """What each agent sent in a step, and the value and the position that it had afterwards."""

    sent: dict[AgentId, float]
    values: dict[AgentId, float]
    positions: dict[AgentId, float]


def play(scenario: msrpa.Scenario) -> list[Step]:
    agents = {name: scenario.make_agent(name) for name in scenario.agents}
    steps = []
    for step in range(scenario.eta):
        claims = {name: claim for name, agent in agents.items() for claim in agent.speak(step)}
        for sender, receiver in scenario.graph.edges():
            if sender in claims:
                agents[receiver].hear(sender, *claims[sender])
        for agent in agents.values():
            if step < scenario.eta - 1:
                agent.decide()
            else:
                agent.update()
        sent = {name: claim.value[0] for name, claim in claims.items()}
        values = {name: agent.value[0] for name, agent in agents.items() if agent.value}
        steps.append(Step(sent, values, {name: agent.state[0] for name, agent in agents.items()}))
    return steps


def tally(step: Step, follower: str) -> str:
    """Spell out the votes that a follower has in a step, such as "5, 5 against 9"."""
    votes = [f"{step.sent[name]:g}" for name in HEARS[follower].split() if name in step.sent]
    return " against ".join(", ".join(equal) for _, equal in groupby(sorted(votes)))


def colour(name: AgentId) -> Colour:
    return RED if name in SCENARIO.adversaries else BLACK if name in SCENARIO.leaders else BLUE


def write(axes: Axes, x: float, y: float, text: object, ink: Colour = BLACK, **style: Any) -> None:
    axes.text(
        x, y, str(text), color=ink, **{"ha": "center", "va": "center_baseline", "size": 11, **style}
    )


def draw_votes(axes: Axes, step: Step, before: dict[AgentId, float]) -> None:
    """Draw the graph, with each follower as a card that has a slot for each in-neighbour's vote."""
    shapes = {}
    for name in SCENARIO.leaders:
        x, y = PLACES[name]
        shapes[name] = axes.add_patch(Circle((x, y), 17, color=colour(name)))
        write(axes, x, y, name, WHITE, weight="bold")
        write(axes, x - 40, y, f"says\n{step.sent[name]:g}", colour(name), va="center")
    for name, senders in HEARS.items():
        (x, y), value = PLACES[name], step.values.get(name)
        edge, fill = (GREY, WHITE) if value is None else (BLUE, (*BLUE, 0.15))
        news = value is not None and name not in before
        card = Rectangle((x - 58, y - 29), 116, 58, ec=edge, fc=fill, lw=3 if news else 1)
        shapes[name] = axes.add_patch(card)
        write(axes, x - 43, y + 11, name, BLUE, weight="bold", size=13)
        for slot, sender in zip((x - 16, x + 11, x + 38), senders.split(), strict=True):
            vote = step.sent.get(sender)
            ink = WHITE if vote is None else colour(sender)
            axes.add_patch(Rectangle((slot - 11, y), 22, 22, fc=ink, ec=GREY, lw=0.5))
            write(axes, slot, y + 11, "" if vote is None else f"{vote:g}", WHITE, weight="bold")
        does = "waits" if value is None else f"{'accepts' if news else 'relays'} {value:g}"
        write(axes, x, y - 14, does, weight="bold" if news else "normal")
    for sender, name in EDGES:
        ink, line = (colour(sender), "-") if sender in step.sent else (GREY, ":")
        arrow = FancyArrowPatch(PLACES[sender], PLACES[name], arrowstyle="-|>", mutation_scale=14)
        arrow.patchA, arrow.patchB = shapes[sender], shapes[name]
        axes.add_patch(arrow).set(color=ink, linestyle=line, linewidth=1.3)


def draw_moves(axes: Axes, before: Step, after: Step) -> None:
    """Draw each agent's move along a number line."""
    for row, name in enumerate(PLACES):
        start, end = (62 + 37 * step.positions[name] for step in (before, after))
        y, ink = 236 - 30 * row, colour(name)
        axes.arrow(start, y, end - start - 26, 0, head_width=7, color=ink)
        axes.add_patch(Circle((start, y), 4, color=ink))
        axes.add_patch(Circle((end, y), 13, color=ink))
        write(axes, end, y, name, WHITE, weight="bold", size=10)
    for position in {*before.positions.values(), *after.positions.values()}:
        axes.vlines(62 + 37 * position, 32, 254, color=GREY, linewidth=0.7, zorder=0)
        write(axes, 62 + 37 * position, 20, f"position {position:g}")


def draw(steps: list[Step]) -> Figure:
    figure = Figure(figsize=(9, 6.6))
    panels = figure.subplots(2, 2, gridspec_kw={"wspace": 0, "hspace": 0}).flat
    figure.subplots_adjust(left=0.001, right=0.999, bottom=0.002, top=0.91)
    f = SCENARIO.f
    rule = f"With f = {f}, a follower accepts a value once it has f + 1 = {f + 1} equal votes."
    figure.text(0.5, 0.968, rule, ha="center", va="center", size=14, weight="bold")
    key = {
        "L1": "honest leader",
        "L2": "lying leader",
        "A": "follower, with the votes it has heard",
    }
    for x, (name, meaning) in zip((0.03, 0.2, 0.355), key.items(), strict=True):
        figure.text(x, 0.922, f"■ {meaning}", color=colour(name), size=11)
    figure.text(0.73, 0.922, "···· link with no vote yet", color=(0.4, 0.4, 0.4), size=11)
    before: dict[AgentId, float] = {}
    for number, (axes, step) in enumerate(zip(panels, steps, strict=True), 1):
        axes.set(xlim=(0, 450), ylim=(0, 300), xticks=[], yticks=[])
        axes.spines[:].set_color(GREY)
        if number < len(steps):
            new = [name for name in HEARS if name in step.values and name not in before]
            verb = "outvote" if new[1:] else "outvotes"
            title = f"{' and '.join(new)} {verb} the liar: {tally(step, new[0])}"
            draw_votes(axes, step, before)
        else:
            title = "The period ends, and all agents move"
            draw_moves(axes, steps[-2], step)
        write(axes, 10, 281, f"Step {number}", ha="left", size=12, weight="bold")
        write(axes, 82, 281, title, ha="left", size=12)
        before = step.values
    return figure


if __name__ == "__main__":
    out = sys.argv[1] if sys.argv[1:] else "one_period.png"
    draw(play(SCENARIO)).savefig(out, dpi=200)
    Image.open(out).convert("RGB").quantize(128).save(out)  # fewer colours make a smaller file
    print(f"Figure: {out}")
