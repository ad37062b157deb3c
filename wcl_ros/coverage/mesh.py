"""The Delaunay complex of robots and walls, subdivided until it conforms to the walls.

The vertices are the robots and fixed points along the walls. A stretch of wall that is no edge of
their Delaunay triangulation is split in two, and the points are triangulated again. Once every
stretch is an edge, no triangle crosses a wall, and those outside the region are dropped.
"""

from copy import copy
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree
from shapely.geometry.polygon import orient

from wcl_ros.arrays import Array, cross, heading, norm
from wcl_ros.coverage.sight import Sight
from wcl_ros.topology.backend import triangulate
from wcl_ros.topology.complex import WeightedComplex
from wcl_ros.world.region import DETAIL, Region

MAX_SUBDIVISIONS = 16  # Walls are split at most so many times for one layout.
WALL_STEP = 0.5  # Wall vertices so many spacings apart find every gap along a wall.
FEWEST_ROBOTS = 25  # Walls are divided as for at least so many, or the paths would be coarse.
LONGEST_SIGHTLINE = 1.5  # Drives to the nearest robot hardly need a line of more spacings.
STRAIGHT = 1e-6  # A wall that turns by fewer radians has no corner.
# A *nudge* is this share of `Region.inset`. It is above rounding, and below anything that matters.
NUDGE_INSETS = 1e-5
HAIR = 1000  # So many nudges are the least distance that a triangulation can be trusted with.
GOLDEN_ANGLE = 2.4  # Multiples of so many radians never repeat a direction.


@dataclass(frozen=True, eq=False)
class Mesh:
    """A triangulation of one region. The obstacles' own triangles are left out.

    Attributes:
        points: The robots first, then the fixed vertices on walls and the rims of priority zones.
        robot_count: How many of the points are robots.
        complex: The triangles and their faces, all of weight 1.
        walls: The edges along walls.
        outer: Which of those lie on the outer wall and not on an obstacle.
        sightlines: The length of further lines from one fixed vertex to another that it sees.
    """

    region: Region
    points: Array
    robot_count: int
    complex: WeightedComplex
    walls: Array
    outer: Array
    sightlines: sparse.csr_matrix

    @property
    def triangles(self) -> Array:
        """The three vertices of each triangle, in rising order. So its robots come first."""
        return self.complex.simplices[2]

    @property
    def sides(self) -> Array:
        """The three edges of each triangle, as rows of the complex's edges."""
        return self.complex.boundary(2, weighted=False).indices.reshape(-1, 3)

    def pad_sightlines(self) -> sparse.csr_matrix:
        """Return the sightlines as a graph on all the points."""
        lines = self.sightlines
        size = len(self.points)
        later = size - self.robot_count - lines.shape[0]  # So many vertices have split walls since.
        starts = np.pad(lines.indptr, (self.robot_count, later), mode='edge')
        return sparse.csr_matrix(
            (lines.data, lines.indices + self.robot_count, starts), (size, size)
        )

    def compute_areas(self) -> Array:
        """Return the area of each triangle."""
        a, b, c = self.points.take(self.triangles.T, axis=0)
        return np.abs(cross(b - a, c - a)) / 2


