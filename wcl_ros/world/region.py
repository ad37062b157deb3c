"""One connected region that a robot's centre can move in.

The inset is the distance that the centre keeps from the walls: the robot's radius and a margin.
Most lengths here are given in insets, so that they scale with the robot.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet

from wcl_ros.arrays import Array, rotate
from wcl_ros.world.outlines import move_rings, shrink, simplify
from wcl_ros.world.zones import Zone

# Simplified walls stray by at most this many insets, which is well short of a real wall.
COARSEST_TOLERANCE = 0.55
# A tolerance of fewer insets than this would only trace the map's cells.
FINEST_TOLERANCE = 0.12
# Walls that stray by this share of the robots' spacing hardly change a gap.
DETAIL = 0.006
# Points keep this many insets from a wall, so that rounding never puts one on its wrong side.
SKIN = 0.05
# A passage with fewer insets of room than this is driven through only if there is no other.
SHORTCUT_ROOM = 0.9
# To count towards a gap, a short cut needs this many insets of room beyond the inset.
ROOM_BEYOND_INSET = 0.15
# It also needs this many insets of room beyond the robot itself.
ROOM_BEYOND_ROBOT = 0.6
# The rows of a hexagonal lattice are this share of its pitch apart.
ROW_HEIGHT = np.sqrt(3) / 2


@dataclass(frozen=True, eq=False)
class Region:
    """The free space shrunk by `inset`, or one connected part of that.

    Attributes:
        exact: The region with all its corners.
        inset: The metres that its edge lies from the walls.
        margin: The metres of the inset that lie beyond the robot's radius.
        tolerance: How far `polygon` may stray from `exact`, as a share of the inset.
        shortcut_room: The room, in insets, that a short cut needs to be part of `polygon`.
        for_measuring: Nobody drives in it, so all of `polygon` counts as a place where robots fit.
    """

    exact: shapely.Polygon
    inset: float
    zones: tuple[Zone, ...] = ()
    margin: float = 0.0
    tolerance: float = COARSEST_TOLERANCE
    shortcut_room: float = SHORTCUT_ROOM
    for_measuring: bool = False

    @cached_property
    def polygon(self) -> shapely.Polygon:
        """The region with few corners. It strays by less than the inset, so through no wall."""
        plugged = _plug_tight_shortcuts(self.exact, self.shortcut_room * self.inset)
        polygon = simplify(plugged, self.tolerance * self.inset)
        if polygon.area < plugged.area / 2:  # A region as thin as the tolerance may collapse.
            polygon = plugged
        shapely.prepare(polygon)
        return polygon

    @cached_property
    def _interior(self) -> shapely.Geometry:
        """Where a robot fits, and lies strictly within `polygon`."""
        interior = shrink(self.polygon, SKIN * self.inset, join_style='mitre')
        if not self.for_measuring:
            interior = interior.intersection(self.exact)
        interior = self.polygon.representative_point() if interior.is_empty else interior
        shapely.prepare(interior)
        return interior

    @cached_property
    def _rim(self) -> shapely.STRtree:
        """The sides of the interior, one by one."""
        rings = shapely.get_rings(shapely.get_parts(self._interior))
        if not len(rings):
            return shapely.STRtree([self._interior])
        corners, ring = shapely.get_coordinates(rings, return_index=True)
        neighbours = np.stack([corners[:-1], corners[1:]], axis=1)
        sides = neighbours[ring[:-1] == ring[1:]]
        return shapely.STRtree(shapely.linestrings(sides))

    @cached_property
    def _occluders(self) -> shapely.Geometry:
        """Lines just inside the walls, so that a sightline may run along a wall."""
        pieces = shapely.get_parts(move_rings(self.polygon, -SKIN * self.inset, join_style='mitre'))
        occluders = shapely.multilinestrings(shapely.get_rings(pieces))
        shapely.prepare(occluders)
        return occluders

    def spacing(self, count: int) -> float:
        """Return the side of the square that each of `count` robots has to itself."""
        return float(np.sqrt(self.exact.area / count))

    def refine(self, count: int, detail: float = DETAIL) -> 'Region':
        """Return the region with walls fine enough to measure the gaps of `count` robots."""
        wanted_tolerance = detail * self.spacing(count) / self.inset
        tolerance = float(np.clip(wanted_tolerance, FINEST_TOLERANCE, COARSEST_TOLERANCE))
        room = max(ROOM_BEYOND_INSET, ROOM_BEYOND_ROBOT - 2 * self.margin / self.inset)
        return replace(self, tolerance=tolerance, shortcut_room=room, for_measuring=True)

    def lay_lattice(self, count: int, angle: float = 0.0) -> Array:
        """Return about `count` points of a hexagonal lattice, with its rows at an angle."""
        pitch = self.spacing(count) / np.sqrt(ROW_HEIGHT)
        corners = rotate(shapely.get_coordinates(self.exact.exterior), -angle)
        left, bottom = corners.min(axis=0)
        right, top = corners.max(axis=0)
        x, y = np.meshgrid(
            np.arange(left, right, pitch), np.arange(bottom, top, ROW_HEIGHT * pitch)
        )
        x[::2] += pitch / 2
        points = rotate(np.c_[x.ravel(), y.ravel()] + pitch / 4, angle)
        return points[self.contains(points)]

    def contains(self, points: Array) -> Array:
        """Tell at which points a robot fits."""
        return shapely.contains_xy(self._interior, *points.T)

    def sees(self, starts: Array, ends: Array) -> Array:
        """Tell which straight lines, from points of the region, stay in it."""
        lines = shapely.linestrings(np.stack([starts, ends], axis=1))
        return ~shapely.intersects(self._occluders, lines)

    def pull_inside(self, points: Array) -> Array:
        """Return the points, with those outside the region moved to its nearest point."""
        points = points.copy()
        outside = ~self.contains(points)
        if outside.any():
            strays = shapely.points(points[outside])
            nearest_sides = self._rim.geometries[self._rim.nearest(strays)]
            lines = shapely.shortest_line(nearest_sides, strays)
            points[outside] = shapely.get_coordinates(lines)[::2]  # Each line starts on its side.
        return points


def _plug_tight_shortcuts(polygon: shapely.Polygon, width: float) -> shapely.Polygon:
    """Close narrow passages that have a way round, so that no plan depends on squeezing through.

    A passage lies between two rings, and a plug joins them. The narrowest passages are plugged
    first. A passage has a way round exactly if its two rings are not joined yet.
    """
    rings = shapely.get_rings(polygon)
    one, hole = shapely.STRtree(rings[1:]).query(rings, 'dwithin', width)
    other = hole + 1
    is_in_order = one < other
    one = one[is_in_order]
    other = other[is_in_order]
    shapely.prepare(rings)
    crossings = shapely.shortest_line(rings[one], rings[other])
    joined = DisjointSet(range(len(rings)))
    plugs = []
    for passage in np.argsort(shapely.length(crossings)):
        had_way_round = joined.merge(one[passage], other[passage])
        if had_way_round:
            plugs.append(crossings[passage])
    if not plugs:
        return polygon
    rest = polygon.difference(shapely.MultiLineString(plugs).buffer(width / 2, quad_segs=2))
    largest = max(shapely.get_parts(rest), key=lambda part: part.area)
    # Plugs have a width, so they may still cut something off. That must be no more than crumbs.
    area_cut_off = rest.area - largest.area
    return largest if area_cut_off < len(plugs) * width**2 else polygon
