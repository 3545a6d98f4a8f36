"""Hints for a scenario's keys that are spelt correctly, but are the wrong word or misplaced."""

from collections.abc import Collection

from msrpa_ros.errors import misspelt
from msrpa_ros.scenario import read_deployment, read_graph, read_reference, read_robots
from msrpa_ros.scenario.fields import Field

_OTHER_WORDS = {
    **dict.fromkeys(("liars", "attackers", "malicious", "byzantine", "faulty"), "adversaries"),
    **dict.fromkeys(("network", "topology"), "graph"),
    **dict.fromkeys(("trajectory", "target", "goal", "waypoints"), "reference"),
    **dict.fromkeys(("steps", "duration"), "periods"),
    "formation": "offsets",
}
_SECTIONS: dict[str, Collection[str]] = {
    "graph": {key for keys in read_graph.KEYS.values() for key in keys} | {"extra_edges"},
    "reference": {key for keys in read_reference.KEYS.values() for key in keys},
    "robots": read_robots.KEYS,
    "links": read_deployment.LINK_KEYS,
}


def refuse_misplaced(root: Field, known: Collection[str]) -> None:
    """Refuse a key that belongs within a section, or that is another word for a `known` one."""
    for key, field in root.entries():
        if key in known:
            continue
        if homes := [f"`{name}`" for name, keys in _SECTIONS.items() if key in keys]:
            raise field.error(f"unknown key here: put it inside {' or '.join(homes)}")
        if (word := misspelt(key, [*known, *_OTHER_WORDS])) in _OTHER_WORDS:
            raise field.error(f"unknown key: did you mean {_OTHER_WORDS[word]!r}?")
