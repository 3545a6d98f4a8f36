"""The geometry of a formation that turns and changes shape.

The value that agents vote on is the formation's centre. If the formation turns, the cosine and the
sine of its heading follow, and then one number for each further shape: how far it has been blended
in. All are scaled to metres, as the input bound and the error are. Followers vote on the whole
value without knowing what it means, so a liar can no more turn the formation than move it.

The heading is a pair and not an angle, because a median of angles near ±π may point anywhere.
"""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

from msrpa_ros.protocol.angles import measure_turn, to_angle, to_cos_sin
from msrpa_ros.protocol.values import (
    MAX_DIMENSION,
    Value,
    add,
    interpolate,
    measure_length,
    subtract,
)

#: The name of the shape that a scenario's `offsets` give.
DEFAULT = "default"
#: The most shapes beside the default one. The messages have no room for a value with more.
MOST_SHAPES = 11
#: Metres over which the direction of travel is taken, so that noise turns no formation.
TRAVEL_SPAN = 0.2


class Posture(NamedTuple):
    """A formation's centre, its heading in radians, and its blend of shapes."""

    centre: Value
    heading: float = 0.0
    #: The share of each further shape, from 0 to 1. The default shape has the rest.
    shares: Value = ()


@dataclass(frozen=True)
class Formation:
    """Says which numbers of a voted value give a formation's centre, heading and shape.

    It converts such a value to and from a `Posture`, and to each agent's place.

    >>> formation = Formation(dimension=2, radius=2.0, spans=(3.0,))
    >>> value = formation.to_value(Posture((10.0, 0.0), math.pi / 2, (0.5,)))
    >>> value, formation.to_place(value, [(2.0, 0.0), (-1.0, 0.0)])
    ((10.0, 0.0, 0.0, 2.0, 1.5), (10.0, 0.5))
    """

    dimension: int
    #: The metres from the axis of rotation to the farthest place; 0 if the formation never turns.
    radius: float = 0.0
    #: For each further shape, the most metres between an agent's place in it and its default place.
    spans: Value = ()
    #: The further shapes' names. Followers do not need them.
    names: tuple[str, ...] = ()
    #: Whether the formation faces the way that it moves. Followers do not need to know.
    faces_travel: bool = False

    @classmethod
    def from_shapes(
        cls, dimension: int, shapes: Mapping[str, Sequence[Value]], turns: bool, faces_travel: bool
    ) -> "Formation":
        """Return the `Formation` for a scenario's shapes, with its sizes measured from them.

        `shapes` has, by each shape's name, all agents' offsets in one order. The default shape is
        first. `turns` says whether the heading can change, and `faces_travel` whether it follows
        the direction of travel.
        """
        default, *further = shapes.values()
        radius = measure_reach(shapes.values()) if turns else 0.0
        spans = tuple(_round_up_longest(map(math.dist, shape, default)) for shape in further)
        return cls(dimension, radius, spans, (*shapes,)[1:], faces_travel)

    @cached_property
    def measured(self) -> int:
        """How many numbers at the start of a value give the centre and the heading."""
        return self.dimension + 2 * bool(self.radius)

    @cached_property
    def size(self) -> int:
        """How many numbers a value has, for the centre, the heading and the shapes together."""
        return self.measured + len(self.spans)

    @cached_property
    def plain(self) -> bool:
        """Whether a value is the centre alone, as the formation never turns or changes shape."""
        return self.size == self.dimension

    @property
    def takes_yaw(self) -> bool:
        """Whether the formation turns to the yaw of a goal or a target."""
        return bool(self.radius) and not self.faces_travel

    @property
    def sound(self) -> bool:
        """Whether the formation's dimension, sizes and number of shapes are within their limits.

        Ask this if they come from outside, such as from a node's parameters.
        """
        scales = (*self.spans, self.radius) if self.radius else self.spans
        fits = bool(self.radius) < self.dimension <= MAX_DIMENSION  # a turn takes two dimensions
        return fits and len(self.spans) <= MOST_SHAPES and all(0 < s < math.inf for s in scales)

    def to_shares(self, shape: str) -> Value:
        """Return the blend that gives the named shape alone: 1 for it, and 0 for the others.

        The default shape has no number of its own, so for that shape all are 0.
        """
        return tuple([float(name == shape) for name in self.names])

    def describe(self, posture: Posture) -> list[str]:
        """Return phrases for a posture's heading and shape, leaving out one that cannot change.

        >>> Formation(2, 1.0, (1.0,), ("file",)).describe(Posture((0.0, 0.0), -0.5, (0.25,)))
        ['heading -29°', 'shape 75% default, 25% file']
        """
        words = [f"heading {round(math.degrees(posture.heading))}°"] if self.radius else []
        names, shares = (DEFAULT, *self.names), (1 - sum(posture.shares), *posture.shares)
        blend = {name: share for name, share in zip(names, shares, strict=True) if share > 1e-9}
        named = (f"{share:.0%} {name}" if len(blend) > 1 else name for name, share in blend.items())
        return [*words, f"shape {', '.join(named)}"] if self.names else words

    # From a posture to a value, and on to a place

    def start(self, centre: Value) -> Posture:
        """Return the posture at `centre` that has heading 0 and the default shape."""
        return Posture(centre, 0.0, self.to_shares(DEFAULT))

    def to_value(self, posture: Posture) -> Value:
        """Return the value that agents vote on for a posture."""
        pair = [self.radius * part for part in to_cos_sin(posture.heading)] if self.radius else ()
        blend = [span * share for span, share in zip(self.spans, posture.shares, strict=True)]
        return (*posture.centre, *pair, *blend)

    def split(self, value: Value) -> tuple[Value, Value, Value]:
        """Split a voted value into the centre, the heading's (cos, sin), and the blend of shapes.

        The blend has a share from 0 to 1 for each shape but the default. The (cos, sin) pair is
        empty if the formation never turns. Both are capped, so that no value can enlarge the
        formation.

        The pair is shorter than 1 for a follower that is catching up with a turn. Its place then
        goes along the chord, where a pair of full length could swing it round in one period.
        """
        pair = value[self.dimension : self.measured]
        scale = max(math.hypot(*pair), self.radius)
        blend = zip(value[self.measured :], self.spans, strict=True)
        shares = [min(max(part / span, 0.0), 1.0) for part, span in blend]
        total = max(sum(shares), 1.0)
        turn = tuple([part / scale for part in pair])
        return value[: self.dimension], turn, tuple([share / total for share in shares])

    def to_posture(self, value: Value) -> Posture:
        """Return the posture that a voted value stands for."""
        centre, turn, shares = self.split(value)
        return Posture(centre, math.atan2(turn[1], turn[0]) if turn else 0.0, shares)

    def to_place(self, value: Value, offsets: Sequence[Value]) -> Value:
        """Return where an agent's robot belongs in the formation that a voted value describes.

        `offsets` has the agent's offset from the centre in each shape, the default shape first.
        """
        return add(value, offsets[0]) if self.plain else to_position(*self.split(value), offsets)

    def measure(self, a: Value, b: Value) -> float:
        """Return an upper bound on the metres between the places that two values give an agent."""
        if self.plain:
            return math.dist(a, b)
        gap, centre, pair = subtract(a, b), self.dimension, self.measured
        return math.hypot(*gap[:centre]) + math.hypot(*gap[centre:pair]) + sum(map(abs, gap[pair:]))

    # From one posture to another

    def advance(
        self, origin: Posture, goal: Posture, travelled: float, corners: Sequence[Value] = ()
    ) -> Posture:
        """Return the posture that is reached on the way from `origin` by `corners` to `goal`.

        The formation goes only so far that no place moves by more than `travelled` metres.

        The shape changes first. Then a formation that faces its travel turns before each leg, and
        any other turns during the last. Every machine rounds this arithmetic alike.
        """
        stages = [origin, *self._list_stages(origin._replace(shares=goal.shares), corners)]
        if self.faces_travel:
            stages.append(stages[-1]._replace(heading=goal.heading))
        for start, end in pairwise((*stages, goal)):
            move, blend = subtract(end.centre, start.centre), subtract(end.shares, start.shares)
            turn = measure_turn(start.heading, end.heading)
            whole = measure_length(move) + self.radius * abs(turn)
            whole += math.fsum(a * abs(b) for a, b in zip(self.spans, blend, strict=True))
            if travelled < whole:
                return Posture(
                    interpolate(start.centre, move, travelled, whole),
                    math.remainder(start.heading + turn * travelled / whole, math.tau),
                    interpolate(start.shares, blend, travelled, whole),
                )
            travelled -= whole
        return goal

    def aim(self, origin: Posture, goal: Posture, corners: Sequence[Value] = ()) -> Posture:
        """Return `goal`, with the heading that the formation will have on arriving there.

        The way leads from `origin` through the points `corners`. A formation that faces its
        direction of travel gets the heading of the last leg. For any other, `goal` is unchanged.
        """
        if not self.faces_travel:
            return goal
        *_, last = self._list_stages(origin, corners)
        return goal._replace(heading=_find_heading(last, goal.centre))

    def _list_stages(self, posture: Posture, corners: Sequence[Value]) -> Iterator[Posture]:
        """Yield `posture`, and then the posture after each turn and each leg along `corners`."""
        yield posture
        for corner in corners:
            if self.faces_travel:
                yield (posture := posture._replace(heading=_find_heading(posture, corner)))
            yield (posture := posture._replace(centre=corner))

    # A posture as the numbers in an order

    def pack(self, posture: Posture) -> Value:
        """Return a posture as the flat numbers that an order carries.

        They are the centre, the heading in radians, and the share of each shape but the default.
        The heading is left out if the formation never turns.
        """
        heading = (posture.heading,) if self.radius else ()
        return (*posture.centre, *heading, *posture.shares)

    def unpack(self, numbers: Value) -> Posture:
        """Return the posture for the flat numbers of an order. This is the inverse of `pack`."""
        heading = numbers[self.dimension] if self.radius else 0.0
        shares = numbers[self.dimension + bool(self.radius) :]
        return Posture(numbers[: self.dimension], heading, shares)


