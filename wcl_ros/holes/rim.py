"""The field of points in the open, made exact along their convex hull.

Distance from the nearest point peaks only at the corners of the Voronoi diagram, and where the
diagram crosses the hull. Two places that are out of range are joined exactly if a way along the
diagram or the hull joins them. A triangle stands for its circumcentre, which is such a corner; but
a thin one at the rim has that outside the hull, and may span several holes. So each of those gives
way to the crossings, each of which acts as a triangle with three sides: its own edge of the
diagram, and the hull to its left and right.
"""

from dataclasses import replace

import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, bearing, dot, norm, unit
from wcl_ros.holes.field import GapField


class _Bisectors:
    """The edges of the Voronoi diagram, as stretches of the lines that halve the triangles' edges.

    Attributes:
        ends: (e, 2, 2), the two points that each line lies between.
        triangles: (e, 2), those at the low and the high end. Number t stands for the outside.
        offsets: (e, 2), where those ends are, measured along the line from the edge's middle.
    """

    def __init__(self, field: GapField, ends: Array, origin: Array, farthest: float) -> None:
        self.ends = ends - origin
        self._middles = self.ends.mean(axis=1)
        along = self.ends[:, 1] - self.ends[:, 0]
        self._half_lengths = norm(along) / 2
        normals = unit(along[:, ::-1] * [-1, 1])
        sides = field.sides
        is_outside = sides == len(field.gap)
        corner_sums = (field.corners - origin).sum(axis=1).take(sides, axis=0, mode='clip')
        apexes = corner_sums - 3 * self._middles[:, None]
        heights = np.where(is_outside, 0, dot(apexes, normals[:, None]))
        # The line points into the taller triangle, since a flat one does not show its side.
        order = np.argsort(np.where(is_outside, -1, np.abs(heights)), axis=1)
        self.triangles = np.take_along_axis(sides, order, axis=1)
        heights = np.take_along_axis(heights, order, axis=1)
        self._normals = normals * np.where(heights[:, 1:] < 0, -1, 1)
        # A circumcentre lies as far along the line as its apex's power, over twice its height.
        powers = np.take_along_axis(dot(apexes, apexes), order, axis=1)
        powers -= self._half_lengths[:, None] ** 2
        depths = powers / np.maximum(2 * np.abs(heights), 1e-15 * farthest)
        depths[self.triangles == len(field.gap)] = farthest
        self.offsets = np.clip(depths * [-1, 1], -farthest, farthest)

    def locate(self, rows: Array, offsets: Array) -> Array:
        """Return the points at these offsets along some of the lines."""
        return self._middles[rows] + offsets[:, None] * self._normals[rows]

    def measure(self, rows: Array, offsets: Array) -> Array:
        """Return the distances from those points to the nearest of the layout's."""
        return np.hypot(self._half_lengths[rows], offsets)

    def find_circumcircles(self, triangles: int) -> tuple[Array, Array]:
        """Return the centre and the radius for each of so many triangles, and for the outside.

        A triangle's circumcentre is at an end of any of its three lines.
        """
        every_line = np.arange(len(self.offsets))
        centres = np.zeros((triangles + 1, 2))
        radii = np.zeros(triangles + 1)
        for end in range(2):
            centres[self.triangles[:, end]] = self.locate(every_line, self.offsets[:, end])
            radii[self.triangles[:, end]] = self.measure(every_line, self.offsets[:, end])
        return centres, radii

    def cut_at_hull(self, is_cut: Array, hull: shapely.Polygon) -> Array:
        """Return the offsets, with the ends in an (e, 2) mask moved in to the hull."""
        offsets = self.offsets.copy()
        low = np.flatnonzero(is_cut[:, 0])
        high = np.flatnonzero(is_cut[:, 1])
        offsets[low, 0] = np.maximum(offsets[low, 0], self._find_exits(low, -hull.length, hull))
        offsets[high, 1] = np.minimum(offsets[high, 1], self._find_exits(high, hull.length, hull))
        return offsets

    def _find_exits(self, rows: Array, beyond: float, hull: shapely.Polygon) -> Array:
        """Return the offsets at which lines leave the hull, between their middles and `beyond`."""
        inner = np.zeros(len(rows))
        outer = np.full(len(rows), beyond)
        for _ in range(52):  # Each halving gains one bit of a float.
            middle = (inner + outer) / 2
            is_inside = shapely.intersects_xy(hull, *self.locate(rows, middle).T)
            inner = np.where(is_inside, middle, inner)
            outer = np.where(is_inside, outer, middle)
        return inner


