"""Routes through a region, and who should take which.

The region is triangulated. The middle of each inner edge is a node, and the nodes of a triangle are
linked. A link costs its length, and more near a wall. A route is a straight line if that has room.
Otherwise it is the cheapest path through the nodes, with all needless waypoints dropped.
"""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np
import shapely
from scipy import sparse
from scipy.optimize import linear_sum_assignment
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from wcl_ros.arrays import Array, heading, norm
from wcl_ros.coverage.mesh import Mesher
from wcl_ros.world.floor import Floor
from wcl_ros.world.region import Region

# A lattice of about this many points joins the triangulation, so that open floor has nodes too.
LATTICE_POINTS = 300
# A path through the nodes can be this many times as long as the straight line.
ZIGZAG = 1.15
# Where it can, a route keeps this many insets of spare room beside a wall.
COMFORT = 1.5
# One assignment problem has at most this many robots. A larger fleet is divided into blocks.
MOST_ROBOTS_IN_BLOCK = 400
# A fleet of several blocks is divided anew, and assigned again, this many times.
SWEEPS = 6
# A metre right beside a wall costs this many metres more, since robots must creep there.
WALL_PENALTY = 3
# A point looks among this many of its nearest nodes for one that it sees.
NODES_TRIED = 16
# A straight line must keep these shares of its waypoints' room and of the inset. They are just
# under 1, since walls are stood in for by points, and arcs by chords.
ROOM_KEPT = 0.98
INSET_KEPT = 0.97
# A path is straightened in this many passes, each of which may drop every other waypoint.
STRAIGHTENING_PASSES = 12
# At most this many shortest-path trees are in memory at once.
SEARCHES_AT_ONCE = 100
# Up to this many nodes, a fleet of several blocks gets a table of all drives. It takes 32 MB.
MOST_TABLE_NODES = 2000


