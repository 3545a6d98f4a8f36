"""Keeps the swarm in view, and leaves the camera to the user.

To follow the swarm, the world slides under the camera, so a drag or a zoom is never interrupted.
Only a camera that its user has not touched is moved, to make room for a swarm that spreads out.
"""

import math
from collections.abc import Iterable
from typing import Any

from msrpa_ros.protocol.values import Value, add, subtract

#: The frame that slides. All that is drawn is in it.
WORLD = "/world"

#: The camera's place for each metre of its distance, and that for each metre of radius in view.
_EYE, _DISTANCE = (0.0, -0.6, 0.8), 3.0
_FIELD_OF_VIEW = 0.7  # radians
#: The least radius in view, and the room for a robot and its label, in metres.
_LEAST, _MARGIN = 3.0, 0.5
#: How many times the first radius an agent may be from the reference, and still be kept in view.
_FARTHEST = 6
#: The view grows and shrinks by this factor at a time.
_ZOOM = 1.25


class Framing:
    """The ball that is in view. It moves only as far as it must to hold the swarm.

    >>> framing = Framing((0.0, 0.0, 0.0), 1.0)
    >>> framing.hold((10.0, 0.0, 0.0), [(9.0, 0.0, 0.0), (1e6, 0.0, 0.0)])
    >>> framing.centre, framing.radius
    ((7.5, 0.0, 0.0), 3.0)
    """

    def __init__(self, centre: Value, radius: float) -> None:
        self.centre = centre
        self.radius = self._first = max(radius + _MARGIN, _LEAST)

    def hold(self, reference: Value, places: Iterable[Value]) -> None:
        reach = _FARTHEST * self._first
        points = [reference, *(at for at in places if math.dist(at, reference) <= reach)]
        middle = tuple((min(axis) + max(axis)) / 2 for axis in zip(*points, strict=True))
        needed = max(math.dist(middle, point) for point in points) + _MARGIN
        while self.radius < needed:
            self.radius *= _ZOOM
        if self.radius > 2.5 * needed:  # well clear of growing again at once
            self.radius = max(self.radius / _ZOOM, self._first)
        apart, slack = math.dist(middle, self.centre), self.radius - needed
        if apart > slack:
            gap = subtract(self.centre, middle)
            self.centre = add(middle, tuple(part * slack / apart for part in gap))


class Camera:
    def __init__(self, server: Any, centre: Value, radius: float) -> None:
        self._server, self.framing = server, Framing(centre, radius)
        self._world = server.scene.add_frame(WORLD, show_axes=False)
        self._target = centre
        self._first_eye = self._eye(self.framing.radius)
        #: For each page, the last few places that we gave its camera. Its news of them comes late.
        self._eyes: dict[int, list[Value]] = {}
        first = server.initial_camera
        first.position, first.look_at, first.fov = self._first_eye, centre, _FIELD_OF_VIEW

    def follow(self, reference: Value, places: Iterable[Value]) -> None:
        self.framing.hold(reference, places)
        self._world.position = subtract(self._target, self.framing.centre)
        pages = self._server.get_clients()
        self._eyes = {page: self._eyes.get(page, [self._first_eye]) for page in pages}
        for page, client in pages.items():
            camera, eyes = client.camera, self._eyes[page]
            slip = 1e-3 * self.framing.radius
            if camera.image_width and camera.image_height:
                eye = self._eye(self.framing.radius / min(camera.aspect, 1.0))
                untouched = any(math.dist(camera.position, ours) < slip for ours in eyes)
                if untouched and math.dist(camera.position, eye) >= slip:
                    eyes[:] = [*eyes[-7:], eye]
                    with client.atomic():
                        camera.position, camera.look_at = eye, self._target

    def in_world(self, point: Value) -> Value:
        """Return the place in the swarm's frame that is drawn at `point`."""
        return add(point, subtract(self.framing.centre, self._target))

    def _eye(self, radius: float) -> Value:
        return add(self._target, tuple(_DISTANCE * radius * part for part in _EYE))
