"""The almost-holes of a layout: how many, where and how large.

Every simplex weighs (usual gap / its own gap)^2, so no unit of length enters. The well covered
triangles are left out, which pins the modes there. A hole whose gap is R, inside a rim whose gap
is r, then carries one mode of the up part of L~_1, with an eigenvalue of about (r / R)^4.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from wcl_ros.arrays import Array, norm
from wcl_ros.errors import InputError
from wcl_ros.topology.complex import WeightedComplex
from wcl_ros.topology.geometric import as_points, find_delaunay_simplices, find_enclosed
from wcl_ros.topology.spectrum import compute_column_modes, localize
from wcl_ros.world.floor import Floor
from wcl_ros.world.gaps import Gaps
from wcl_ros.world.peaks import find_peaks
from wcl_ros.world.survey import Surveyor

COVERED = 1.3  # of the usual gap
SMALLEST = 1.38  # of the usual gap; one robot missing from a square grid leaves 1.41
PLAIN = 2.0  # of the usual gap: a hole this large counts even if the spectrum has no clear gap
NOTABLE = 1.6  # of the usual gap: a hole this large counts beside larger ones
CLEAR_GAP, LATER_GAP = 1.8, 1.5  # ratios of two eigenvalues in a row
LARGEST = 300.0  # of the usual gap: beyond it, rounding would swamp the eigenvalue
GAP_BY_NEIGHBOUR = 0.6  # of the distance to a neighbour: 0.58 on a hexagonal grid, 0.71 on a square
ALIKE, DWARFED = 1.5, 4.0  # ratios of sizes, within and beyond which holes count together
MOST_HOLES = 200
EIGENVALUES = 6  # reported beyond those of the holes


class Hole(NamedTuple):
    """The point of a hole that is farthest from all robots, that distance, and its eigenvalue."""

    x: float
    y: float
    radius: float
    eigenvalue: float


@dataclass(frozen=True, eq=False)
class HoleReport:
    """The holes, lowest eigenvalue first, and what they were found from.

    Attributes:
        eigenvalues: The low end of the spectrum.
        corners: The (t, 3, 2) corners of the triangles.
        weights: The weight of each triangle, from 0 to 1.
        mode: The size of the lowest mode on each triangle.
    """

    holes: list[Hole]
    eigenvalues: Array
    corners: Array
    weights: Array
    mode: Array


class _GapField(NamedTuple):
    """Triangles with their gaps. Only those that are `enclosed` can be part of a hole."""

    corners: Array
    boundary: sparse.csr_matrix
    radius: Array
    peak: Array
    edge_radius: Array
    enclosed: Array
    usual: float


def find_holes(points: ArrayLike, k: int | None = None) -> list[Hole]:
    """Return the `k` lowest almost-holes that (n, 2) points enclose, or as many as there are."""
    return find_holes_on(None, as_points(points, (2,)), k, 0).holes


def find_holes_on(floor: Floor | None, points: Array, k: int | None, radius: float) -> HoleReport:
    """Return the `k` lowest almost-holes of a layout, or as many as the spectrum's gap shows.

    With no floor, a hole is what the points enclose. On a floor it is any place that robots of the
    given radius can reach and that is far from all of them.
    """
    if k is not None and not 1 <= k <= MOST_HOLES:
        raise InputError(f'k must be between 1 and {MOST_HOLES}, not {k}')
    if floor is None:
        return _analyse(_survey_points(points), k)
    return find_holes_in(Surveyor(floor, radius).measure(points), k)


def find_holes_in(regions: list[Gaps], k: int | None = None) -> HoleReport:
    """Return the holes of regions whose gaps are measured."""
    reports = [_analyse(_survey_region(gaps), k) for gaps in regions]
    eigenvalues = np.concatenate([report.eigenvalues for report in reports])
    lowest = min(reports, key=lambda report: report.eigenvalues.min(initial=np.inf))
    return HoleReport(
        sorted((hole for r in reports for hole in r.holes), key=lambda hole: hole.eigenvalue)[:k],
        np.sort(eigenvalues),
        np.concatenate([report.corners for report in reports]),
        np.concatenate([report.weights for report in reports]),
        np.concatenate([report.mode * (report is lowest) for report in reports]),
    )


def _survey_region(gaps: Gaps) -> _GapField:
    mesh = gaps.mesh
    boundary = mesh.complex.relative_to(mesh.walls).boundary(2).tocsr()
    links = gaps.compute_neighbours().tocoo()
    among_robots = gaps.radius[mesh.triangles[:, 2] < mesh.robots]
    usual = _find_usual_gap(links.row, links.data, among_robots) or mesh.region.spacing(mesh.robots)
    edge_radius = _over_rows(np.minimum, boundary, gaps.radius)
    enclosed = np.ones(len(gaps.radius), bool)
    corners = mesh.points[mesh.triangles]
    return _GapField(corners, boundary, gaps.radius, gaps.peak, edge_radius, enclosed, usual)


def _survey_points(points: Array) -> _GapField | None:
    triangles = find_delaunay_simplices(points)
    if triangles.shape[1] < 3:
        return None
    complex_ = WeightedComplex.from_simplices(triangles)
    corners, edges = points[complex_.simplices[2]], complex_.simplices[1]
    local = corners - corners[:, :1]
    radius, peak, _, _ = find_peaks(local, local)
    length = norm(points[edges[:, 0]] - points[edges[:, 1]])
    boundary = complex_.boundary(2)
    enclosed = find_enclosed(complex_, points)
    usual = _find_usual_gap(edges.ravel(), length.repeat(2), radius[enclosed])
    return _GapField(
        corners, boundary.tocsr(), radius, peak + corners[:, 0], length / 2, enclosed, usual
    )


def _find_usual_gap(robot: Array, distance: Array, radii: Array) -> float:
    """Return the gap where the layout is dense: from second neighbours and small triangles."""
    order = np.lexsort((distance, robot))
    _, first, degree = np.unique(robot[order], return_index=True, return_counts=True)
    second = distance[order][first + (degree > 1)]
    by_neighbours = GAP_BY_NEIGHBOUR * np.median(second) if len(second) else 0.0
    return float(max(by_neighbours, np.quantile(radii, 0.25) if len(radii) > 4 else 0.0))


def _over_rows(reduce: np.ufunc, matrix: sparse.csr_matrix, values: Array) -> Array:
    return reduce.reduceat(values[matrix.indices], matrix.indptr[:-1])


def _analyse(field: _GapField | None, k: int | None) -> HoleReport:
    if field is None:
        return HoleReport([], np.empty(0), np.empty((0, 3, 2)), np.empty(0), np.empty(0))
    size = np.clip(field.radius / field.usual, 1, LARGEST)
    edge_size = np.clip(field.edge_radius / field.usual, 1, LARGEST)
    height = np.where(field.enclosed, field.radius, 0)
    adjacency = (abs(field.boundary).T @ abs(field.boundary)).tocsr()
    maximum = field.enclosed & (height >= _over_rows(np.maximum, adjacency, height) * (1 - 1e-6))
    candidates = np.sort(size[maximum & (size > SMALLEST)])[-MOST_HOLES:]
    wanted = (k or len(candidates)) + EIGENVALUES

    # At least one triangle must be left out, or a complex relative to all walls has a kernel.
    count = max(int((height > COVERED * field.usual).sum()), wanted)
    count = min(count, int(field.enclosed.sum()), len(height) - 1)
    kept = np.argsort(-height, kind='stable')[:count]
    weighted = (
        sparse.diags(edge_size**2)
        @ field.boundary.tocsc()[:, kept]
        @ sparse.diags(size[kept] ** -2)
    )
    values, vectors = compute_column_modes(weighted, wanted)
    mode = np.zeros(len(size))
    if len(values):
        mode[kept] = np.abs(vectors[:, 0])
    number = min(k or _count_holes(values, candidates), len(values))

    holes: list[Hole] = []
    if number:
        local = localize(vectors[:, :number])
        # Each hole takes the eigenvalue whose rank its own Rayleigh quotient has.
        ranked = np.argsort(((weighted @ local) ** 2).sum(axis=0))
        for vector, value in zip(local.T[ranked], values, strict=False):
            top = _climb(kept[np.abs(vector).argmax()], adjacency, height)
            (x, y), radius = field.peak[top], field.radius[top]
            if all(np.hypot(x - h.x, y - h.y) > min(radius, h.radius) / 2 for h in holes):
                holes.append(Hole(float(x), float(y), float(radius), float(value)))
    return HoleReport(holes, values[: number + EIGENVALUES], field.corners, size**-2, mode)


def _count_holes(values: Array, sizes: Array) -> int:
    """Return the number of eigenvalues below the gap in the spectrum, given the maxima' sizes.

    That is the widest gap, or a later clear one: a large hole must not hide one half its size.
    With no clear gap, the maxima about as high as the highest count, if that is plainly a hole.
    """
    ratios = (values[1:] / values[:-1])[: len(sizes)]
    if not len(ratios):
        return 0
    if ratios.max() < CLEAR_GAP:
        return int((sizes > sizes.max() / ALIKE).sum()) if sizes.max() > PLAIN else 0
    notable = int((sizes > max(sizes.max() / DWARFED, NOTABLE)).sum())
    clear = np.flatnonzero(ratios[:notable] > max(LATER_GAP, ratios.max() ** (1 / 3)))
    return int(clear.max(initial=ratios.argmax())) + 1


def _climb(triangle: int, adjacency: sparse.csr_matrix, height: Array) -> int:
    """Return the maximum that lies uphill from a triangle."""
    while True:
        around = adjacency.indices[adjacency.indptr[triangle] : adjacency.indptr[triangle + 1]]
        if height[around].max() <= height[triangle]:
            return triangle
        triangle = around[height[around].argmax()]
