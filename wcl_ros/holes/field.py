"""A layout as triangles with their gaps, and what is usual for that layout."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, cross, norm
from wcl_ros.coverage.gaps import Gaps
from wcl_ros.coverage.peaks import find_peaks
from wcl_ros.files.text import list_some, warn
from wcl_ros.topology.complex import WeightedComplex
from wcl_ros.topology.geometric import find_delaunay_simplices, find_enclosed

# The usual gap is this share of the distance to a neighbour. It is 0.58 on a hexagonal grid, and
# 0.71 on a square one.
GAP_BY_NEIGHBOUR = 0.6
SMALLEST_HOLE = 1.3  # A hole has so many usual gaps. One robot missing from a square grid has 1.41.
# An uneven layout has wide gaps by chance. With d the distance to the second nearest neighbour, and
# u its interquartile range over its median, they stay below (0.88 + 7 u^2) d, from exact grids
# through jittered ones to uniformly random points.
CHANCE_GAP = 0.88
CHANCE_GROWTH = 7.0
MOST_UNEVEN = 0.55  # Uniformly random points have u = 0.51, and any more comes from clusters.
# The range counts up to so many times its shorter half. Any more comes from two spacings in one
# layout, and not from chance.
LOPSIDED = 3.0
# Among walls, a good layout has uneven distances but even gaps. So a gap is no chance either if it
# is this many lower half-ranges above the median of the robots' largest gaps, as for random points.
CELL_TAIL = 8.0
BULK = 0.75  # This share of the points, nearest to their middle, is the bulk of a layout.
STRAY = 100.0  # A point is a mistake if it lies farther out than so many radii of the bulk.
AREA_SAMPLES = 500_000  # With so many samples in all, the covered share is good to 0.1%.


@dataclass(frozen=True, eq=False)
class GapField:
    """Triangles with their gaps.

    Attributes:
        corners: (t, 3, 2), the corners of the triangles.
        boundary: (e, t), B_2. Edges along walls are left out; those along a hull have one entry.
        gap: (t,), the gap of each triangle.
        peak: (t, 2), the point that has that gap.
        passage: (e,), the largest gap along each edge.
        usual: The gap where the layout is dense.
        smallest: The gap beyond which a place is a hole, and no mere chance.
        ends: (e, 2, 2), the ends of each edge, for points in the open.
    """

    corners: Array
    boundary: sparse.csr_matrix
    gap: Array
    peak: Array
    passage: Array
    usual: float
    smallest: float
    ends: Array | None = None

    @property
    def sides(self) -> Array:
        """(e, 2), the triangles on both sides of each edge. Number t stands for the outside."""
        return _find_sides(self.boundary)


def survey_region(gaps: Gaps) -> GapField:
    """Return the field of a region of a floor, in which distances are drives."""
    mesh = gaps.mesh
    relative = mesh.complex.relative_to(mesh.walls)
    boundary = relative.boundary(2).tocsr()
    edges = relative.simplices[1]
    inner = np.diff(boundary.indptr) == 2
    boundary = boundary[inner]
    edges = edges[inner]
    length = norm(mesh.points[edges[:, 0]] - mesh.points[edges[:, 1]])
    halfway = (length + gaps.paths.distance[edges].sum(axis=1)) / 2
    passage = np.minimum(halfway, gaps.gap[_find_sides(boundary)].min(axis=1))
    links = gaps.compute_neighbours().tocoo()
    among_robots = gaps.gap[mesh.triangles[:, 2] < mesh.robot_count]
    cells = _measure_cells(gaps.owners, gaps.gap)
    usual, smallest = _find_scales(links.row, links.data, among_robots, cells)
    usual = usual or mesh.region.spacing(mesh.robot_count)
    corners = mesh.points[mesh.triangles]
    return GapField(corners, boundary, gaps.gap, gaps.peak, passage, usual, smallest or usual)


def survey_points(points: Array) -> GapField | None:
    """Return the field of points in the open, if they span any triangle."""
    triangles = find_delaunay_simplices(points)
    if triangles.shape[1] < 3:
        return None
    complex_ = WeightedComplex.from_simplices(triangles)
    corners = points[complex_.simplices[2]]
    edges = complex_.simplices[1]
    gap, peak = _find_open_peaks(corners)
    length = norm(points[edges[:, 0]] - points[edges[:, 1]])
    enclosed = gap[find_enclosed(complex_, points)]
    cells = _measure_cells(complex_.simplices[2], gap)
    usual, smallest = _find_scales(edges.ravel(), length.repeat(2), enclosed, cells)
    boundary = complex_.boundary(2).tocsr()
    return GapField(corners, boundary, gap, peak, length / 2, usual, smallest, points[edges])


def measure_covered_share(field: GapField, points: Array, reach: float) -> float:
    """Return the share of the points' hull that lies within `reach` of one, by sampling."""
    a, b, c = field.corners.transpose(1, 0, 2)
    area = np.abs(cross(b - a, c - a))
    doubtful = field.gap > reach
    if not doubtful.any():
        return 1.0
    rng = np.random.default_rng(0)
    doubtful_area = area[doubtful].sum()
    samples_in_each = rng.multinomial(AREA_SAMPLES, area[doubtful] / doubtful_area)
    corners = field.corners[doubtful].repeat(samples_in_each, axis=0)
    samples = (rng.dirichlet([1, 1, 1], (AREA_SAMPLES, 1)) @ corners)[:, 0]
    to_nearest, _ = cKDTree(points).query(samples)
    return float(1 - (to_nearest > reach).mean() * doubtful_area / area.sum())


