"""The shortest drive from each vertex of a mesh to its nearest robot."""

from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import dijkstra

from wcl_ros.arrays import Array, unit
from wcl_ros.coverage.mesh import Mesh, link
from wcl_ros.coverage.sight import Sight

# Each leg costs so many metres more, so that rounding does not choose among equally long paths, as
# along a wall.
BEND_COST = 1e-10


class Paths(NamedTuple):
    """For each vertex of a mesh, its path from the nearest robot.

    Attributes:
        distance: The length of the path.
        owner: The robot that it starts at.
        bend: The vertex at which the last leg starts.
        first_leg: The unit vector back along the first leg, towards the robot. It is the derivative
            of the distance by the robot's position.
    """

    distance: Array
    owner: Array
    bend: Array
    first_leg: Array


def find_paths(mesh: Mesh) -> Paths:
    """Search along edges, sightlines, and straight lines from the robots."""
    points = mesh.points
    edges = mesh.complex.simplices[1]
    edges = edges[edges[:, 1] >= mesh.robot_count]  # No path leads from one robot to another.
    graph = link(points, np.r_[edges, edges[:, ::-1]])
    robots = np.arange(mesh.robot_count)
    # The drives along edges alone are too long, but they bound how far a robot has to look.
    bound = dijkstra(graph, indices=robots, min_only=True)
    graph = graph.maximum(link(points, _find_views(mesh, bound)))
    if mesh.sightlines.nnz:
        graph = graph.maximum(mesh.pad_sightlines())
    graph.data += BEND_COST
    distance, parent, owner = dijkstra(
        graph, indices=robots, return_predecessors=True, min_only=True
    )

    # A vertex that no path reaches counts as covered, and a path's start is its own parent.
    distance = np.where(owner < 0, 0, distance)
    owner = owner.clip(0)
    parent = np.where(parent < 0, np.arange(len(points)), parent)
    first_bend = _find_first_bends(parent, mesh.robot_count)
    return Paths(distance, owner, parent, unit(points[owner] - points[first_bend]))


def _find_first_bends(parent: Array, robots: int) -> Array:
    """Return the vertex that follows the robot on each vertex's path."""
    earlier = np.where(parent >= robots, parent, np.arange(len(parent)))
    while (earlier != earlier[earlier]).any():  # Each round doubles the stride.
        earlier = earlier[earlier]
    return earlier


def _find_views(mesh: Mesh, bound: Array) -> Array:
    """Return pairs of a robot and a fixed vertex that it sees, and may be the nearest to."""
    triangles = mesh.triangles[mesh.triangles[:, 2] >= mesh.robot_count]
    sight = Sight(mesh.points, triangles)
    length = abs(sight.points[sight.start] - sight.points[sight.end])
    # No point of an edge is farther than this from its nearest robot.
    farthest = (bound[sight.start] + bound[sight.end] + length) / 2
    views = sight.follow(sight.shine(np.arange(len(bound)) < mesh.robot_count), farthest.take)
    return views[views[:, 1] >= mesh.robot_count]
