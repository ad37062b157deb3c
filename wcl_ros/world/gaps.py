"""The local gap of each triangle: the longest drive from within it to the nearest robot.

On open floor this is the alpha filtration, and a triangle's gap is its circumradius. Wall vertices
are no sensors: each stands for its nearest robot, at that robot's image.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, cross, dot, norm, sum_by, unit
from wcl_ros.world.mesh import Mesh
from wcl_ros.world.paths import Paths, find_paths
from wcl_ros.world.peaks import NEXT, PREVIOUS, find_peaks

COVER_SAMPLES = 32  # for each triangle


@dataclass(frozen=True, eq=False)
class Gaps:
    """How well each triangle of a mesh is covered.

    Attributes:
        radius: The local gap.
        peak: The point from which the drive is that long.
        sources: Three vertices, whose nearest robots are the ones that bound the gap.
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

    def pull_back(self, by_gap: Array) -> Array:
        """Return the derivative of `by_gap @ radius` by the robots' positions."""
        mesh, paths = self.mesh, self.paths
        image = paths.image.take(self.sources, axis=0)
        by_image = unit(image - self.peak[:, None]) * (self.share * by_gap[:, None])[..., None]

        # A peak on a side is carried along by the robots at that side's ends.
        spokes = mesh.points.take(mesh.triangles, axis=0) - self.peak[:, None]
        blend = np.abs(cross(spokes[:, NEXT], spokes[:, PREVIOUS]))
        blend /= np.maximum(blend.sum(axis=1, keepdims=True), 1e-300)
        by_corner = -blend[..., None] * by_image.sum(axis=1, keepdims=True)
        carried = sum_by(mesh.triangles.ravel(), by_corner.reshape(-1, 2), len(mesh.points))

        # Behind a corner, a robot moves its image only along the path.
        bent = paths.bent[self.sources]
        vertex = self.sources[bent]
        along = unit(image[bent] - mesh.points[vertex])
        by_image[bent] = dot(by_image[bent], along)[:, None] * paths.first_leg[vertex]
        return carried[: mesh.robots] + sum_by(
            self.owners.ravel(), by_image.reshape(-1, 2), mesh.robots
        )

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
        bends = self.paths.bend[np.c_[corners, self.sources[doubtful]]][:, None]
        last_leg = norm(samples[:, :, None] - self.mesh.points[bends])
        drive = (self.paths.distance[bends] + last_leg).min(axis=2)
        area = self.mesh.compute_areas()
        area[doubtful] *= (drive <= reach).mean(axis=1)
        return float(area.sum())


def measure_gaps(mesh: Mesh) -> Gaps:
    """Return the local gaps of a mesh."""
    robots = cKDTree(mesh.points[: mesh.robots])
    paths = find_paths(mesh, robots)
    corners = mesh.points.take(mesh.triangles, axis=0)
    radius, peak, sites, share = find_peaks(corners, paths.image.take(mesh.triangles, axis=0))
    sources = np.take_along_axis(mesh.triangles, sites, axis=1)

    # Beside a wall, the peak may have a nearer robot that none of the corners stands for.
    rows = np.flatnonzero((sites[:, 0] != sites[:, 1]) & (mesh.triangles[:, 2] >= mesh.robots))
    distance, robot = robots.query(peak[rows])
    nearer = distance < radius[rows] * (1 - 1e-3)
    nearer[nearer] = mesh.region.sees(peak[rows[nearer]], robots.data[robot[nearer]])
    rows, more = rows[nearer], np.c_[mesh.triangles[rows], robot][nearer]
    radius[rows], peak[rows], sites, share[rows] = find_peaks(corners[rows], paths.image[more])
    sources[rows] = np.take_along_axis(more, sites, axis=1)
    return Gaps(mesh, paths, radius, peak, sources, share)
