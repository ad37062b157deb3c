"""The paper's Algorithms 1 and 2: climb the smallest eigenvalue, and shun the obstacles."""

import numpy as np

from wcl_ros.arrays import Array, norm
from wcl_ros.control.territory import Territory
from wcl_ros.topology.geometric import compute_planar_gradient, weigh_by_length
from wcl_ros.world.mesh import Mesh

REPULSION_RANGE = 2.0  # of the inset


def compute_relative_gradient(mesh: Mesh, exponent: float) -> tuple[float, Array]:
    """Return the smallest up eigenvalue relative to the obstacles, and its gradient."""
    relative = mesh.complex.relative_to(mesh.walls[~mesh.outer])
    weighted = weigh_by_length(relative, mesh.points, exponent)
    value, gradient = compute_planar_gradient(weighted, mesh.points, 1, exponent)
    return value, gradient[: mesh.robots]


def compute_flow(territory: Territory, positions: Array, exponent: float) -> Array:
    """Return each robot's velocity, as a fraction of its speed limit."""
    gradient = compute_relative_gradient(territory.mesher.triangulate(positions), exponent)[1]
    inset = territory.drivable.inset
    distance, away = territory.floor.find_way_off_walls(positions, (1 + REPULSION_RANGE) * inset)
    push = np.clip(1 - (distance - inset) / (REPULSION_RANGE * inset), 0, 1) ** 2
    return gradient / max(norm(gradient).max(), 1e-300) + away * push[:, None]
