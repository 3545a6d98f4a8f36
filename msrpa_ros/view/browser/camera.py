"""The browser's camera, which keeps the swarm in view and still lets the user move it.

To follow the swarm, the world slides under the camera, so a drag or a zoom is never interrupted.
Only a camera that its user has not touched is moved, to make room for a swarm that spreads out.
"""

import math
from collections.abc import Iterable
from typing import Any

from msrpa_ros.protocol.values import Value, add, interpolate, subtract
from msrpa_ros.view.stage import find_middle

#: The name of the viser frame that slides under the camera. All that is drawn is in that frame.
WORLD = "/world"

#: The direction from the middle of the view to the camera.
_EYE = 0.0, -0.6, 0.8
#: The camera's distance, for each metre of the view's radius.
_DISTANCE = 3.0
_FIELD_OF_VIEW = 0.7  # radians
_LEAST_RADIUS_METRES = 3.0
#: The room for a robot and its label at the edge of the view.
_MARGIN_METRES = 0.5
#: How many times the first radius an agent may be from the reference, and still be kept in view.
_FARTHEST = 6
#: The view grows and shrinks by this factor at a time.
_ZOOM = 1.25


class Framing:
    """The ball of space that is in view. It moves only as far as it must to hold the swarm.

    >>> framing = Framing((0.0, 0.0, 0.0), 1.0)
    >>> framing.hold((10.0, 0.0, 0.0), [(9.0, 0.0, 0.0), (1e6, 0.0, 0.0)])
    >>> framing.centre, framing.radius
    ((7.5, 0.0, 0.0), 3.0)
    """

    def __init__(self, centre: Value, radius: float) -> None:
        self.centre = centre
        self.radius = self._first = max(radius + _MARGIN_METRES, _LEAST_RADIUS_METRES)

    def hold(self, reference: Value, places: Iterable[Value]) -> None:
        """Move and resize the view so that it holds the reference and the agents' `places`.

        A place that is very far from the reference is left out.
        """
        reach = _FARTHEST * self._first
        points = [reference, *(at for at in places if math.dist(at, reference) <= reach)]
        middle = find_middle(points)
        needed = max(math.dist(middle, point) for point in points) + _MARGIN_METRES
        while self.radius < needed:
            self.radius *= _ZOOM
        if self.radius > 2.5 * needed:  # well clear of growing again at once
            self.radius = max(self.radius / _ZOOM, self._first)
        apart, slack = math.dist(middle, self.centre), self.radius - needed
        if apart > slack:
            self.centre = interpolate(middle, subtract(self.centre, middle), slack, apart)


class Camera:
    """Keeps the swarm in view on every open page of a viser `server`.

    `centre` and `radius` give the first view, in metres.
    """

    def __init__(self, server: Any, centre: Value, radius: float) -> None:
        self._server, self.framing = server, Framing(centre, radius)
        self._world = server.scene.add_frame(WORLD, show_axes=False)
        self._target = centre
        self._first_eye = self._locate_eye(self.framing.radius)
        #: For each open page, the last few positions that its camera was given. A page reports its
        #: camera late, so a camera at any of these has not been touched by its user.
        self._eyes: dict[int, list[Value]] = {}
        first = server.initial_camera
        first.position, first.look_at, first.fov = self._first_eye, centre, _FIELD_OF_VIEW

    def follow(self, reference: Value, places: Iterable[Value]) -> None:
        """Keep the reference and the agents' `places` in view on every open page.

        The drawing is shifted under the cameras, so that no user's drag is interrupted. A camera is
        also zoomed to fit, unless its user has moved it.
        """
        self.framing.hold(reference, places)
        self._world.position = subtract(self._target, self.framing.centre)
        pages = self._server.get_clients()
        self._eyes = {page: self._eyes.get(page, [self._first_eye]) for page in pages}
        for page, client in pages.items():
            camera, eyes = client.camera, self._eyes[page]
            slip = 1e-3 * self.framing.radius
            if camera.image_width and camera.image_height:
                eye = self._locate_eye(self.framing.radius / min(camera.aspect, 1.0))
                untouched = any(math.dist(camera.position, ours) < slip for ours in eyes)
                if untouched and math.dist(camera.position, eye) >= slip:
                    eyes[:] = [*eyes[-7:], eye]
                    with client.atomic():
                        camera.position, camera.look_at = eye, self._target

    def to_swarm_frame(self, point: Value) -> Value:
        """Return the point in the swarm's frame that is drawn at `point` of the page's scene."""
        return add(point, subtract(self.framing.centre, self._target))

    def _locate_eye(self, radius: float) -> Value:
        """Return where the camera must be to show a ball of `radius` metres."""
        return add(self._target, tuple(_DISTANCE * radius * part for part in _EYE))