def drop_strays(points: Array) -> Array:
    """Return the points without those that lie absurdly far from the rest, such as -9999."""
    distinct = np.unique(points, axis=0)
    centre = np.median(distinct, axis=0)
    extent = np.quantile(norm(distinct - centre), BULK, method='lower')
    stray = norm(points - centre) > STRAY * extent
    if not extent or not stray.any():
        return points
    places = [
        'number {} at ({:g}, {:g})'.format(row + 1, *points[row]) for row in np.flatnonzero(stray)
    ]
    warn(f'points far from all the others are left out as missing data: {list_some(places)}')
    return points[~stray]


def _find_open_peaks(corners: Array) -> tuple[Array, Array]:
    """Return the gap and the peak of (t, 3, 2) triangles, at whatever scale and place they are."""
    local = corners - corners[:, :1]
    # Lengths are brought near 1, by a power of two, so that no fourth power underflows.
    _, exponent = np.frexp(np.abs(local).max())
    scale = 2.0**exponent
    peaks = find_peaks(local / scale, local / scale)
    return scale * peaks.gap, scale * peaks.point + corners[:, 0]


def _find_sides(boundary: sparse.csr_matrix) -> Array:
    """Return the two triangles at each edge. The outside has the number after the last."""
    first = boundary.indices[boundary.indptr[:-1]]
    last = boundary.indices[boundary.indptr[1:] - 1]
    return np.c_[first, np.where(first == last, boundary.shape[1], last)]


def _measure_cells(owners: Array, gap: Array) -> Array:
    """Return the largest gap around each robot, given the (t, 3) robots that bound each gap."""
    largest = np.zeros(owners.max() + 1)
    np.maximum.at(largest, owners.ravel(), gap.repeat(3))
    return largest[largest > 0]


def _find_scales(
    robot: Array, distance: Array, inner_gaps: Array, cells: Array
) -> tuple[float, float]:
    """Return the usual gap and the smallest hole, from neighbours, triangles and cells.

    Both come from quantiles that holes hardly move, however many and large they are.

    Args:
        robot: A robot's number, once for each of its neighbours.
        distance: The distance to that neighbour.
        inner_gaps: The gaps of the triangles that lie among robots.
        cells: The largest gap around each robot.
    """
    if not len(robot):
        return 0.0, 0.0
    order = np.lexsort((distance, robot))
    _, first, degree = np.unique(robot[order], return_index=True, return_counts=True)
    to_second_nearest = distance[order][first + (degree > 1)]
    low, median, high = np.quantile(to_second_nearest, [0.25, 0.5, 0.75])
    small_gap = np.quantile(inner_gaps, 0.25) if len(inner_gaps) > 4 else 0.0
    usual = max(GAP_BY_NEIGHBOUR * median, small_gap)

    spread = min(high - low, LOPSIDED * (median - low), LOPSIDED * (high - median))
    uneven = min(spread / median, MOST_UNEVEN)
    by_chance = (CHANCE_GAP + CHANCE_GROWTH * uneven**2) * median

    low_cell, median_cell = np.quantile(cells, [0.25, 0.5])
    by_cells = max(SMALLEST_HOLE * median_cell, median_cell + CELL_TAIL * (median_cell - low_cell))
    return float(usual), float(max(SMALLEST_HOLE * usual, min(by_chance, by_cells)))
