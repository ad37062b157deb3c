"""The point of a triangle that is farthest from the nearest of a few sites: its *peak*.

The distance to the nearest site can have a maximum in only three kinds of place:
- at a corner;
- on a side, where two sites are equally near;
- inside, where three sites are equally near.
All such places are tried, for all triangles at once, and the highest is kept.
"""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from wcl_ros.arrays import Array

# Indexing three corners by these gives the next, or the previous, of each.
NEXT = [1, 2, 0]
PREVIOUS = [2, 0, 1]
DISTANCE_TIE = 1e-6  # Distances that differ by a smaller share are equal, but for rounding.


class Peaks(NamedTuple):
    """For each triangle: the distance, the point, and the three sites that bound it.

    The derivative of the distance by a site is its share times the unit vector from the point to
    the site. Shares add up to 1.
    """

    gap: Array
    point: Array
    sites: Array
    share: Array

    def take(self, rows: Array) -> 'Peaks':
        """Return a copy of some rows."""
        return Peaks(*(values[rows] for values in self))

    def put(self, rows: Array, other: 'Peaks') -> None:
        """Replace some rows."""
        for values, new in zip(self, other, strict=True):
            values[rows] = new

    def with_sites(self, names: Array) -> 'Peaks':
        """Return the peaks with each site's number replaced by its entry in (t, k) names."""
        return self._replace(sites=np.take_along_axis(names, self.sites, axis=1))


def find_peaks(corners: Array, sites: Array) -> Peaks:
    """Return the peaks of (t, 3, 2) triangles with (t, k, 2) sites. Corner i belongs to site i."""
    search = _PeakSearch(corners, sites)
    site_numbers = range(sites.shape[1])
    search.try_corners()
    # Sites that coincide or lie in a line give NaN or infinity, which no comparison lets through.
    with np.errstate(divide='ignore', invalid='ignore'):
        for first, second in combinations(site_numbers, 2):
            search.try_sides(first, second)
        for three in combinations(site_numbers, 3):
            search.try_inside(three)
    best = search.best
    return best._replace(point=np.c_[best.point.real, best.point.imag])


class _PeakSearch:
    """Keeps the highest place that has been tried in each of t triangles.

    Points are complex numbers, and the triangles lie along the last axis. That keeps the arrays few
    and flat: the corners and the sides are (3, t), and the sites are (k, t).
    """

    def __init__(self, corners: Array, sites: Array) -> None:
        self._corners = _to_complex_columns(corners)
        self._sites = _to_complex_columns(sites)
        self._sides = self._corners[NEXT] - self._corners
        count = len(corners)
        self.best = Peaks(
            gap=np.zeros(count),
            point=self._corners[0].copy(),
            sites=np.zeros((count, 3), int),
            share=np.zeros((count, 3)),
        )

    def try_corners(self) -> None:
        """Try each corner, at its distance from its own site."""
        count = len(self.best.gap)
        rows = np.arange(count)
        share = np.full((3, count), 1 / 3)
        for number, corner in enumerate(self._corners):
            self._keep_if_higher(rows, corner, (number, number, number), share)

    def try_sides(self, first: int, second: int) -> None:
        """Try the point of each side that is equally far from two sites."""
        first_site = self._sites[first]
        second_site = self._sites[second]
        between = second_site - first_site
        middle = (first_site + second_site) / 2
        along_side = _dot(middle - self._corners, between) / _dot(self._sides, between)
        crossing = self._corners + along_side * self._sides
        is_on_side = (along_side >= 0) & (along_side <= 1)

        # The crossing is a crest if, along the side, one distance rises as the other falls.
        rise = _dot(self._sides, crossing - first_site)
        fall = _dot(self._sides, second_site - crossing)
        is_crest = rise * fall > 0
        height = np.where(is_on_side & is_crest, abs(crossing - first_site), 0)

        for side in range(3):
            rows = np.flatnonzero(height[side] > self.best.gap)
            # With these shares, the rise and the fall balance.
            first_share = fall[side, rows] / (rise[side, rows] + fall[side, rows])
            share = np.array([first_share, 1 - first_share, 0 * first_share])
            self._keep_if_higher(rows, crossing[side, rows], (first, second, second), share)

    def try_inside(self, three: tuple[int, ...]) -> None:
        """Try the centre of the circle through three sites."""
        sites = self._sites[list(three)]
        # The shares are the centre's barycentric coordinates, from the squares of opposite sides.
        squares = np.abs(sites[NEXT] - sites[PREVIOUS]) ** 2
        share = squares * (squares[NEXT] + squares[PREVIOUS] - squares)
        share /= share.sum(axis=0)
        centre = sites[0] + (share * (sites - sites[0])).sum(axis=0)

        # The centre is a maximum only if the sites surround it.
        is_surrounded = (share > 0).all(axis=0)
        left_of_side = (self._sides.conj() * (centre - self._corners)).imag
        is_in_triangle = (left_of_side >= 0).all(axis=0) | (left_of_side <= 0).all(axis=0)
        rows = np.flatnonzero(is_in_triangle & is_surrounded)
        self._keep_if_higher(rows, centre[rows], three, share[:, rows])

    def _keep_if_higher(
        self, rows: Array, point: Array, bounding: tuple[int, ...], share: Array
    ) -> None:
        """Take a point as the peak of each of m triangles, where it beats the best so far.

        Args:
            rows: (m,) the triangles.
            point: (m,) the place to try in each.
            bounding: The numbers of the three sites that are equally far from it. They may repeat.
            share: (3, m) the share of each of those sites.
        """
        if not len(rows):
            return
        gap = np.abs(point - self._sites[bounding[0], rows])
        is_higher = gap > self.best.gap[rows]
        is_corner = len(set(bounding)) == 1
        if not is_corner:  # The point counts only if no other site is nearer.
            to_nearest = np.abs(point - self._sites[:, rows]).min(axis=0)
            is_higher &= to_nearest > gap * (1 - DISTANCE_TIE)
        rows = rows[is_higher]
        self.best.gap[rows] = gap[is_higher]
        self.best.point[rows] = point[is_higher]
        self.best.sites[rows] = bounding
        self.best.share[rows] = share.T[is_higher]


def _to_complex_columns(points: Array) -> Array:
    """Return (t, k, 2) points as (k, t) complex numbers."""
    return np.ascontiguousarray((points[..., 0] + 1j * points[..., 1]).T)


def _dot(a: Array, b: Array) -> Array:
    """Return the dot products of vectors that are complex numbers."""
    return a.real * b.real + a.imag * b.imag
