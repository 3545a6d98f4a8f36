"""The `map` key of a scenario.

The `route` key of a scenario: whether the centre and the robots find their way on its map.
"""

from collections.abc import Mapping
from dataclasses import replace

from msrpa_ros.formats import limits, maps
from msrpa_ros.formats.maps import OCCUPIED, UNKNOWN, GridMap
from msrpa_ros.protocol.formation import reach_of
from msrpa_ros.protocol.references import Reference, Steered, Waypoints
from msrpa_ros.robots.braking import CRAWL, berth
from msrpa_ros.robots.floor import Floor
from msrpa_ros.robots.geometry import RATE, Pose
from msrpa_ros.robots.lidar import blind_zone
from msrpa_ros.robots.roadmap import Roadmap
from msrpa_ros.robots.routers import MapRouter, StraightRouter, Tour
from msrpa_ros.scenario.fields import Field
from msrpa_ros.scenario.read_formation import Shapes
from msrpa_ros.scenario.read_robots import RobotSpec

STRAIGHT, MAP = ROUTES = ("straight", "map")


def read_route(root: Field, grid: GridMap | None, course: Reference) -> str:
    field = root.get("route", STRAIGHT)
    if field.choice(ROUTES) == STRAIGHT:
        root.resolved.pop("route", None)  # so that saying it does not change the fingerprint
        return STRAIGHT
    if grid is None:
        raise field.error("there is no map to find a way on: give `map`, or remove this")
    if len(course(0)) == 1:
        raise field.error("there is no way round on a line: give a 2D or 3D reference")
    return MAP


def with_route(
    field: Field,
    course: Reference,
    route: str,
    grid: GridMap | None,
    body: RobotSpec,
    shapes: Shapes,
) -> Reference:
    """Return the course as it goes on the map. Only goals and waypoints leave it a choice."""
    if grid and route == STRAIGHT and isinstance(course, Steered):
        return replace(course, router=StraightRouter(_floor(grid)))
    if not (grid and route == MAP and isinstance(course, Steered | Waypoints)):
        return course
    stops = course.points if isinstance(course, Waypoints) else [course.position]
    if len(stops) > limits.ROUTED_WAYPOINTS:
        raise field.error(
            f"{len(stops):,} waypoints are too many for `route: map`: "
            f"keep at most {limits.ROUTED_WAYPOINTS:,}, since it finds the way between them"
        )
    reach = reach_of(shape.values() for shape in shapes.values())
    router = MapRouter(roadmap_of(grid, body, reach), stops[0])
    for number, stop in enumerate(stops, start=1):
        if flaw := router.refusal(stop):
            name = f"waypoint {number:,}" if isinstance(course, Waypoints) else "`start`"
            raise field.error(f"{name}, at ({stop[0]:g}, {stop[1]:g}), {flaw}")
    return Tour(course, router) if isinstance(course, Waypoints) else replace(course, router=router)


def roadmap_of(grid: GridMap, body: RobotSpec, spare: float) -> Roadmap:
    """Return ways on which a robot's brake lets it drive, with `spare` metres more if they can."""
    guard = body.guard(blind_zone(body.range_min, body.scan_origin))
    least = guard + berth(body, CRAWL, body.scan_time + 1 / RATE)
    return Roadmap(_floor(grid), least, least + spare)


def _floor(grid: GridMap) -> Floor:
    return Floor(grid.cells == OCCUPIED, grid.cells == UNKNOWN, grid.resolution, Pose(*grid.origin))


def read_map(field: Field, notes: list[str]) -> maps.GridMap | None:
    """Read the path of a map's YAML file, or the map itself, as a saved scenario holds it."""
    if not field.given:
        return None
    path = None if isinstance(field.raw, Mapping) else field.path()
    with field.blamed():
        grid = maps.read_map(path, notes) if path else maps.read_spelt_out(field.raw)
    return field.keep(grid)
