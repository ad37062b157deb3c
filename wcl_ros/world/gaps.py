"""The local gap of each triangle: the longest drive from within it to the nearest robot.

On open floor this is the alpha filtration, and a triangle's gap is its circumradius. Wall vertices
are no sensors: each stands for its nearest robot, at that robot's image.
"""

from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, norm, unit
from wcl_ros.world.mesh import Mesh
from wcl_ros.world.paths import Paths, find_paths
from wcl_ros.world.peaks import find_peaks
from wcl_ros.world.sight import Sight

COVER_SAMPLES = 32  # for each triangle
WORTH_REFINING = 0.75  # of a robot's largest gap: a first estimate below this cannot be the largest
REFINEMENTS = 3  # at most; most peaks settle in one
EXACT = 1e-3  # of the gap: an error that does not matter
SETTLED = 0.03  # of the gap: a peak that moves less than this changes its gap no further


@dataclass(frozen=True, eq=False)
class Gaps:
    """How well each triangle of a mesh is covered.

    Attributes:
        radius: The local gap.
        peak: The point from which the drive is that long.
        sources: The three vertices from which the paths that bound the gap run straight to it.
        share: How much of the gap depends on each of those. Rows add up to 1.
    """

    mesh: Mesh
    paths: Paths
    radius: Array
    peak: Array
    sources: Array
    share: Array

    @property
    def owners(self) -> Array:
        """The robot behind each of the sources."""
        return self.paths.owner[self.sources]

    def compute_slopes(self, rows: Array) -> Array:
        """Return the (m, 3, 2) derivatives of some triangles' gaps by their owners' positions.

        The triangles are held still, so this is exact at each peak that is a local maximum.
        """
        sources = self.sources[rows]
        straight = unit(self.mesh.points[sources] - self.peak[rows, None])
        bent = (sources >= self.mesh.robots)[..., None]
        return np.where(bent, self.paths.first_leg[sources], straight) * self.share[rows, :, None]

    def compute_neighbours(self) -> sparse.csr_matrix:
        """Return the drive between every two robots whose territories meet, both ways round."""
        edges, count = self.mesh.complex.simplices[1], self.mesh.robots
        a, b = self.paths.owner[edges.T].astype(np.int64)
        starts, ends = self.mesh.points[edges.T]
        drive = np.tile(norm(ends - starts) + self.paths.distance[edges].sum(axis=1), 2)
        pair = np.r_[a * count + b, b * count + a]
        order = np.argsort(drive)
        order = order[np.tile(a != b, 2)[order]]
        pair, shortest = np.unique(pair[order], return_index=True)
        return sparse.csr_matrix((drive[order][shortest], np.divmod(pair, count)), (count, count))

    def compute_covered_area(self, reach: float) -> float:
        """Return the area within a drive of `reach` from a robot, sampled where it is in doubt."""
        doubtful = self.radius > reach
        corners = self.mesh.triangles[doubtful]
        blend = np.random.default_rng(0).dirichlet([1, 1, 1], (len(corners), COVER_SAMPLES))
        samples = blend @ self.mesh.points[corners]
        bends = np.c_[self.paths.bend[corners], self.sources[doubtful]][:, None]
        last_leg = norm(samples[:, :, None] - self.mesh.points[bends])
        drive = (self.paths.distance[bends] + last_leg).min(axis=2)
        area = self.mesh.compute_areas()
        area[doubtful] *= (drive <= reach).mean(axis=1)
        return float(area.sum())


