"""A fine graph of a territory, some of whose nodes are sites at which a robot may rest."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, norm
from wcl_ros.coverage.mesh import link
from wcl_ros.resting.parking import Parking
from wcl_ros.routes.territory import Territory
from wcl_ros.work import OVERHEAD, Work
from wcl_ros.world.zones import priority_at

# A node is linked to so many others. They lie in 24 directions, so a path is at most 1.4% too long.
LINKS_A_NODE = 30
CLEARANCE_PITCHES = 4  # Walls are looked for within so many pitches of a node, which spans a link.
LINKS_AT_ONCE = 15_000  # So many links are tested for a clear line in one piece of work.
TEST_COST = 0.25  # One such test takes so much work.
LISTING_COST = 0.02  # Listing one link takes so much work.


@dataclass(frozen=True, eq=False)
class Sites:
    """The graph.

    Attributes:
        points: (m, 2) m, the nodes.
        allowed: (m,) whether a node is a site.
        priority: (m,) the factor on the drive to it.
        graph: (m, m) m, the length of each link.
        triangles: (t, 3) nodes that tile the territory.
    """

    points: Array
    allowed: Array
    priority: Array
    graph: sparse.csr_matrix
    triangles: Array

    def measure(self, nodes: Array) -> tuple[Array, Array]:
        """Return each node's need, with robots at the given ones, and which of those is nearest."""
        drive, _, source = dijkstra(
            self.graph, indices=np.unique(nodes), return_predecessors=True, min_only=True
        )
        return np.where(source < 0, 0, drive * self.priority), source

    def measure_from(self, nodes: Array, most: Array) -> Array:
        """Return the (k, m) needs of nodes from a robot at each node; infinite beyond `most`."""
        priority = self.priority[nodes]
        drives = dijkstra(self.graph, indices=nodes, limit=(most / priority).max())
        return drives * priority[:, None]


def lay_sites(parking: Parking, count: int, angle: float, fixed: Array) -> Work[Sites]:
    """Return a graph of (k, 2) fixed robots, then about `count` lattice points, then the walls."""
    territory = parking.territory
    region = territory.mesher.region
    pitch = territory.covered.spacing(count)
    lattice = region.lay_lattice(count, angle)
    allowed = territory.drivable.contains(lattice) & parking.allows(lattice)
    by_walls = _find_sites_by_walls(parking, count, lattice[allowed], pitch)
    yield OVERHEAD + len(lattice) // 2

    # The nodes are meshed as if they were robots, which adds the vertices along the walls.
    mesh = territory.mesher.divide_walls(pitch).triangulate(np.r_[fixed, lattice, by_walls])
    points = mesh.points
    points[len(fixed) : mesh.robot_count] = np.r_[lattice, by_walls]  # Meshing may have moved some.
    yield OVERHEAD + len(points) // 2

    pairs = yield from _keep_clear(
        territory, points, _pair_neighbours(points, mesh.robot_count), pitch
    )
    graph = link(points, np.r_[pairs, mesh.complex.simplices[1]]).maximum(mesh.pad_sightlines())
    allowed = np.r_[allowed, np.ones(len(by_walls), bool)]
    allowed = np.pad(allowed, (len(fixed), len(points) - mesh.robot_count))
    priority = priority_at(region.zones, points)
    return Sites(points, allowed, priority, graph.maximum(graph.T).tocsr(), mesh.triangles)


def _find_sites_by_walls(parking: Parking, count: int, sites: Array, pitch: float) -> Array:
    """Return places to rest along the walls, where none of the sites is within a pitch."""
    places = parking.find_places_by_walls(count)
    to_site, _ = cKDTree(sites).query(places, distance_upper_bound=pitch)
    places = places[to_site > pitch]
    return places[parking.allows(places)]


def _pair_neighbours(points: Array, count: int) -> Array:
    """Return (m, 2) pairs of one of the first `count` points and a later one that is near it."""
    ranks = range(1, min(LINKS_A_NODE + 1, len(points)) + 1)
    _, near = cKDTree(points).query(points, ranks)
    a = np.arange(count).repeat(near.shape[1])
    b = near[:count].ravel()
    return np.c_[a, b][a < b]


def _keep_clear(territory: Territory, points: Array, pairs: Array, pitch: float) -> Work[Array]:
    """Return the pairs of points that see each other."""
    region = territory.mesher.region
    a, b = pairs.T
    # A line is surely clear if the free discs around its two ends overlap.
    reach = CLEARANCE_PITCHES * pitch + region.inset
    room = territory.floor.clearance(points, reach) - region.inset
    clear = room[a] + room[b] > norm(points[a] - points[b]) + region.inset / 2
    yield OVERHEAD + int(LISTING_COST * len(pairs))
    doubtful = np.flatnonzero(~clear)
    for links in np.array_split(doubtful, len(doubtful) // LINKS_AT_ONCE + 1):
        clear[links] = region.sees(points[a[links]], points[b[links]])
        yield int(TEST_COST * len(links))
    return pairs[clear]
