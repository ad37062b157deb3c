"""The local gap of each triangle: the longest drive from within it to the nearest robot.

On open floor, an acute triangle's gap is its circumradius, as in the alpha filtration. An obtuse
one has its circumcentre outside it, so its gap is shorter, and its peak lies on a side.

A wall vertex covers nothing itself. It stands for its nearest robot, at that robot's *image*. That
is where the robot would stand if its path round the walls were pulled straight.

`estimate_gaps`, `measure_gaps` and `verify_gaps` are each slower and more exact than the one
before. They differ in how long they *climb*, which is to improve the peaks beside walls by steps.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from wcl_ros.arrays import Array, norm, unit
from wcl_ros.coverage.climbing import Patience, climb, find_images
from wcl_ros.coverage.mesh import Mesh
from wcl_ros.coverage.paths import Paths, find_paths
from wcl_ros.coverage.peaks import Peaks, find_peaks

COVER_SAMPLES = 32  # A triangle that is partly out of reach is sampled at so many points.
# A first estimate below this share of a robot's largest gap cannot turn out to be the largest.
WORTH_CLIMBING = 0.75
WORTH_VERIFYING = 0.9  # This is the same share after a quick climb, which is at most some 4% short.
QUICK = Patience(steps=3, memory=2, settled=0.03)  # Most peaks settle in one step.
THOROUGH = Patience(steps=8, memory=8, settled=0.01)


@dataclass(frozen=True, eq=False)
class Gaps:
    """How well each triangle of a mesh is covered.

    Attributes:
        gap: (t,) m, the local gap.
        peak: (t, 2) m, the point from which the drive is that long.
        sources: (t, 3), for each of the equally long drives that meet at the peak, the vertex from
            which it runs straight there: the robot itself, or the last corner on the way. With
            fewer than three drives, a source repeats. `peaks.py` calls these vertices *sites*, and
            `climbing.py` calls them *anchors*.
        share: (t, 3), how much of the gap depends on each of those drives. Rows add up to 1.
    """

    mesh: Mesh
    paths: Paths
    gap: Array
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
        bent = (sources >= self.mesh.robot_count)[..., None]
        return np.where(bent, self.paths.first_leg[sources], straight) * self.share[rows, :, None]

    def compute_neighbours(self) -> sparse.csr_matrix:
        """Return the drives, both ways round, between robots that own the two ends of an edge."""
        edges = self.mesh.complex.simplices[1]
        count = self.mesh.robot_count
        a, b = self.paths.owner[edges.T].astype(np.int64)
        starts, ends = self.mesh.points[edges.T]
        drive = np.tile(norm(ends - starts) + self.paths.distance[edges].sum(axis=1), 2)
        pair = np.r_[a * count + b, b * count + a]  # Each ordered pair of robots has one number.
        order = np.argsort(drive)
        joins_two_robots = np.tile(a != b, 2)
        order = order[joins_two_robots[order]]
        pair, shortest = np.unique(pair[order], return_index=True)
        return sparse.csr_matrix((drive[order][shortest], np.divmod(pair, count)), (count, count))

    def compute_covered_area(self, reach: float) -> float:
        """Return the area within a drive of `reach` from a robot, sampled where it is in doubt."""
        doubtful = self.gap > reach
        corners = self.mesh.triangles[doubtful]
        blend = np.random.default_rng(0).dirichlet([1, 1, 1], (len(corners), COVER_SAMPLES))
        samples = blend @ self.mesh.points[corners]
        bends = np.c_[self.paths.bend[corners], self.sources[doubtful]][:, None]
        last_leg = norm(samples[:, :, None] - self.mesh.points[bends])
        drive = (self.paths.distance[bends] + last_leg).min(axis=2)
        area = self.mesh.compute_areas()
        area[doubtful] *= (drive <= reach).mean(axis=1)
        return float(area.sum())


def estimate_gaps(mesh: Mesh) -> Gaps:
    """Return a first guess at the local gaps. Beside walls it may be a tenth short."""
    paths = find_paths(mesh)
    peaks, _ = _guess_peaks(mesh, paths)
    return Gaps(mesh, paths, *peaks)


def measure_gaps(mesh: Mesh) -> Gaps:
    """Return the local gaps after a quick climb. Among obstacles they may be some 4% short."""
    paths = find_paths(mesh)
    peaks, paths_meet = _guess_peaks(mesh, paths)
    rows = np.flatnonzero(paths_meet & _are_high_by_walls(mesh, paths, peaks, WORTH_CLIMBING))
    peaks.put(rows, climb(mesh, paths, rows, peaks.take(rows), QUICK))
    return Gaps(mesh, paths, *peaks)


def verify_gaps(gaps: Gaps) -> Gaps:
    """Return the gaps with the largest made sure of, which takes about as long again.

    A quick climb may end too soon, or at the lower of a triangle's two peaks. So the climbs go on
    from where they ended, and others start from the middles of their triangles.
    """
    mesh = gaps.mesh
    paths = gaps.paths
    peaks = Peaks(*map(np.copy, (gaps.gap, gaps.peak, gaps.sources, gaps.share)))
    rows = np.flatnonzero(_are_high_by_walls(mesh, paths, peaks, WORTH_VERIFYING))
    count = len(rows)
    twice = np.tile(rows, 2)
    start = peaks.take(twice)
    start.point[count:] = mesh.points[mesh.triangles[rows]].mean(axis=1)
    found = climb(mesh, paths, twice, start, THOROUGH)
    higher = found.gap.reshape(2, count).argmax(axis=0)
    peaks.put(rows, found.take(higher * count + np.arange(count)))
    return Gaps(mesh, paths, *peaks)


def _guess_peaks(mesh: Mesh, paths: Paths) -> tuple[Peaks, Array]:
    """Return the peaks by the paths to each triangle's corners, and where different paths meet."""
    triangles = mesh.triangles
    images = find_images(mesh, paths, paths.bend, mesh.points).take(triangles, axis=0)
    peaks = find_peaks(mesh.points.take(triangles, axis=0), images)
    between_sites = peaks.sites[:, 0] != peaks.sites[:, 1]
    between_robots = np.ptp(paths.owner[triangles], axis=1) > 0
    return peaks.with_sites(paths.bend[triangles]), between_sites | between_robots


def _are_high_by_walls(mesh: Mesh, paths: Paths, peaks: Peaks, share: float) -> Array:
    """Tell which triangles touch a wall, and have a gap above this share of a robot's largest."""
    largest = np.zeros(mesh.robot_count)
    np.maximum.at(largest, paths.owner[peaks.sites[:, 0]], peaks.gap)
    high = peaks.gap > share * largest[paths.owner[mesh.triangles]].min(axis=1)
    # Robots have the lowest vertex numbers, and a triangle lists its highest number last.
    touches_a_wall = mesh.triangles[:, 2] >= mesh.robot_count
    return high & touches_a_wall