def measure_gaps(mesh: Mesh) -> Gaps:
    """Return the local gaps of a mesh."""
    paths, triangles = find_paths(mesh), mesh.triangles
    corners, bends = mesh.points.take(triangles, axis=0), paths.bend[triangles]
    images = _find_images(mesh, paths, paths.bend, mesh.points).take(triangles, axis=0)
    radius, peak, sites, share = find_peaks(corners, images)
    sources = np.take_along_axis(bends, sites, axis=1)

    # Beside a wall, the paths to a peak need not be those to the corners of its triangle.
    owners, largest = paths.owner[triangles], np.zeros(mesh.robots)
    np.maximum.at(largest, paths.owner[sources[:, 0]], radius)
    crest = (sites[:, 0] != sites[:, 1]) | (np.ptp(owners, axis=1) > 0)
    high = radius > WORTH_REFINING * largest[owners].min(axis=1)
    rows = np.flatnonzero(crest & high & (triangles[:, 2] >= mesh.robots))
    robots = cKDTree(mesh.points[: mesh.robots])
    sight, others = cache(partial(Sight, mesh.points, triangles)), np.empty((len(rows), 0), int)
    for _ in range(REFINEMENTS):
        # No drive is shorter than the straight line, so a gap that is both is exact.
        straight = (sources[rows] < mesh.robots).all(axis=1) & (bends[rows] < mesh.robots).all(
            axis=1
        )
        doubtful = ~straight | (robots.query(peak[rows])[0] < (1 - EXACT) * radius[rows])
        rows, others = rows[doubtful], others[doubtful]
        if not len(rows):
            break
        before = peak[rows]
        anchors = _find_anchors(mesh, paths, triangles[rows], before)
        best = _find_best_anchors(sight(), paths, rows, before, anchors)
        others = np.c_[others[:, -1:], best]
        anchors = np.c_[anchors, others]
        images = _find_images(mesh, paths, anchors, before[:, None])
        radius[rows], peak[rows], sites, share[rows] = find_peaks(corners[rows], images)
        sources[rows] = np.take_along_axis(anchors, sites, axis=1)
        moved = norm(peak[rows] - before) > SETTLED * radius[rows]
        rows, others = rows[moved], others[moved]
    return Gaps(mesh, paths, radius, peak, sources, share)


def _find_images(mesh: Mesh, paths: Paths, anchors: Array, points: Array) -> Array:
    """Return where robots would stand if their paths by the anchors to points were pulled straight.

    Near such a point, the drive to the robot is the straight distance to its image.
    """
    places = mesh.points.take(anchors, axis=0)
    return places + unit(places - points) * paths.distance[anchors][..., None]


def _find_anchors(mesh: Mesh, paths: Paths, corners: Array, peaks: Array) -> Array:
    """Return the (m, 3) earliest vertices that each peak sees on the paths to its corners."""
    anchors, ends = corners.ravel().copy(), peaks.repeat(3, axis=0)
    open_ = np.arange(len(anchors))
    while len(open_ := open_[paths.bend[anchors[open_]] != anchors[open_]]):
        earlier = paths.bend[anchors[open_]]
        seen = (earlier[:, None] == corners[open_ // 3]).any(axis=1)
        seen[~seen] = mesh.region.sees(ends[open_[~seen]], mesh.points[earlier[~seen]])
        open_ = open_[seen]
        anchors[open_] = earlier[seen]
    return anchors.reshape(-1, 3)


def _find_best_anchors(
    sight: Sight, paths: Paths, triangles: Array, peaks: Array, known: Array
) -> Array:
    """Return the vertex in sight of each peak by which its drive is shortest, given (m, 3) such."""
    places = peaks[:, 0] + 1j * peaks[:, 1]
    longest = (paths.distance[known] + abs(sight.points[known] - places[:, None])).min(axis=1).max()
    length = abs(sight.points[sight.start] - sight.points[sight.end])
    least = (paths.distance[sight.start] + paths.distance[sight.end] - length) / 2
    peak, vertex = sight.follow(sight.shine_from(peaks, triangles), (longest - least).take).T
    peak, vertex = np.r_[np.arange(len(peaks)).repeat(3), peak], np.r_[known.ravel(), vertex]
    drive = paths.distance[vertex] + abs(sight.points[vertex] - places[peak])
    order = np.lexsort((drive, peak))
    return vertex[order[np.unique(peak[order], return_index=True)[1]]]
