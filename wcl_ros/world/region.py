"""One connected region that a robot's centre can move in."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from scipy.cluster.hierarchy import DisjointSet

from wcl_ros.arrays import Array
from wcl_ros.world.zones import Zone

SIMPLIFY = 0.55  # of the inset: how far the simplified walls may stray, well short of a real wall
SKIN = 0.05  # of the inset: enough that rounding never puts a point on the wrong side of a wall
TIGHT = 0.9  # of the inset: a passage with less room than this is used only if there is no other


@dataclass(frozen=True, eq=False)
class Region:
    """The free space shrunk by `inset`, or one connected part of that."""

    exact: shapely.Polygon
    inset: float
    zones: tuple[Zone, ...] = ()

    @cached_property
    def polygon(self) -> shapely.Polygon:
        """The region with few corners. It strays by less than the inset, so through no wall."""
        roomy = _plug_tight_shortcuts(self.exact, TIGHT * self.inset)
        polygon = roomy.simplify(SIMPLIFY * self.inset)
        if not polygon.is_valid or polygon.area < roomy.area / 2:
            polygon = roomy
        shapely.prepare(polygon)
        return polygon

    @cached_property
    def _interior(self) -> shapely.Geometry:
        """Where a robot fits, and lies strictly within `polygon`."""
        interior = shrink(self.polygon, SKIN * self.inset, join_style='mitre').intersection(
            self.exact
        )
        interior = self.polygon.representative_point() if interior.is_empty else interior
        shapely.prepare(interior)
        return interior

    @cached_property
    def _occluders(self) -> shapely.Geometry:
        """Lines just inside the walls, so that a sightline may run along a wall."""
        pieces = shapely.get_parts(
            _move_rings(self.polygon, -SKIN * self.inset, join_style='mitre')
        )
        occluders = shapely.multilinestrings(shapely.get_rings(pieces))
        shapely.prepare(occluders)
        return occluders

    def spacing(self, count: int) -> float:
        """Return the side of the square that each of `count` robots has to itself."""
        return float(np.sqrt(self.exact.area / count))

    def sees(self, starts: Array, ends: Array) -> Array:
        """Tell which straight lines, from points of the region, stay in it."""
        lines = shapely.linestrings(np.stack([starts, ends], axis=1))
        return ~shapely.intersects(self._occluders, lines)

    def pull_inside(self, points: Array) -> Array:
        """Return the points, with those outside the region moved to its nearest point."""
        points = points.copy()
        outside = ~shapely.contains_xy(self._interior, *points.T)
        lines = shapely.shortest_line(self._interior, shapely.points(points[outside]))
        points[outside] = shapely.get_coordinates(lines)[::2]
        return points


def shrink(polygon: shapely.Polygon, distance: float, **style: Any) -> shapely.Geometry:
    """Return `polygon.buffer(-distance)`, which itself takes quadratic time in the obstacles."""
    outline, *obstacles = _move_rings(polygon, distance, **style)
    return outline.difference(shapely.union_all(obstacles)) if obstacles else outline


def _move_rings(polygon: shapely.Polygon, distance: float, **style: Any) -> Array:
    """Return what each ring encloses after it has moved into the polygon, the outer one first."""
    enclosed = shapely.polygons(shapely.get_rings(polygon))
    return shapely.buffer(
        enclosed, np.where(np.arange(len(enclosed)), distance, -distance), **style
    )


def _plug_tight_shortcuts(polygon: shapely.Polygon, width: float) -> shapely.Polygon:
    """Close narrow passages that have a way round, so that no plan depends on squeezing through.

    A passage has a way round exactly if the walls on its two sides are not joined yet.
    """
    rings = shapely.get_rings(polygon)
    a, hole = shapely.STRtree(rings[1:]).query(rings, 'dwithin', width)
    a, b = a[a <= hole], hole[a <= hole] + 1
    shapely.prepare(rings)
    across = shapely.shortest_line(rings[a], rings[b])
    joined = DisjointSet(range(len(rings)))
    plugs = [across[i] for i in np.argsort(shapely.length(across)) if joined.merge(a[i], b[i])]
    if not plugs:
        return polygon
    rest = polygon.difference(shapely.MultiLineString(plugs).buffer(width / 2, quad_segs=2))
    largest = max(shapely.get_parts(rest), key=lambda part: part.area)
    return largest if rest.area - largest.area < len(plugs) * width**2 else polygon