def clip_to_hull(field: GapField, points: Array) -> GapField:
    """Return the field of `survey_points` with gaps and passages that are exact within the hull."""
    assert field.ends is not None
    origin = points.mean(axis=0)
    hull = shapely.convex_hull(shapely.multipoints(points - origin))
    if not hull.area:
        return field
    shapely.prepare(hull)
    lines = _Bisectors(field, field.ends, origin, hull.length)
    every_line = np.arange(len(lines.offsets))

    count = len(field.gap)
    centres, radii = lines.find_circumcircles(count)
    is_kept = shapely.contains_xy(hull, *centres.T)
    is_kept[count] = False

    # A line's end at a triangle that is not kept moves in to the hull, and becomes a crossing.
    is_cut = ~is_kept[lines.triangles]
    offsets = lines.cut_at_hull(is_cut, hull)
    is_within = (offsets[:, 0] < offsets[:, 1]) | ~is_cut.all(axis=1)
    crossing_lines, crossing_ends = np.nonzero(is_cut & is_within[:, None])
    crossing_offsets = offsets[crossing_lines, crossing_ends]
    crossings = lines.locate(crossing_lines, crossing_offsets)

    # The new field has the kept triangles first, and then the crossings.
    nodes = (np.cumsum(is_kept) - 1)[lines.triangles]
    nodes[crossing_lines, crossing_ends] = is_kept.sum() + np.arange(len(crossings))
    nearest_offsets = np.clip(0, offsets.min(axis=1), offsets.max(axis=1))
    rim_links, rim_passages = _link_along_hull(crossings, hull, points - origin)
    links = np.r_[nodes[is_within], is_kept.sum() + rim_links]
    rim_corners = np.concatenate([lines.ends[crossing_lines], crossings[:, None]], axis=1)
    return replace(
        field,
        corners=np.r_[field.corners[is_kept[:count]], rim_corners + origin],
        boundary=_to_boundary(links, is_kept.sum() + len(crossings)),
        gap=np.r_[radii[is_kept], lines.measure(crossing_lines, crossing_offsets)],
        peak=np.r_[centres[is_kept], crossings] + origin,
        passage=np.r_[lines.measure(every_line, nearest_offsets)[is_within], rim_passages],
        ends=None,
    )


def _link_along_hull(crossings: Array, hull: shapely.Polygon, points: Array) -> tuple[Array, Array]:
    """Return the pairs of crossings that follow each other, and the least gap on the way."""
    middle = shapely.get_coordinates(hull.centroid)[0]
    order = np.argsort(bearing(crossings - middle))
    links = np.c_[order, np.roll(order, -1)]
    starts = crossings[links[:, 0]]
    steps = crossings[links[:, 1]] - starts
    # Between two crossings, one point of the layout is the nearest all the way.
    nearest = points[cKDTree(points).query(starts + steps / 2)[1]]
    shares = dot(nearest - starts, steps) / np.maximum(dot(steps, steps), 1e-300)
    passages = norm(starts + shares.clip(0, 1)[:, None] * steps - nearest)
    # A corner of the hull is a point of the layout, so no way leads round one.
    corners = np.sort(bearing(shapely.get_coordinates(hull)[1:] - middle))
    sides = np.searchsorted(corners, bearing(crossings - middle)) % len(corners)
    return links, np.where(sides[links[:, 0]] == sides[links[:, 1]], passages, 0)


def _to_boundary(links: Array, nodes: int) -> sparse.csr_matrix:
    """Return the matrix with a row for each link, which has 1 and -1 at its two nodes."""
    signs = np.tile([1.0, -1.0], len(links))
    return sparse.csr_matrix(
        (signs, (np.arange(len(links)).repeat(2), links.ravel())), (len(links), nodes)
    )
