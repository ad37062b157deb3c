"""The local gaps of a mesh as linear functions of the robots' positions.

Up to three equally long drives meet at a triangle's peak, and their length is the gap. A robot that
moves changes the gap in two ways:
- It changes its own drive, which counts by its share. The peak shifts too, but at a maximum that
  changes nothing to first order. This is the envelope theorem.
- If it is a corner of the triangle, it drags along a peak that lies on a side.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from wcl_ros.arrays import Array, cross, dot, norm, rotate, unit
from wcl_ros.coverage.gaps import Gaps

NEWTON_STEPS = 3  # So few will do: they start within a few percent, and each doubles the digits.
# A peak that Newton's method moves by more than this share of the gap is another peak.
LONGEST_CORRECTION = 0.25


@dataclass(frozen=True, eq=False)
class LinearGaps:
    """The gaps of t triangles, near the layout of n robots at which they were measured.

    Attributes:
        slopes: (t, 2 n), the derivative of each gap by each robot's x and y.
        shares: (t, n), how much of each gap depends on each robot. Rows add up to 1.
    """

    gaps: Gaps
    slopes: sparse.csr_matrix
    shares: sparse.csr_matrix

    def predict(self, moves: Array) -> Array:
        """Return the gaps after the robots have made these (n, 2) moves."""
        return np.maximum(self.gaps.gap + self.slopes @ moves.ravel(), 0)


def linearize(gaps: Gaps) -> LinearGaps:
    """Return the gaps with their exact derivatives."""
    gaps = _refine_peaks(gaps)
    mesh = gaps.mesh
    count = len(gaps.gap)
    by_owner = gaps.compute_slopes(np.arange(count))

    # Each `by_` is a derivative of the gap. That by the peak is 0 inside a triangle, where the
    # drives balance. A peak on a side is dragged along by the robots at the ends of that side.
    from_sources = unit(gaps.peak[:, None] - mesh.points[gaps.sources])
    by_peak = (gaps.share[..., None] * from_sources).sum(axis=1)
    drag = _find_barycentric(mesh.points[mesh.triangles], gaps.peak)
    is_robot = mesh.triangles < mesh.robot_count
    by_corner = by_peak[:, None] * (drag * is_robot)[..., None]

    # A corner that is no robot has the slope 0, so any robot's column will do for it.
    robots = np.c_[gaps.owners, np.minimum(mesh.triangles, mesh.robot_count - 1)]
    columns = 2 * robots[..., None] + [0, 1]
    slopes = _gather_rows(
        np.concatenate([by_owner, by_corner], axis=1), columns, 2 * mesh.robot_count
    )
    return LinearGaps(gaps, slopes, _gather_rows(gaps.share, gaps.owners, mesh.robot_count))


def _gather_rows(values: Array, columns: Array, width: int) -> sparse.csr_matrix:
    """Return the matrix whose row i has the entries values[i] in the columns columns[i].

    Entries in the same column add up.
    """
    starts = values[0].size * np.arange(len(values) + 1)
    return sparse.csr_matrix((values.ravel(), columns.ravel(), starts), (len(values), width))


def _find_barycentric(corners: Array, points: Array) -> Array:
    """Return the weights with which (t, 3, 2) corners add up to (t, 2) points."""
    spokes = corners - points[:, None]
    areas = cross(spokes[:, [1, 2, 0]], spokes[:, [2, 0, 1]])
    whole = areas.sum(axis=1, keepdims=True)
    return areas / np.where(whole == 0, 1, whole)


def _refine_peaks(gaps: Gaps) -> Gaps:
    """Return the gaps with their drives exactly equal at each peak, also where those bend.

    Peaks were found with bent drives taken as straight. Newton's method removes that error: it
    makes three drives equal inside a triangle, or two along a side.
    """
    mesh = gaps.mesh
    bent = (gaps.sources >= mesh.robot_count).any(axis=1)
    rows = np.flatnonzero(bent & (gaps.sources[:, 0] != gaps.sources[:, 1]))
    sources = mesh.points[gaps.sources[rows]]
    driven = gaps.paths.distance[gaps.sources[rows]]
    peak = gaps.peak[rows]

    on_side = gaps.share[rows, 2] == 0
    corners = mesh.points[mesh.triangles[rows]]
    opposite_sides = corners[:, [2, 0, 1]] - corners[:, [1, 2, 0]]
    # A peak on a side has the weight 0 at the opposite corner.
    lightest_corner = _find_barycentric(corners, peak).argmin(axis=1)
    side = opposite_sides[np.arange(len(rows)), lightest_corner]
    normal = rotate(unit(side), np.pi / 2)

    with np.errstate(all='ignore'):  # A degenerate peak gives NaN, and is left as it was.
        for _ in range(NEWTON_STEPS):
            ways = unit(peak[:, None] - sources)
            drives = driven + norm(peak[:, None] - sources)
            # The first equation is that drives 0 and 1 are equal. The second is that drives 0
            # and 2 are, or else that the peak stays on its side.
            first_slope = ways[:, 0] - ways[:, 1]
            second_slope = np.where(on_side[:, None], normal, ways[:, 0] - ways[:, 2])
            first_error = drives[:, 0] - drives[:, 1]
            second_error = np.where(on_side, 0, drives[:, 0] - drives[:, 2])
            peak = peak - _solve_pairs(first_slope, second_slope, first_error, second_error)

        # The shares are the weights with which the drives, and the side, balance at the peak.
        ways = unit(peak[:, None] - sources)
        ways[on_side, 2] = normal[on_side]
        share = cross(ways[:, [1, 2, 0]], ways[:, [2, 0, 1]])
        share[on_side, 2] = 0
        share /= share.sum(axis=1, keepdims=True)
        gap = dot(share, driven + norm(peak[:, None] - sources))
        near = norm(peak - gaps.peak[rows]) < LONGEST_CORRECTION * gaps.gap[rows]
        sound = near & (share >= 0).all(axis=1)

    refined = replace(gaps, gap=gaps.gap.copy(), peak=gaps.peak.copy(), share=gaps.share.copy())
    refined.gap[rows[sound]] = gap[sound]
    refined.peak[rows[sound]] = peak[sound]
    refined.share[rows[sound]] = share[sound]
    return refined


def _solve_pairs(first: Array, second: Array, first_value: Array, second_value: Array) -> Array:
    """Return the vectors whose dot products with `first` and `second` have the given values."""
    blend = second_value[:, None] * first - first_value[:, None] * second
    return rotate(blend, np.pi / 2) / cross(first, second)[:, None]