class Mesher:
    """Triangulates layouts in one region, and remembers how far its walls had to be subdivided."""

    def __init__(
        self, region: Region, count: int, for_paths: bool = True, detail: float = DETAIL
    ) -> None:
        """Discretise the walls for `count` robots.

        Args:
            for_paths: Whether drives are measured on the meshes, which then need sightlines.
            detail: How far the walls of such meshes may stray, as a share of the robots' spacing.
        """
        if for_paths:
            region = region.refine(count, detail)
        self.region = region
        wall_step = WALL_STEP * region.spacing(max(count, FEWEST_ROBOTS))
        self._nudge = NUDGE_INSETS * region.inset
        self.vertices, self._walls, self._outer = _trace_walls(
            region.polygon, wall_step, shortest=HAIR * self._nudge
        )
        self._zone_vertices = _find_zone_vertices(region, wall_step)
        self.vertices = np.r_[self.vertices, self._zone_vertices]
        low, high = np.reshape(region.polygon.bounds, (2, 2))
        # With a far frame around it all, no run of collinear wall vertices lies on the hull.
        self._frame = (low + high) / 2 + 2 * norm(high - low) * heading(np.arange(4) * np.pi / 2)
        self._sightlines = sparse.csr_matrix((0, 0))
        if for_paths:
            longest = LONGEST_SIGHTLINE * region.spacing(count)
            self._sightlines = _find_sightlines(self.triangulate(np.empty((0, 2))), longest)

    def triangulate(self, robots: Array) -> Mesh:
        """Return the mesh of robots. Any outside the region count as at its nearest point."""
        robots = self._move_apart(self.region.pull_inside(robots))
        count = len(robots)  # A point's number, less this, is its row in `self.vertices`.
        for _ in range(MAX_SUBDIVISIONS):
            triangles = self._find_delaunay(np.r_[robots, self.vertices])
            if not self._subdivide(triangles - count):
                break
        points = np.r_[robots, self.vertices]
        inside = triangles.min(axis=1) < count  # A triangle that has a robot is inside.
        inside[~inside] = self._are_inside(triangles[~inside] - count)
        complex_ = WeightedComplex.from_simplices(triangles[inside])
        walls = self._walls + count
        # A wall is still missing here only at a corner so sharp that subdivision never ends.
        met = _are_among(walls, complex_.simplices[1])
        outer = self._outer[met]
        return Mesh(self.region, points, count, complex_, walls[met], outer, self._sightlines)

    def divide_walls(self, step: float) -> 'Mesher':
        """Return a copy in which no wall is longer than `step`."""
        other = copy(self)
        while True:
            starts, ends = other.vertices[other._walls.T]
            too_long = np.flatnonzero(norm(ends - starts) > step)
            if not other._split(too_long):
                return other

    def _move_apart(self, robots: Array) -> Array:
        """Move robots a hair off each other and off the zones' vertices, so each is a vertex."""
        points = np.r_[self._zone_vertices, robots]
        pairs = cKDTree(points).query_pairs(10 * self._nudge, output_type='ndarray')
        twins = np.unique(pairs[:, 1]) - len(self._zone_vertices)
        twins = twins[twins >= 0]
        robots[twins] += HAIR * self._nudge * heading(GOLDEN_ANGLE * twins)
        return robots

    def _are_inside(self, triangles: Array) -> Array:
        """Tell which triangles of fixed vertices lie to the left of the walls at their corners."""
        places = self.vertices @ np.array([1, 1j])
        onward, back = _find_wall_directions(places, self._walls)
        corners = places[triangles]
        # Angles are measured anticlockwise from the wall that leads on from each corner.
        from_wall = onward.conj()
        to_centre = (corners.mean(axis=1, keepdims=True) - corners) * from_wall[triangles]
        opening = np.angle(back * from_wall) % (2 * np.pi)
        in_opening = np.angle(to_centre) % (2 * np.pi) < opening[triangles]
        on_no_wall = (onward == 0)[triangles]
        votes = (in_opening | on_no_wall).sum(axis=1)
        return votes >= 2  # Where two rings touch, one corner may be wrong.

    def _find_delaunay(self, points: Array) -> Array:
        """Return the Delaunay triangles of points, without those that reach the frame."""
        # A fixed nudge decides among points on one circle, the same way for every backend.
        nudge = self._nudge * np.random.default_rng(0).uniform(-1, 1, points.shape)
        triangles = triangulate(np.r_[points + nudge, self._frame])
        return triangles[(triangles < len(points)).all(axis=1)]

    def _subdivide(self, triangles: Array) -> bool:
        """Split the walls that are no edge of these triangles. Return whether there were any."""
        edges = triangles[:, [[0, 1], [1, 2], [0, 2]]].reshape(-1, 2)
        edges = edges[(edges[:, 0] >= 0) & (edges[:, 1] >= 0)]
        return self._split(np.flatnonzero(~_are_among(self._walls, edges)))

    def _split(self, split: Array) -> bool:
        """Split some walls in two. Return whether any was long enough."""
        starts, ends = self.vertices[self._walls[split].T]
        length = norm(ends - starts)
        # At powers of two from a corner, both its walls split alike, and stop upsetting each other.
        part = 2 ** np.rint(np.log2(length / 2)) / length
        part = np.where(self._walls[split, 0] < self._walls[split, 1], part, 1 - part)
        long = length > HAIR * self._nudge
        split = split[long]
        middles = (starts + (ends - starts) * part[:, None])[long]
        added = len(self.vertices) + np.arange(len(split))
        self.vertices = np.r_[self.vertices, middles]
        self._walls = np.r_[self._walls, np.c_[added, self._walls[split, 1]]]
        self._walls[split, 1] = added
        self._outer = np.r_[self._outer, self._outer[split]]
        return bool(len(split))


