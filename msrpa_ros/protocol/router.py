"""How the centre of a formation gets to a goal. robots/routers.py has those that use a map."""

from collections.abc import Callable

from msrpa_ros.protocol.values import Value


class Router:
    """Takes any goal, and goes straight to it."""

    #: Whether a route takes a search.
    plans = False

    def refusal(self, goal: Value) -> str:
        """Say why the centre cannot go to `goal`, and what to do. Return "" if it can."""
        return ""

    def warning(self, origin: Callable[[], Value], goal: Value) -> str:
        """Say what may go wrong on the way to `goal`. `origin()` is where the centre is."""
        return ""

    def ready(self, origin: Value, goal: Value) -> bool:
        """Tell whether `corners` would answer at once. If not, begin the search it needs."""
        return True

    def corners(self, origin: Value, goal: Value) -> tuple[Value, ...]:
        """Return where the way bends. Every host gets the same bits."""
        return ()
