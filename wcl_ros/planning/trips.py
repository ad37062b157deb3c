"""The ways to the chargers: how long they are, and the routes of robots that take one."""

import math

import numpy as np
import shapely

from wcl_ros.arrays import Array
from wcl_ros.planning.plan import Situation
from wcl_ros.routes.roadmap import Roadmap
from wcl_ros.world.chargers import Chargers
from wcl_ros.world.floor import Floor, number_regions

MEASURING_PERIOD = 5.0  # The drives to the chargers are measured once in this many seconds.
TRIP_REROUTE_PERIOD = 4.0  # One robot gets at most one route in this many seconds.
CHARGER_REACH = 1.0  # A charger that lies more metres from where robots fit is out of reach.


class _Roads:
    """The regions of a floor, each with a roadmap once that is needed."""

    def __init__(self, floor: Floor, situation: Situation) -> None:
        self._floor = floor
        self._regions = floor.regions(situation.radius, situation.margin)
        self._roadmaps: dict[int, Roadmap] = {}

    def measure(self, starts: Array, ends: Array) -> Array:
        """Return the metres from each start to each end; infinite where there is no way."""
        drives = np.full((len(starts), len(ends)), np.inf)
        if not self._regions:
            return drives
        start_regions = number_regions(self._regions, starts)
        end_regions = self._number_ends(ends)
        for number in np.intersect1d(start_regions, end_regions).tolist():
            rows = start_regions == number
            columns = end_regions == number
            roadmap = self._get_roadmap(number)
            drives[np.ix_(rows, columns)] = roadmap.measure(starts[rows], ends[columns])
        return drives

    def route(self, start: Array, end: Array) -> Array | None:
        """Return a polyline to the nearest place to `end` where a robot fits, if there is one."""
        if not self._regions:
            return None
        number = int(number_regions(self._regions, start[None])[0])
        if number != self._number_ends(end[None])[0]:
            return None
        roadmap = self._get_roadmap(number)
        return roadmap.route(start[None], roadmap.region.pull_inside(end[None]))[0]

    def _number_ends(self, ends: Array) -> Array:
        """Return the number of the region from which each end is reached, or -1 for none."""
        numbers = number_regions(self._regions, ends)
        areas = [self._regions[number].exact for number in numbers]
        return np.where(shapely.dwithin(areas, shapely.points(ends), CHARGER_REACH), numbers, -1)

    def _get_roadmap(self, number: int) -> Roadmap:
        if number not in self._roadmaps:
            self._roadmaps[number] = Roadmap(self._floor, self._regions[number])
        return self._roadmaps[number]


class TripPlanner:
    """Plans on the whole floor, whichever robots cover it at the time."""

    def __init__(self) -> None:
        self._roads: _Roads
        self._made_for: tuple[object, ...] = ()
        self._measured_at = -math.inf
        self._routed_at: dict[str, float] = {}

    def measure(self, floor: Floor, situation: Situation) -> dict[str, Array]:
        """Return, now and then, each robot's metres to each charger. Between, return nothing."""
        trips = situation.trips
        if not trips.names or 0 <= situation.time - self._measured_at < MEASURING_PERIOD:
            return {}
        self._measured_at = situation.time
        chargers = Chargers(situation.settings.chargers).poses[:, :2]
        drives = self._get_roads(floor, situation).measure(trips.positions, chargers)
        return dict(zip(trips.names, drives, strict=True))

    def route(self, floor: Floor, situation: Situation) -> dict[str, Array]:
        """Return a route for each robot that asks for one, and has not just had one."""
        trips = situation.trips
        routes = {}
        for row in np.flatnonzero(np.isfinite(trips.destinations[:, 0])).tolist():
            name = trips.names[row]
            if 0 <= situation.time - self._routed_at.get(name, math.nan) < TRIP_REROUTE_PERIOD:
                continue
            self._routed_at[name] = situation.time
            route = self._find_detour(floor, situation, row) if trips.stuck[row] else None
            if route is None:
                roads = self._get_roads(floor, situation)
                route = roads.route(trips.positions[row], trips.destinations[row])
            if route is not None:
                routes[name] = route
        return routes

    def _find_detour(self, floor: Floor, situation: Situation, row: int) -> Array | None:
        """Return a route that leads round the other robots, if there is one."""
        trips = situation.trips
        start = trips.positions[row]
        others = np.r_[situation.positions, np.delete(trips.positions, row, axis=0)]
        centres = np.r_[others, situation.obstacles[:, :2]]
        radii = np.r_[np.full(len(others), situation.radius), situation.obstacles[:, 2]]
        discs = shapely.buffer(shapely.points(centres), radii, quad_segs=2)
        roads = _Roads(floor.without([*discs, situation.clutter]), situation)
        return roads.route(start, trips.destinations[row])

    def _get_roads(self, floor: Floor, situation: Situation) -> _Roads:
        wanted = floor, situation.clutter, situation.radius
        if wanted != self._made_for:
            self._made_for = wanted
            self._roads = _Roads(floor.without([situation.clutter]), situation)
        return self._roads
