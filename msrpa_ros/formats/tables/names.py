"""Tells from a column's English name what it holds: a coordinate, a time, an id or an angle."""

import re

#: A cell or word that is only a unit, such as `[mm]` or `rad/s`.
UNIT = re.compile(r"[(\[]?(-|units?|[mcuµn]?[ms]|deg|degrees|rad|radians|sec)?(/s)?[)\]]?", re.I)
#: The words for a robot. An id that has one of them in its name tells one robot from another.
MACHINES = "agent node robot uav drone vehicle mote"

_GEOGRAPHIC = "lat lon lng latitude longitude"
#: The words that give a column each role.
_ROLES = {
    "time": "t time times timestamp stamp sec secs seconds date datetime",
    "counter": "period tau step index idx frame frames seq sequence sample nanosec nsec nsecs",
    "id": f"{MACHINES} name id label sensor no nr num number",
    "angle": "yaw pitch roll theta psi phi heading angle angular bearing azimuth orientation "
    f"rotation rot quat quaternion qx qy qz qw rx ry rz rw rad deg {_GEOGRAPHIC}",
}
_ROLE_OF = {word: role for role, text in _ROLES.items() for word in text.split()}
#: The name of an id that is written as one word, such as `moteid`.
_GLUED_ID = re.compile(rf"({'|'.join(_ROLES['id'].split())}|tag|device)(id|name|no)")


def split_words(name: str) -> list[str]:
    """Split a name at punctuation and capitals, into words in lower case.

    >>> split_words("p_RS_R_x [m]"), split_words("/odom/linkUp")
    (['p', 'rs', 'r', 'x', 'm'], ['odom', 'link', 'up'])
    """
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


def find_axis(name: str) -> str:
    """Return the x, y or z in a name such as `pos_x`, `x_m` or `tx`, or "" if it has none."""
    found = [word[-1] for word in split_words(name) if re.fullmatch("[tp]?[xyz]", word)]
    return found[-1] if found else ""


def find_role(name: str) -> str | None:
    """Tell from a column's name whether it holds a "time", a "counter", an "id" or an "angle".

    Return None for any other name, whose column may then hold a coordinate.

    >>> [find_role(name) for name in ("__time", "robot_id", "q_RS_x []", "robot_x", "Height (m)")]
    ['time', 'id', 'angle', None, None]
    """
    if not (words := split_words(name)) or words[0] == "unnamed":
        return "counter"  # pandas' index
    roles = [_ROLE_OF.get(word) for word in words]
    if "angle" in roles or "q" in words[:-1]:
        return "angle"
    if find_axis(name):
        return None
    if roles[0] == "time":
        return "time"
    named = [word for word in split_words(re.sub(r"[(\[].*", "", name)) if not UNIT.fullmatch(word)]
    last = (named or words)[-1]
    return "id" if _GLUED_ID.fullmatch(last) else _ROLE_OF.get(last)


def is_in_degrees(name: str) -> bool:
    """Tell whether a column's name means a latitude or a longitude.

    With a unit of length it does not: `lat [m]` is a lateral distance.

    >>> [is_in_degrees(name) for name in ("gps_lat", "x (deg)", "lat [m]", "yaw_deg")]
    [True, True, False, False]
    """
    words = split_words(name)
    if any(re.fullmatch(r"[ck]?m|mm|met(er|re)s?", word) for word in words):
        return False
    on_an_axis = re.fullmatch(r"[xy] deg(rees)?", " ".join(split_words(name.replace("°", " deg"))))
    return bool(on_an_axis) or not set(_GEOGRAPHIC.split()).isdisjoint(words)