def link(points: Array, pairs: Array) -> sparse.csr_matrix:
    """Return the graph of straight lines from the first of each pair of points to the second."""
    graph = sparse.csr_matrix((np.ones(len(pairs)), pairs.T), (len(points),) * 2)
    starts = points.repeat(np.diff(graph.indptr), axis=0)
    graph.data = norm(starts - points.take(graph.indices, axis=0))
    return graph


def _trace_walls(
    polygon: shapely.Polygon, step: float, shortest: float
) -> tuple[Array, Array, Array]:
    """Return vertices along a polygon's rings, the (w, 2) walls between them, and which are outer.

    No wall is longer than `step`, and the polygon lies to the left of each.
    """
    rings = shapely.segmentize(shapely.get_rings(orient(polygon)), step)
    corners, ring = shapely.get_coordinates(rings, return_index=True)
    corners = _weld(corners, ring, shortest)
    vertices, number = np.unique(corners, axis=0, return_inverse=True)
    pairs = np.c_[number.ravel()[:-1], number.ravel()[1:]]
    is_wall = (ring[:-1] == ring[1:]) & (pairs[:, 0] != pairs[:, 1])
    return vertices, pairs[is_wall], ring[:-1][is_wall] == 0


def _find_wall_directions(places: Array, walls: Array) -> tuple[Array, Array]:
    """Return the way from each vertex to the next along its wall, and to the one before.

    Places and ways are complex numbers. A vertex on no wall gets zeros.
    """
    start, end = walls.T
    onward = np.zeros(len(places), complex)
    back = np.zeros(len(places), complex)
    onward[start] = places[end] - places[start]
    back[end] = -onward[start]
    return onward, back


def _weld(corners: Array, ring: Array, shortest: float) -> Array:
    """Return the corners of closed rings, with both ends of each too short side at one place.

    Shrinking a scanned floor leaves corners that differ only by rounding. A triangulation may put
    them in the wrong order, which gives a triangle of no area that is joined to no other.
    """
    follows = ring[:-1] == ring[1:]
    short = np.flatnonzero(follows & (norm(np.diff(corners, axis=0)) < shortest))
    first = np.flatnonzero(np.r_[True, ~follows])
    last = np.flatnonzero(np.r_[~follows, True])
    pairs = np.r_[short, first], np.r_[short + 1, last]
    same = sparse.csr_matrix((np.ones(len(pairs[0])), pairs), (len(corners),) * 2)
    _, group = connected_components(same, directed=False)
    _, leader = np.unique(group, return_index=True)
    return corners[leader[group]]


def _number_edges(edges: Array) -> Array:
    """Return one number for each of (e, 2) edges, which is the same both ways round."""
    a, b = edges.astype(np.int64).T
    return np.minimum(a, b) << 32 | np.maximum(a, b)


def _are_among(wanted: Array, edges: Array) -> Array:
    """Tell which of the wanted edges are among the others."""
    wanted_numbers = _number_edges(wanted)
    numbers = np.sort(_number_edges(edges))
    place = np.searchsorted(numbers, wanted_numbers)
    return np.r_[numbers, -1][place] == wanted_numbers  # A place may be one beyond the last.


def _find_zone_vertices(region: Region, wall_step: float) -> Array:
    """Return points along the rims of priority zones, so that even a small zone has triangles."""
    points = [np.empty((0, 2))]
    for zone in region.zones:
        step = wall_step / zone.priority
        rim = shapely.segmentize(zone.area.boundary.simplify(step / 8), step)
        points.append(shapely.get_coordinates(rim))
    unique = np.unique(np.concatenate(points), axis=0)
    if not len(unique):
        return unique
    return unique[shapely.contains_xy(region.polygon.buffer(-region.inset / 2), *unique.T)]


def _find_sightlines(mesh: Mesh, longest: float) -> sparse.csr_matrix:
    """Return the lines that shortest paths may take, in a mesh with no robots.

    Paths on triangle edges alone would zigzag. Such a line starts at a corner that juts into the
    region, and grazes it. The region lies to the left of each of the walls.
    """
    sight = Sight(mesh.points, mesh.triangles)
    onward, back = _find_wall_directions(sight.points, mesh.walls)
    juts = (back.conj() * onward).imag > STRAIGHT * abs(back * onward)
    beams = sight.shine(juts)
    onward = onward[beams.source]
    back = back[beams.source]
    # A line grazes its corner if it runs between one of the walls and the extension of the other.
    pairs = [
        sight.follow(beams.narrow(right, left), lambda _: longest)
        for right, left in ((onward, -back), (-onward, back))
    ]
    edges = np.c_[sight.start, sight.end]
    return link(mesh.points, np.concatenate([edges[juts[sight.start]], *pairs]))
