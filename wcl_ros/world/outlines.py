"""Shrinking and simplifying polygons with very many corners.

Shapely's own `buffer` and `simplify` take quadratic time in the obstacles of a large map. So the
work is done on small pieces, and only the pieces that meet are looked at together.

- `shrink` moves each ring by itself, unites the obstacles that then meet, and takes them out.
- `simplify` cuts the rings into stretches, and simplifies each by itself. A stretch that then
  clashes with another is simplified again, with a smaller tolerance.
"""

from typing import Any

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from wcl_ros.arrays import Array, bearing, list_groups, wrap

STRETCH_CORNERS = 100  # About this many corners of a ring are simplified together.
MOST_HALVINGS = 5  # A stretch that still clashes after so many halvings keeps all its corners.


class _Rings:
    """The numbering of items that are stored in one array, round one ring after another.

    Attributes:
        sizes: The number of items in each ring.
        ring_of_item: The ring that each item is in.
        place_of_item: The place of each item in its ring, counted from 0.
    """

    def __init__(self, sizes: Array) -> None:
        self.sizes = sizes
        self.ring_of_item, self.place_of_item = _number_items(sizes)

    def advance(self, items: Array, steps: Array | int) -> Array:
        """Return the item that lies some steps farther round the ring of each given item."""
        place = self.place_of_item[items]
        first_item = items - place
        return first_item + (place + steps) % self.sizes[self.ring_of_item[items]]


def shrink(polygon: shapely.Polygon, distance: float, **style: Any) -> shapely.Geometry:
    """Return `polygon.buffer(-distance)`."""
    outline, *obstacles = move_rings(polygon, distance, **style)
    if not obstacles or outline.is_empty:
        return outline
    merged = _merge(np.array(obstacles))
    rim = outline.boundary
    shapely.prepare(rim)
    is_on_rim = shapely.intersects(rim, merged)
    if is_on_rim.any():
        outline = outline.difference(shapely.multipolygons(merged[is_on_rim]))
    return _punch(shapely.get_parts(outline), merged[~is_on_rim])


def move_rings(polygon: shapely.Polygon, distance: float, **style: Any) -> Array:
    """Return what each ring encloses after it has moved into the polygon, the outer one first."""
    enclosed = shapely.polygons(shapely.get_rings(polygon))
    is_hole = np.arange(len(enclosed)) > 0
    return shapely.buffer(enclosed, np.where(is_hole, distance, -distance), **style)


def simplify(polygon: shapely.Polygon, tolerance: float) -> shapely.Polygon:
    """Return the polygon with fewer corners. Its rings stray by the tolerance, and never cross."""
    stretches, ring_of_stretch = _cut_into_stretches(polygon)
    tolerances = np.full(len(stretches), tolerance)
    least_tolerance = tolerance / 2**MOST_HALVINGS
    lines = stretches.copy()
    pending = np.arange(len(stretches))
    while len(pending):
        lines[pending] = shapely.simplify(
            stretches[pending], tolerances[pending], preserve_topology=False
        )
        clashing = _find_clashes(lines, pending)
        pending = clashing[tolerances[clashing] > 0]
        failed = tolerances[pending]
        tolerances[pending] = np.where(failed > least_tolerance, failed / 2, 0.0)
    return _join_stretches(lines, ring_of_stretch)


def _merge(areas: Array) -> Array:
    """Return the parts of the union, by uniting only those areas that meet."""
    one, other = shapely.STRtree(areas).query(areas, 'intersects')
    meetings = sparse.csr_matrix((np.ones(len(one)), (one, other)), (len(areas), len(areas)))
    _, group_of_area = connected_components(meetings, directed=False)
    groups = [areas[rows] for rows in list_groups(group_of_area)]
    merged = [shapely.union_all(group) if len(group) > 1 else group[0] for group in groups]
    return shapely.get_parts(merged)


def _punch(parts: Array, obstacles: Array) -> shapely.Geometry:
    """Take obstacles out of the parts. No obstacle may touch another, or the edge of a part.

    The outer ring of an obstacle becomes a hole. Its inner rings enclose pockets of free space,
    which become parts of their own.
    """
    rings, obstacle_of_ring = shapely.get_rings(obstacles, return_index=True)
    is_outer = np.diff(obstacle_of_ring, prepend=-1) > 0
    # No rings cross, so one point of a ring tells on which side of another it lies.
    _, contained = shapely.STRtree(shapely.get_point(rings, 0)).query(parts, 'contains')
    inside = np.unique(contained)
    holes = rings[inside[is_outer[inside]]]
    pockets = shapely.polygons(rings[inside[~is_outer[inside]]])
    return _add_holes(np.r_[parts[~shapely.is_empty(parts)], pockets], holes)


