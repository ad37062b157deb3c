"""Which points a sensor sees: those in its range, with no wall on the straight line to them."""

import numpy as np
import shapely
from scipy import sparse

from wcl_ros.arrays import Array, bearing, cross, list_groups


def list_wall_segments(free: shapely.Geometry) -> Array:
    """Return the (n, 2, 2) starts and ends of all walls, each with the free space on its left."""
    rings = shapely.get_rings(shapely.get_parts(shapely.normalize(free)))
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    # A normalised ring has its polygon on the right, so each side is taken backwards.
    segments = np.stack([corners[1:], corners[:-1]], axis=1)[ring[1:] == ring[:-1]]
    return segments[(segments[:, 0] != segments[:, 1]).any(axis=1)]


class Targets:
    """Points that are to be seen, each from within a range of its own."""

    def __init__(self, points: Array, ranges_m: Array) -> None:
        self.points = points
        self.ranges_m = ranges_m
        self.longest_range_m = float(ranges_m.max(initial=0))
        self._from_west = np.argsort(points[:, 0])
        self._x, self._y = points[self._from_west].T.copy()

    def __len__(self) -> int:
        return len(self.points)

    def select(self, rows: Array | slice) -> 'Targets':
        """Return some of the targets."""
        return Targets(self.points[rows], self.ranges_m[rows])

    def find_near(self, place: Array, slack_m: float) -> Array:
        """Return the rows that may be in range of a sensor within `slack_m` of a place."""
        return self.find_within(place, self.longest_range_m + slack_m)

    def find_within(self, place: Array, distance_m: float) -> Array:
        """Return the rows within a distance of a place."""
        # A view holds thousands of points, for which a strip is quicker to search than a tree.
        x, y = place
        strip = slice(*np.searchsorted(self._x, [x - distance_m, x + distance_m + 1e-9]))
        is_near = (self._x[strip] - x) ** 2 + (self._y[strip] - y) ** 2 <= distance_m**2
        return self._from_west[strip][is_near]


class Sightlines:
    """Tests lines of sight exactly, against the walls of a free space; with none, only ranges.

    Attributes:
        operations: A count of the array elements handled so far, by which searches budget.
    """

    def __init__(self, free: shapely.Geometry | None) -> None:
        self._walls = np.empty((0, 2, 2)) if free is None else list_wall_segments(free)
        self._wall_lines = shapely.STRtree(shapely.linestrings(self._walls))
        self.operations = 0

    def tabulate(self, sites: Array, targets: Targets) -> sparse.csr_matrix:
        """Return a matrix with a row for each site, and a 1 for each target that it sees."""
        if not len(sites) or not len(targets):
            return sparse.csr_matrix((len(sites), len(targets)), dtype=np.float32)
        # The sites of one tile share the look-up of the targets and walls around them.
        tile_side = targets.longest_range_m / 2
        tiles = np.unique((sites // tile_side) @ [1, 1j], return_inverse=True)[1]
        by_tile = list_groups(tiles)
        rows = [np.empty(0, np.int32)] * len(sites)
        for members in by_tile:
            centre = sites[members].mean(axis=0)
            near = targets.find_near(centre, np.hypot(*(sites[members] - centre).T).max())
            views = self.look(sites[members], targets, near)
            for site, seen in zip(members, views, strict=True):
                rows[site] = seen.astype(np.int32)
        starts = np.cumsum([0, *map(len, rows)])
        ones = np.ones(starts[-1], np.float32)
        return sparse.csr_matrix((ones, np.concatenate(rows), starts), (len(sites), len(targets)))

    def look(self, sites: Array, targets: Targets, rows: Array) -> list[Array]:
        """Return those of some rows of the targets that each of some neighbouring sites sees."""
        points = targets.points[rows]
        squared_ranges = targets.ranges_m[rows] ** 2
        walls = self._find_walls(sites, points, targets.longest_range_m)
        x, y = points.T.copy()
        self.operations += 8000 + 2 * len(rows) + 4 * len(walls)
        views = []
        for site in sites:
            in_range = np.flatnonzero((x - site[0]) ** 2 + (y - site[1]) ** 2 <= squared_ranges)
            self.operations += 1500 + len(rows) // 8  # A call costs as much as 1,500 elements.
            if len(walls) and len(in_range):
                east = x[in_range] - site[0]
                north = y[in_range] - site[1]
                in_range = in_range[self._find_visible(east, north, walls - site)]
            views.append(rows[in_range])
        return views

    def _find_walls(self, sites: Array, points: Array, range_m: float) -> Array:
        """Return the walls that may lie between these sites and points, the nearest first."""
        ends = np.r_[sites, points]
        low = np.maximum(ends.min(axis=0), sites.min(axis=0) - range_m)
        high = np.minimum(ends.max(axis=0), sites.max(axis=0) + range_m)
        walls = self._walls[np.sort(self._wall_lines.query(shapely.box(*low, *high)))]
        distances = np.hypot(*(walls.mean(axis=1) - sites.mean(axis=0)).T)
        return walls[np.argsort(distances, kind='stable')]

    def _find_visible(self, x: Array, y: Array, walls: Array) -> Array:
        """Return the numbers of the points that the walls do not hide from the origin.

        With the points sorted by their bearing, those that a wall may hide are a run of them.
        Near walls hide the most, so they go first, and the far ones have few points left to test.
        """
        self.operations += 2 * len(x) + len(walls)
        walls = walls[cross(walls[:, 0], walls[:, 1]) > 0]  # The others face away.
        bearings = np.arctan2(y, x)
        visible = np.argsort(bearings)
        for batch in np.split(walls, [end for end in (100, 400, 2000) if end < len(walls)]):
            span = bearing(batch)
            first, last = np.searchsorted(bearings[visible], span.T)
            run_lengths = last - first + len(visible) * (span[:, 1] < span[:, 0])
            wall = np.arange(len(batch)).repeat(run_lengths)
            position = np.arange(len(wall)) + (last - run_lengths.cumsum())[wall]
            point = visible[position]  # A negative position wraps round, as the bearing does.
            along_x, along_y = (batch[:, 1] - batch[:, 0]).T
            side = along_x[wall] * y[point] - along_y[wall] * x[point]
            is_behind = side < -cross(batch[:, 0], batch[:, 1])[wall]
            visible = np.delete(visible, position[is_behind])
            self.operations += 1000 + len(wall) // 2 + 2 * len(batch)
        return visible
