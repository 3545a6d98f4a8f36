"""Reads a scenario's `map`, and has the formation's centre find its way there if `route` asks."""

from collections.abc import Mapping
from dataclasses import replace

from msrpa_ros.formats import limits, maps
from msrpa_ros.formats.maps import OCCUPIED, UNKNOWN, GridMap
from msrpa_ros.protocol.formation import measure_reach
from msrpa_ros.protocol.references import Reference, Steered, Waypoints
from msrpa_ros.robots.braking import CRAWL_SPEED, find_safe_gap
from msrpa_ros.robots.floor import Floor
from msrpa_ros.robots.geometry import RATE, Pose
from msrpa_ros.robots.lidar import find_blind_zone
from msrpa_ros.robots.roadmap import Roadmap
from msrpa_ros.robots.routers import MapRouter, StraightRouter, Tour
from msrpa_ros.scenario.fields import Field
from msrpa_ros.scenario.read_formation import Shapes
from msrpa_ros.scenario.read_robots import RobotSpec

#: The values of `route`: go straight to each goal, or find a way on the map.
STRAIGHT = "straight"
MAP = "map"


def read_map(field: Field, notes: list[str]) -> GridMap:
    """Read `map`: the path of a map's YAML file, or the map itself as a saved scenario holds it.

    Whatever in the file may surprise the user is appended to `notes`.
    """
    path = None if isinstance(field.raw, Mapping) else field.as_path()
    with field.blame():
        return field.keep(maps.read_map(path, notes) if path else maps.read_spelt_out(field.raw))


def fit_to_map(
    root: Field, course: Reference, grid: GridMap | None, body: RobotSpec, shapes: Shapes
) -> Reference:
    """Adapt `course`, the reference of the formation's centre, to the map `grid`, and return it.

    With `route: map` in the scenario `root`, the way to each goal or waypoint goes round the walls,
    with space for robots of this `body` in these `shapes`. Otherwise goals are only checked against
    the map, if there is one. Other kinds of reference fix the whole path, and are unchanged.
    """
    route, field = root.get("route"), root.get("reference")
    if route.raw != MAP:
        if grid and isinstance(course, Steered):
            return replace(course, router=StraightRouter(_to_floor(grid)))
        return course
    if grid is None:
        raise route.make_error("there is no map to find a way on: give `map`, or remove this")
    if len(course(0)) == 1:
        raise route.make_error("there is no way round on a line: give a 2D or 3D reference")
    if not isinstance(course, Steered | Waypoints):
        return course
    stops = course.points if isinstance(course, Waypoints) else [course.position]
    if len(stops) > limits.ROUTED_WAYPOINTS:
        raise field.make_error(
            f"{len(stops):,} waypoints are too many for `route: map`: "
            f"keep at most {limits.ROUTED_WAYPOINTS:,}, since it finds the way between them"
        )
    reach = measure_reach(shape.values() for shape in shapes.values())
    router = MapRouter(make_roadmap(grid, body, reach), stops[0])
    for number, stop in enumerate(stops, start=1):
        if flaw := router.find_refusal(stop):
            name = f"waypoint {number:,}" if isinstance(course, Waypoints) else "`start`"
            raise field.make_error(f"{name}, at ({stop[0]:g}, {stop[1]:g}), {flaw}")
    return Tour(course, router) if isinstance(course, Waypoints) else replace(course, router=router)


def make_roadmap(grid: GridMap, body: RobotSpec, spare: float) -> Roadmap:
    """Make a route planner for a robot with this `body` on the map `grid`.

    Its routes stay far enough from walls that collision avoidance does not stop the robot, and
    `spare` metres further where there is space.
    """
    guard = body.pad_radius(find_blind_zone(body.range_min, body.scan_origin))
    least = guard + find_safe_gap(body, CRAWL_SPEED, body.scan_time + 1 / RATE)
    return Roadmap(_to_floor(grid), least, least + spare)


def _to_floor(grid: GridMap) -> Floor:
    """Return the map's occupied and unknown cells, in the form that route planning takes."""
    return Floor(grid.cells == OCCUPIED, grid.cells == UNKNOWN, grid.resolution, Pose(*grid.origin))
