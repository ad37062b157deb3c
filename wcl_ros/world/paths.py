"""The shortest drive from each vertex of a mesh to its nearest robot."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, norm, unit
from wcl_ros.world.mesh import Mesh

CANDIDATES = 2  # nearest robots that a wall vertex looks for in a straight line


class Paths(NamedTuple):
    """For each vertex of a mesh, its path from the nearest robot.

    Attributes:
        distance: The length of the path.
        owner: The robot that it starts at.
        image: Where that robot would stand if the path were pulled straight behind its last leg.
            Near the vertex, the drive to the robot is the straight distance to the image.
        bend: The vertex at which the last leg starts.
        bent: Whether the path turns a corner.
        first_leg: The derivative of the distance by the robot's position.
    """

    distance: Array
    owner: Array
    image: Array
    bend: Array
    bent: Array
    first_leg: Array


def find_paths(mesh: Mesh, tree: cKDTree) -> Paths:
    """Search along edges, sightlines, and straight lines from the robots in `tree`."""
    points, size = mesh.points, len(mesh.points)
    links = np.r_[mesh.complex.simplices[1], mesh.sightlines, _find_views(mesh, tree)]
    graph = sparse.csr_matrix((np.ones(len(links)), links.T), (size, size))
    graph.data = norm(points.repeat(np.diff(graph.indptr), axis=0) - points[graph.indices])
    distance, parent, owner = dijkstra(
        graph, False, np.arange(mesh.robots), return_predecessors=True, min_only=True
    )
    vertices = np.arange(size)
    distance, owner = np.where(owner < 0, 0, distance), owner.clip(0)
    parent = np.where(parent < 0, vertices, parent)
    bent = (parent >= mesh.robots) & (parent != vertices)
    first = np.where(bent, parent, vertices)
    while (first != first[first]).any():
        first = first[first]
    image = points + unit(points[parent] - points) * distance[:, None]
    return Paths(distance, owner, image, parent, bent, unit(points[owner] - points[first]))


def _find_views(mesh: Mesh, tree: cKDTree) -> Array:
    """Return pairs of a robot and a fixed vertex that see each other."""
    robots, fixed = np.split(mesh.points, [mesh.robots])
    nearest = tree.query(fixed, range(1, min(CANDIDATES, len(robots)) + 1))[1]
    edges = mesh.complex.simplices[1]
    edges = edges[(edges[:, 0] < mesh.robots) & (edges[:, 1] >= mesh.robots)]
    vertex = edges[:, 1] - mesh.robots
    unseen = np.ones(len(fixed), bool)
    views = []
    for robot in nearest.T:
        unseen[vertex[robot[vertex] == edges[:, 0]]] = False
        asked = np.flatnonzero(unseen)
        seen = asked[mesh.region.sees(fixed[asked], robots[robot[asked]])]
        unseen[seen] = False
        views.append(np.c_[robot[seen], seen + mesh.robots])
    return np.concatenate(views)