def _add_holes(parts: Array, holes: Array) -> shapely.Geometry:
    """Return the parts, with each of the rings as a hole in the smallest part around it."""
    if not len(parts):
        return shapely.Polygon()
    parts = parts[np.argsort(shapely.area(parts))]
    part, hole = shapely.STRtree(shapely.get_point(holes, 0)).query(parts, 'contains')
    part_of_hole = np.full(len(holes), len(parts))
    np.minimum.at(part_of_hole, hole, part)
    own_rings, part_of_own_ring = shapely.get_rings(parts, return_index=True)
    rings = np.r_[own_rings, holes]
    part_of_ring = np.r_[part_of_own_ring, part_of_hole]
    shells_first = np.argsort(part_of_ring, kind='stable')
    polygons = shapely.polygons(rings[shells_first], indices=part_of_ring[shells_first])
    return polygons[0] if len(polygons) == 1 else shapely.multipolygons(polygons)


def _cut_into_stretches(polygon: shapely.Polygon) -> tuple[Array, Array]:
    """Cut each ring into lines, at sharp corners. Return the lines, and the ring of each.

    All rings are cut at once, since a large map has thousands of them.
    """
    points, ring_of_point = shapely.get_coordinates(shapely.get_rings(polygon), return_index=True)
    # A ring repeats its first point at its end. Its corners are all its other points.
    is_corner = np.r_[ring_of_point[:-1] == ring_of_point[1:], False]
    corners = points[is_corner]
    ring_sizes = np.bincount(ring_of_point[is_corner])
    rings = _Rings(ring_sizes)

    cuts = _choose_cuts(corners, rings)
    ring_of_cut = rings.ring_of_item[cuts]
    # A stretch runs from one cut to the next one round the same ring, and includes both.
    cuts_in_rings = _Rings(np.bincount(ring_of_cut))
    next_cuts = cuts[cuts_in_rings.advance(np.arange(len(cuts)), 1)]
    lengths = (next_cuts - cuts) % ring_sizes[ring_of_cut] + 1
    stretch, steps_from_cut = _number_items(lengths)
    stretch_corners = corners[rings.advance(cuts[stretch], steps_from_cut)]
    return shapely.linestrings(stretch_corners, indices=stretch), ring_of_cut


def _choose_cuts(corners: Array, rings: _Rings) -> Array:
    """Divide each ring into three or more even sections, and return the sharpest corner of each."""
    every_corner = np.arange(len(corners))
    course_out = bearing(corners[rings.advance(every_corner, 1)] - corners)
    course_in = course_out[rings.advance(every_corner, -1)]
    turn = np.abs(wrap(course_out - course_in))

    ring = rings.ring_of_item
    section_counts = np.maximum(3, rings.sizes // STRETCH_CORNERS)
    first_section = np.cumsum(section_counts) - section_counts
    section_in_ring = rings.place_of_item * section_counts[ring] // rings.sizes[ring]
    section = first_section[ring] + section_in_ring

    sharpest_first = np.lexsort((-turn, section))
    starts_section = np.r_[True, np.diff(section[sharpest_first]) > 0]
    return sharpest_first[starts_section]


def _join_stretches(lines: Array, ring_of_line: Array) -> shapely.Polygon:
    """Return the polygon whose rings are made of the lines, each of which ends at the next."""
    points, line_of_point = shapely.get_coordinates(lines, return_index=True)
    is_not_last = np.r_[line_of_point[:-1] == line_of_point[1:], False]
    ring_of_point = ring_of_line[line_of_point]
    shell, *holes = shapely.linearrings(points[is_not_last], indices=ring_of_point[is_not_last])
    return shapely.Polygon(shell, holes)


def _find_clashes(lines: Array, changed: Array) -> Array:
    """Return the changed lines that cross themselves, and both lines of each clash with one.

    Two lines clash if they meet other than end to end.
    """
    row, other = shapely.STRtree(lines).query(lines[changed], 'intersects')
    are_distinct = changed[row] != other
    one = changed[row[are_distinct]]
    other = other[are_distinct]
    # This DE-9IM pattern says that neither line's interior meets any point of the other line.
    clash = ~shapely.relate_pattern(lines[one], lines[other], 'FF*F*****')
    self_crossing = changed[~shapely.is_simple(lines[changed])]
    return np.unique(np.r_[one[clash], other[clash], self_crossing])


def _number_items(sizes: Array) -> tuple[Array, Array]:
    """Return the group of each item and its place in it, for groups that follow one another.

    For the sizes [2, 3], the groups are [0, 0, 1, 1, 1] and the places are [0, 1, 0, 1, 2].
    """
    group = np.arange(len(sizes)).repeat(sizes)
    first_item = np.cumsum(sizes) - sizes
    return group, np.arange(len(group)) - first_item[group]