class Roadmap:
    """A graph through the middles of a triangulation's edges, so through every passage."""

    def __init__(self, floor: Floor, region: Region) -> None:
        self.floor = floor
        self.region = region
        mesh = Mesher(region, LATTICE_POINTS // 3, for_paths=False).triangulate(self._lay_lattice())
        inner = mesh.complex.relative_to(mesh.walls)
        self._nodes = mesh.points[inner.simplices[1]].mean(axis=1)
        self._tree = cKDTree(self._nodes)
        edges_of_triangles = abs(inner.boundary(2, weighted=False))
        links = sparse.triu(edges_of_triangles @ edges_of_triangles.T, 1)
        cost_per_metre = self._price_nodes()
        length = norm(self._nodes[links.row] - self._nodes[links.col])
        links.data = length * (cost_per_metre[links.row] + cost_per_metre[links.col]) / 2
        self._graph = (links + links.T).tocsr()

    def assign(self, starts: Array, goals: Array) -> Iterator[Array]:
        """Yield ever better orders of the goals, to lower the sum of the squared drives.

        With squares, a robot on another's way takes over that one's goal, so that none has to
        pass another. Fleets beyond `MOST_ROBOTS_IN_BLOCK` are improved block by block.
        """
        order = np.arange(len(starts))
        blocks = math.ceil(len(starts) / MOST_ROBOTS_IN_BLOCK)
        rng = np.random.default_rng(0)
        start_nodes = self._attach(self.region.pull_inside(starts))
        goal_nodes = self._attach(goals)
        start_offsets = norm(starts - self._nodes[start_nodes])
        goal_offsets = norm(goals - self._nodes[goal_nodes])
        for sweep in range(1 if blocks == 1 else SWEEPS):
            sequence = _line_up(starts, goals[order], sweep, rng)
            for block in np.array_split(sequence, blocks):
                taken = order[block]
                paths = self._measure_paths(start_nodes[block], goal_nodes[taken], blocks > 1)
                # A drive counts as straight, unless even a low estimate of its path is longer.
                offsets = start_offsets[block, None] + goal_offsets[taken]
                drives = np.maximum(cdist(starts[block], goals[taken]), paths / ZIGZAG - offsets)
                _, best_columns = linear_sum_assignment(drives**2)
                order[block] = taken[best_columns]
                yield order

    def measure(self, starts: Array, goals: Array) -> Array:
        """Return the metres from each start to each of a few goals. They err on the long side."""
        start_nodes = self._attach(self.region.pull_inside(starts))
        goal_nodes = self._attach(self.region.pull_inside(goals))
        paths = self._measure_paths(goal_nodes, start_nodes, use_table=False).T
        start_offsets = norm(starts - self._nodes[start_nodes])
        goal_offsets = norm(goals - self._nodes[goal_nodes])
        return paths + start_offsets[:, None] + goal_offsets

    def route(self, starts: Array, goals: Array) -> list[Array]:
        """Return a polyline from each start to its goal."""
        routes = list(np.stack([starts, goals], axis=1))
        blocked = np.flatnonzero(~self._have_room(starts, goals))
        for robots in _chunk(blocked):
            paths = self._find_paths(self.region.pull_inside(starts[robots]), goals[robots])
            for robot, path in zip(robots, self._straighten(paths), strict=True):
                routes[robot] = path
        return routes

    def _find_paths(self, starts: Array, goals: Array) -> list[Array]:
        """Return the cheapest polyline through the nodes from each start to its goal."""
        start_nodes = self._attach(starts)
        # Each search starts at a goal, so the predecessor of a node is the next one on the way.
        _, trees = dijkstra(self._graph, indices=self._attach(goals), return_predecessors=True)
        paths = []
        for start, node, next_node, goal in zip(starts, start_nodes, trees, goals, strict=True):
            nodes = [node]
            while next_node[nodes[-1]] >= 0:
                nodes.append(next_node[nodes[-1]])
            paths.append(np.vstack([start, self._nodes[nodes], goal]))
        return paths

    def _price_nodes(self) -> Array:
        """Return the cost of a metre at each node. It is 1 with an inset or more to spare."""
        inset = self.region.inset
        clearance, _ = self.floor.wall_points.query(self._nodes, distance_upper_bound=2 * inset)
        spare_insets = (clearance - inset) / inset
        return 1 + WALL_PENALTY * (1 - spare_insets.clip(0, 1)) ** 2

    def _lay_lattice(self) -> Array:
        """Return points in staggered rows, clear of the walls. There is always at least one."""
        polygon = self.region.polygon
        step = self.region.spacing(LATTICE_POINTS)
        left, bottom, right, top = polygon.bounds
        x, y = np.meshgrid(np.arange(left, right, step), np.arange(bottom, top, step))
        x[::2] += step / 2
        points = np.c_[x.ravel(), y.ravel()]
        points = points[shapely.contains_xy(polygon, *points.T)]
        room = self.region.inset + step / 2
        points = points[self.floor.clearance(points, room) == room]
        return points if len(points) else shapely.get_coordinates(polygon.representative_point())

    def _attach(self, points: Array) -> Array:
        """Return the nearest node that each point sees, or the nearest of all if it sees none."""
        tries = min(NODES_TRIED, len(self._nodes))
        _, nearest = self._tree.query(points, range(1, tries + 1))
        chosen = nearest[:, 0].copy()
        pending = np.arange(len(points))
        for nodes in nearest.T:
            is_seen = self.region.sees(points[pending], self._nodes[nodes[pending]])
            attached = pending[is_seen]
            chosen[attached] = nodes[attached]
            pending = pending[~is_seen]
        return chosen

    @cached_property
    def _table(self) -> Array:
        """The cost of the cheapest path between every two nodes."""
        return np.minimum(dijkstra(self._graph), self.region.exact.length)

    def _measure_paths(self, from_nodes: Array, to_nodes: Array, use_table: bool) -> Array:
        """Return the cost of the path from each of some nodes to each of others.

        No cost is above the length of the region's edge, so all are finite.
        """
        if use_table and len(self._nodes) <= MOST_TABLE_NODES:
            return self._table[from_nodes][:, to_nodes]
        sources, row = np.unique(from_nodes, return_inverse=True)
        costs = [dijkstra(self._graph, indices=chunk)[:, to_nodes] for chunk in _chunk(sources)]
        return np.minimum(np.vstack(costs)[row], self.region.exact.length)

    def _have_room(self, starts: Array, ends: Array, *passed: Array) -> Array:
        """Tell which lines keep as far from walls as is comfortable, or as the given points do."""
        comfortable = (1 + COMFORT) * self.region.inset
        rooms = [self.floor.clearance(points, comfortable) for points in (starts, ends, *passed)]
        wanted = np.maximum(ROOM_KEPT * np.min(rooms, axis=0), INSET_KEPT * self.region.inset)
        # The ends are nudged, so that no line has a length of 0.
        lines = shapely.linestrings(np.stack([starts, ends + 1e-8], axis=1))
        return ~shapely.dwithin(self.floor.walls, lines, wanted)

    def _straighten(self, paths: list[Array]) -> list[Array]:
        """Drop the waypoints that a straight line can skip, from all paths at once.

        A pass tries only every other waypoint, so that the neighbours of a dropped one stay.
        """
        points = np.concatenate(paths)
        path_of_point = np.repeat(np.arange(len(paths)), [len(path) for path in paths])
        for sweep in range(STRAIGHTENING_PASSES):
            tried = np.arange(1 + sweep % 2, len(points) - 1, 2)
            tried = tried[path_of_point[tried - 1] == path_of_point[tried + 1]]
            needless = tried[self._have_room(points[tried - 1], points[tried + 1], points[tried])]
            points = np.delete(points, needless, axis=0)
            path_of_point = np.delete(path_of_point, needless)
        return np.split(points, np.flatnonzero(np.diff(path_of_point)) + 1)


def _line_up(starts: Array, goals: Array, sweep: int, rng: np.random.Generator) -> Array:
    """Return the robots in the sequence that a sweep cuts into blocks.

    Random blocks come first, and settle the long drives. Strips at several angles, and at last
    compact patches, then settle the short ones.
    """
    if sweep < 2:
        return rng.permutation(len(starts))
    if sweep < SWEEPS - 1:
        across_strips = heading(np.array(2.0 * sweep))
        return np.argsort((starts + goals) @ across_strips)
    return cKDTree(starts).indices


def _chunk(sources: Array) -> list[Array]:
    """Divide the sources of searches into lots that are small enough to be searched at once."""
    firsts = range(0, len(sources), SEARCHES_AT_ONCE)
    return [sources[first : first + SEARCHES_AT_ONCE] for first in firsts]
