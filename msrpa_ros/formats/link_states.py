"""Whether a link that a file lists exists, by the columns or attributes beside it."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from msrpa_ros.formats.columns import NONE, Choice, words

#: What a name says of its values: a FLAG tells whether the link exists, an AMOUNT of 0 leaves
#: little of it, and a FAULT is the opposite of a flag.
FLAG, AMOUNT, FAULT, OTHER = "flag", "amount", "fault", "other"
_NAMES = {
    FLAG: "connected active enabled alive up online exists present available reachable valid",
    AMOUNT: "weight w prr pdr lqi quality reliability probability prob received bandwidth capacity",
    FAULT: "disconnected inactive disabled dead down offline broken blocked failed lost jammed "
    "removed deleted loss",
}
_SENSES = {name: sense for sense, names in _NAMES.items() for name in names.split()}
_DOWN = {*_NAMES[FAULT].split(), "unreachable", "<-", "reverse", "reversed"}
_TRUTH = {
    **dict.fromkeys([*_NAMES[FLAG].split(), "true", "yes", "y", "t", "on", "ok", "good"], True),
    **dict.fromkeys([*_DOWN, "false", "no", "n", "f", "off"], False),
}
_PAIR = re.compile(r"""["']+([^"']+)["']+: *(?:np\.\w+\()?["']*([^,"')}]*)""")


@lru_cache(maxsize=256)
def sense_of(name: str, link: Choice | None = None) -> str | None:
    """Tell what an attribute means. The user's choice of `link` puts all others out of play."""
    if link is not None:
        return FLAG if name == link != NONE else None
    return _SENSES.get("".join(words(re.sub(r"[(\[].*", "", name))[-1:]), OTHER)


def truth(value: object) -> bool | None:
    """Read yes or no from a word or a number.

    >>> [truth(value) for value in ("Yes", "0,5", 0, "down", -70, "", "nan")]
    [True, True, False, False, None, None, None]
    """
    text = unicodedata.normalize("NFKC", str(value)).strip().lower()
    try:
        number = float(text.replace(",", ".").rstrip("%"))
    except ValueError:
        return _TRUTH.get(text)
    return number > 0 if 0 <= number < math.inf else None


def is_down(sense: str | None, value: object) -> bool:
    if sense in (FLAG, AMOUNT):
        return truth(value) is False
    text = str(value).strip().lower()
    if sense == FAULT:  # of a loss, only all of it counts
        return bool(truth(text) if text.isalpha() else re.fullmatch(r"1(00)?([.,]0*)?%?", text))
    return sense == OTHER and text in _DOWN


@lru_cache(maxsize=256)
def is_up(sense: str | None, cell: str) -> bool:
    """Tell whether a cell leaves no doubt. One that is blank, say, is neither up nor down."""
    if sense in (FLAG, AMOUNT):
        return bool(truth(cell))
    return not is_down(sense, cell) and (sense, cell.lower()) != (OTHER, "false")


def is_flags(cells: Iterable[str]) -> bool:
    """Tell whether a column holds nothing but yes and no, and is not merely all zero."""
    found = {re.sub(r"[.,]0*$", "", cell.lower()) for cell in cells} - {""}
    return found <= {*_TRUTH, "0", "1"} and bool(found - {"0"})


def attributes_in(text: str) -> list[tuple[str, str]]:
    """Read the dictionary that networkx writes after an edge, without evaluating it.

    >>> attributes_in("{'weight': np.float64(0.5), 'state': 'down'}")
    [('weight', '0.5'), ('state', 'down')]
    """
    return _PAIR.findall(text)
