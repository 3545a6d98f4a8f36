"""The keys that settle how a graph from a file or from Python is read."""

from msrpa_ros.formats.graphs.link_states import AUTO, read_value
from msrpa_ros.formats.graphs.reading import LinkValues, Settled
from msrpa_ros.formats.tables.columns import NONE
from msrpa_ros.scenario.fields import Field

#: Those that files and Python's objects share.
KEYS = ("directed", "rows", "link", "link_values", "agents")
_APPLIES_TO = {
    "rows": ("matrix",),
    "columns": ("edges",),
    "link": ("edges", "graphml", "gml", "networkx"),
    "names": ("graphml", "gml"),
    "skip_hyperedges": ("graphml",),
}


def read_settled(field: Field) -> Settled:
    directed, rows, names = map(field.get, ("directed", "rows", "names"))
    link = field.get("link").column()
    return Settled(
        directed=directed.flag() if directed.given else None,
        rows=rows.choice(("senders", "receivers")) if rows.given else None,
        link=None if link == AUTO else link,
        link_by_names=link == AUTO,
        link_values=_link_values(field.get("link_values")),
        names=names.text("id, or an attribute such as label") if names.given else None,
        skip_hyperedges=field.get("skip_hyperedges", False).flag(),
        lists_agents=field.get("agents").given,
    )


def refuse_idle(field: Field, form: str, source: str) -> None:
    """Refuse a key that has no effect on a graph of this `form`."""
    for key, forms in _APPLIES_TO.items():
        if form not in forms and field.get(key).given:
            problem = f"applies to {' and '.join(forms)}, but {source} is read as {form}"
            raise field.get(key).error(f"{problem}: remove it")
    values = field.get("link_values")
    if values.given and form != "matrix" and field.get("link").raw in (None, NONE, AUTO):
        raise values.error("needs the column or attribute that has these values: add `link: NAME`")


def _link_values(field: Field) -> LinkValues | None:
    if not field.given:
        return None
    what = "the lowest and the highest number that is a link, as in [1, 50], or words, as in [good]"
    items = field.raw if isinstance(field.raw, list | tuple) else []
    values = list(map(read_value, items))
    numbers = [value for value in values if not isinstance(value, str)]
    nested = any(isinstance(item, list | tuple | dict | None) for item in items)
    if nested or not values or len(numbers) not in (0, 2) or numbers != sorted(numbers):
        raise field.expected(what)
    words = tuple(value for value in values if isinstance(value, str))
    return LinkValues((numbers[0], numbers[1]) if numbers else None, words)