def to_position(centre: Any, turn: Any, shares: Any, offsets: Any) -> tuple[Any, ...]:
    """Return an agent's place, given the formation's centre, heading and blend of shapes.

    `turn` is the heading's cosine and sine, or empty. `offsets` has the agent's offset in each
    shape, the default first, and `shares` has the weight of each other shape. Any number may be a
    numpy array.
    """
    weights = (1 - sum(shares), *shares)
    offset = [
        sum(weight * part for weight, part in zip(weights, axis, strict=True))
        for axis in zip(*offsets, strict=True)
    ]
    if len(turn):
        (cos, sin), (x, y) = turn, offset[:2]
        offset[:2] = cos * x - sin * y, sin * x + cos * y
    return tuple([at + part for at, part in zip(centre, offset, strict=True)])


def measure_reach(shapes: Iterable[Iterable[Value]]) -> float:
    """Return the greatest distance on the ground from the centre to a place, in any shape."""
    return _round_up_longest(math.hypot(*offset[:2]) for shape in shapes for offset in shape)


def _find_heading(start: Posture, centre: Value) -> float:
    """Return the direction in radians of a formation's move from `start` to the point `centre`.

    For a move of under `TRAVEL_SPAN` metres, the result is only part of the way from the heading of
    `start` to that direction.
    """
    move = subtract(centre, start.centre)[:2]
    if 0 < measure_length(move) < TRAVEL_SPAN:
        move = add(move, tuple([TRAVEL_SPAN * part for part in to_cos_sin(start.heading)]))
    heading = to_angle(*move)
    return start.heading if heading is None else heading


def _round_up_longest(lengths: Iterable[float]) -> float:
    """Return the longest of `lengths` in metres, rounded up to at least one whole millimetre.

    The rounding lets machines agree although their sines differ.
    """
    return max(math.ceil(1000 * max(lengths, default=0.0) - 1e-6), 1) / 1000
