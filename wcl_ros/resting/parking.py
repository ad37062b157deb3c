"""Where robots may rest: off the walls, apart, outside no-parking zones and out of people's way."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np
import shapely
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, heading, norm, rotate
from wcl_ros.coverage.mesh import GOLDEN_ANGLE
from wcl_ros.resting.walkways import Walkways
from wcl_ros.routes.territory import Territory

# A robot rests at least this many insets from a wall. Any nearer, it has to creep.
WALL_ROOM = 1.3
# Robots rest at least this many insets apart. Any nearer, they hold each other off their goals.
LEAST_DISTANCE_INSETS = 2.6
# Goals keep this many metres more than zones and walkways ask, since a robot rests a little off.
GOAL_SLACK_M = 0.07
# A robot may be this many metres short of what is asked of a goal before it has to move.
ALLOWED_SHORTFALL_M = 0.03
# A robot that has to move tries this many places on a spiral around it.
SPIRAL_PLACES = 60
# The spiral reaches this many insets far, in one round after another.
SPIRAL_REACHES = (2, 6, 18)
# If no spiral has a free place, about this many places are tried all over the territory.
SPARE_PLACES = 2000
# A step that breaks a rule is tried again, turned by each of these angles and cut to the matching
# share of its length. A turned step is as long as it would be if it slid along a wall.
RETRY_TURNS = np.radians([0, 20, -20, 40, -40, 60, -60, 75, -75, 0, 0])
RETRY_SHARES = np.cos(RETRY_TURNS) * np.r_[0.75, np.ones(8), 0.5, 0.25]


class Rules(IntEnum):
    """How much is asked of a place. Each level includes those below it."""

    NONE = 0
    ZONES = 1  # A robot is outside the no-parking zones.
    ROOM = 2  # It is off the walls, and apart from other robots.
    WALKWAY = 3  # It leaves the walkway free.
    WALKWAY_IN_PAIRS = 4  # It does so together with any one neighbour, too.


@dataclass(frozen=True, eq=False)
class Parking:
    """The rules for resting in one territory, for robots of one radius."""

    territory: Territory
    radius: float
    walkways: Walkways | None = None
    rules: Rules = Rules.WALKWAY_IN_PAIRS

    def for_fleet(self, robots: int) -> 'Parking':
        """Return the same rules, in a territory that is meshed for so many robots."""
        old = self.territory
        return replace(
            self, territory=Territory(old.floor, old.covered, old.drivable, np.arange(robots))
        )

    def asks_the_same(self, other: 'Parking') -> bool:
        """Tell whether other rules have the same zones and the same walkway."""
        return self._demands == other._demands

    def allows(self, points: Array, shortfall: float = 0.0) -> Array:
        """Tell where a lone robot may rest, if it may lack `shortfall` metres of room."""
        floor = self.territory.floor
        allowed = np.ones(len(points), bool)
        if self.rules >= Rules.ROOM:
            room = WALL_ROOM * self.territory.drivable.inset - shortfall
            clearance, _ = floor.wall_points.query(points, distance_upper_bound=room)
            allowed &= clearance >= room
        if self.rules >= Rules.ZONES:
            allowed &= ~self._are_in_zones(points, GOAL_SLACK_M - shortfall)
        if self.rules >= Rules.WALKWAY and self.walkways:
            radius = self._padded_radius - shortfall
            allowed[allowed] = ~self.walkways.are_closed_by(points[allowed, None], radius)
        return allowed

    def find_offenders(self, layout: Array, fixed: Array) -> Array:
        """Tell which robots break a rule, and are not fixed. Of a pair, that is only one."""
        offenders = ~self.allows(layout)
        offenders[offenders] = ~self.allows(layout[offenders], ALLOWED_SHORTFALL_M)
        pairs = self._find_bad_pairs(layout, ALLOWED_SHORTFALL_M)
        # A pair is mended already if one of the two has to move anyway.
        has_to_move = offenders & ~fixed
        first, second = pairs[~has_to_move[pairs].any(axis=1)].T
        offenders[np.where(fixed[second], first, second)] = True
        return offenders & ~fixed

    def park(self, layout: Array, fixed: Array) -> Array | None:
        """Move each offender to the nearest free place. Return None if one finds none."""
        layout = layout.copy()
        offenders = self.find_offenders(layout, fixed)
        placed = ~offenders
        for robot in np.flatnonzero(offenders):
            place = self._find_place(layout[robot], layout[placed])
            if place is None:
                return None
            layout[robot] = place
            placed[robot] = True
        return layout

    def ease(self, layout: Array, fixed: Array) -> tuple['Parking', Array]:
        """Return the strictest rules that the robots can all keep, and the layout parked so."""
        parked = self.park(layout, fixed)
        if parked is None:
            return replace(self, rules=Rules(self.rules - 1)).ease(layout, fixed)
        return self, parked

    def slide(self, layout: Array, steps: Array) -> Array:
        """Move a layout by the steps, or as nearly so as the rules allow."""
        moved = layout.copy()
        robots = np.flatnonzero(steps.any(axis=1))
        moved[robots] = self.territory.slide(layout[robots], steps[robots])
        refused = robots[~self.allows(moved[robots])]
        if len(refused):
            moved[refused] = layout[refused] + self._deflect(layout[refused], steps[refused])
        # Both robots of a bad pair go back. That may make new bad pairs, so it is repeated.
        while True:
            pairs = self._find_bad_pairs(moved)
            if (moved[pairs] == layout[pairs]).all():
                return moved
            moved[pairs] = layout[pairs]

    def find_next_place(self, layout: Array, robot: int, towards: Array) -> Array:
        """Return the next free place on a robot's way to a point; or its own, if there is none."""
        drivable = self.territory.drivable
        goal = drivable.pull_inside(towards[None])
        (route,) = self.territory.roadmap.route(layout[[robot]], goal)
        way = shapely.LineString(route)
        # Places are tried on a small spiral around each of a row of stations along the way.
        reach = LEAST_DISTANCE_INSETS * drivable.inset
        distances = np.arange(2 * reach, way.length, drivable.inset)
        stations = shapely.get_coordinates(way.interpolate(distances))
        spiral = _draw_spiral(SPIRAL_PLACES // 3)
        places = (stations[:, None] + reach * spiral).reshape(-1, 2)
        places = places[self._can_reach(stations.repeat(len(spiral), axis=0), places)]
        places = self._keep_free(places, np.delete(layout, robot, axis=0))
        return places[0] if len(places) else layout[robot]

    def explain(self, layout: Array) -> list[str]:
        """Return a sentence for each rule that the layout breaks."""
        notes = []
        if inside := int(self._are_in_zones(layout, 0.0).sum()):
            notes.append(f'{inside} of the robots found no place outside the no-parking zones')
        if self.walkways:
            closing = self.walkways.are_closed_by(layout[:, None], self.radius)
            # Goals are tested with the padded radius, which leaves less of a nook. A robot must
            # fail that test too, so that no note is made of a place that was allowed.
            closing &= self.walkways.are_closed_by(layout[:, None], self._padded_radius)
            closing[self._find_closing_pairs(layout, self.radius)] = True
            if closing.any():
                notes.append(
                    f'no layout was found that leaves a walkway of {self.walkways.width:g} m: '
                    f"{closing.sum()} of the robots stand in people's way"
                )
        return notes

    @property
    def _demands(self) -> tuple[object, ...]:
        """The zones, and the width of the walkway if there is one."""
        floor = self.territory.floor
        return floor.zones, floor.no_parking, self.walkways.width if self.walkways else None

    @property
    def _padded_radius(self) -> float:
        """The radius with all its slack, by which goals are tested against the walkway."""
        return self.radius + GOAL_SLACK_M + self.territory.floor.least_doubt

    def _deflect(self, positions: Array, steps: Array) -> Array:
        """Return the allowed retry of each step that gets farthest its way, or else no step."""
        retries = rotate(steps[:, None], RETRY_TURNS) * RETRY_SHARES[:, None]
        starts = positions.repeat(len(RETRY_TURNS), axis=0)
        ends = starts + retries.reshape(-1, 2)
        allowed = self.allows(ends)
        allowed[allowed] = self._can_reach(starts[allowed], ends[allowed])
        progress = np.where(allowed.reshape(len(steps), -1), RETRY_SHARES * np.cos(RETRY_TURNS), 0)
        best = retries[np.arange(len(steps)), progress.argmax(axis=1)]
        return best * progress.any(axis=1, keepdims=True)

    def _are_in_zones(self, points: Array, slack: float) -> Array:
        """Tell which robots' bodies reach into a no-parking zone."""
        inside = np.zeros(len(points), bool)
        for area in self.territory.floor.no_parking:
            shapely.prepare(area)
            inside |= shapely.dwithin(area, shapely.points(points), self.radius + slack)
        return inside

    def _can_reach(self, starts: Array, ends: Array) -> Array:
        """Tell which ends a robot can drive to in a straight line from their starts."""
        drivable = self.territory.drivable
        return drivable.contains(ends) & drivable.sees(starts, ends)

    def _find_bad_pairs(self, layout: Array, shortfall: float = 0.0) -> Array:
        """Return the (m, 2) robots that are too close, or that close a passage together."""
        pairs = np.empty((0, 2), int)
        if self.rules >= Rules.ROOM:
            apart = LEAST_DISTANCE_INSETS * self.territory.drivable.inset - shortfall
            pairs = cKDTree(layout).query_pairs(apart, output_type='ndarray')
        if self.rules >= Rules.WALKWAY_IN_PAIRS:
            pairs = np.r_[pairs, self._find_closing_pairs(layout, self._padded_radius - shortfall)]
        return pairs

    def _find_closing_pairs(self, layout: Array, radius: float) -> Array:
        """Return the (m, 2) robots that see each other, and that close a passage together."""
        if not self.walkways:
            return np.empty((0, 2), int)
        pairs = cKDTree(layout).query_pairs(2 * radius + self.walkways.width, output_type='ndarray')
        if len(pairs):
            first, second = pairs.T
            pairs = pairs[self.territory.covered.sees(layout[first], layout[second])]
            # As in `explain`, a pair counts only if it closes the passage when padded, too.
            for tested_radius in {radius, self._padded_radius}:
                pairs = pairs[self.walkways.are_closed_by(layout[pairs], tested_radius)]
        return pairs

    def _find_place(self, here: Array, others: Array) -> Array | None:
        """Return the nearest place at which a robot breaks no rule: one in sight, if any is."""
        drivable = self.territory.drivable
        spiral = _draw_spiral(SPIRAL_PLACES)
        for reach in SPIRAL_REACHES:
            places = here + reach * drivable.inset * spiral
            places = places[self._can_reach(np.broadcast_to(here, places.shape), places)]
            places = self._keep_free(places, others)
            if len(places):
                return places[0]
        places = np.r_[drivable.lay_lattice(SPARE_PLACES), self.find_places_by_walls(SPARE_PLACES)]
        places = self._keep_free(places, others)
        return places[norm(places - here).argmin()] if len(places) else None

    def _keep_free(self, places: Array, others: Array) -> Array:
        """Return the places at which one more robot breaks no rule."""
        places = places[self.allows(places)]
        if self.rules < Rules.ROOM or not len(places) or not len(others):
            return places
        tree = cKDTree(others)
        radius = self._padded_radius
        distance_to_others, _ = tree.query(places)
        is_free = distance_to_others > LEAST_DISTANCE_INSETS * self.territory.drivable.inset
        if self.rules >= Rules.WALKWAY_IN_PAIRS and self.walkways:
            reach = 2 * radius + self.walkways.width
            near = cKDTree(places).sparse_distance_matrix(tree, reach, output_type='ndarray')
            place = near['i']
            neighbour = near['j']
            pairs = np.stack([places[place], others[neighbour]], axis=1)
            is_free[place[self.walkways.are_closed_by(pairs, radius)]] = False
        return places[is_free]

    def find_places_by_walls(self, count: int) -> Array:
        """Return places as near to the walls as is allowed.

        They are as far apart as `count` robots would be on the whole floor. In a narrow aisle they
        are the only places that leave the walkway free.
        """
        drivable = self.territory.drivable
        rings = shapely.get_parts(drivable.exact.boundary)
        counts = np.ceil(shapely.length(rings) / drivable.spacing(count)).astype(int)
        points = np.concatenate(list(map(_resample, rings, counts)))
        room = WALL_ROOM * drivable.inset + ALLOWED_SHORTFALL_M / 10
        for _ in range(2):  # In a corner, the second push gets a point off the other wall.
            clearance, away = self.territory.floor.find_way_off_walls(points, room)
            points = points + away * (room - clearance)[:, None]
        return points[drivable.contains(points)]


def find_parking(territory: Territory, radius: float, walkway: float) -> Parking:
    """Return the strictest rules for a territory. A `walkway` of 0 asks for none."""
    walkways = Walkways(territory.floor, territory.drivable, walkway) if walkway else None
    return Parking(territory, radius, walkways)


def _draw_spiral(count: int) -> Array:
    """Return points that fill the unit disc evenly, from its centre outwards."""
    number = np.arange(count) + 1
    return np.sqrt(number / count)[:, None] * heading(GOLDEN_ANGLE * number)


def _resample(ring: shapely.LineString, count: int) -> Array:
    """Return points at equal steps round a ring."""
    corners = shapely.get_coordinates(ring)
    along = np.r_[0, norm(np.diff(corners, axis=0)).cumsum()]
    wanted = np.linspace(0, along[-1], count, endpoint=False)
    return np.stack([np.interp(wanted, along, column) for column in corners.T], axis=1)
