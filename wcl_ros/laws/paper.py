"""The paper's Algorithms 1 and 2: climb the smallest eigenvalue, and shun the obstacles."""

from dataclasses import dataclass

import numpy as np

from wcl_ros.arrays import Array, norm
from wcl_ros.coverage.mesh import Mesh
from wcl_ros.laws.law import FlowLaw, Problem
from wcl_ros.settings import Settings
from wcl_ros.topology.geometric import compute_planar_gradient, weigh_by_length

# A wall repels a robot over so many insets: about a body's width, so that doors stay open. The
# inset is how near to a wall the robot's centre may come.
REPULSION_RANGE = 2.0


@dataclass
class Paper(FlowLaw):
    """The law as published. An edge weighs 1 / length to the power of `exponent`."""

    ignored_zones = ('priority', 'no_parking')

    exponent: float = 1.0

    @classmethod
    def configure(cls, settings: Settings, targets: Array) -> 'Paper':
        """Return the law with the settings' exponent."""
        return cls(settings.weight_exponent)

    def compute_flow(self, problem: Problem) -> Array:
        """Return the gradient, with the steepest robot at full speed, plus a push off walls."""
        territory = problem.territory
        layout = problem.layout
        _, gradient = compute_relative_gradient(territory.mesher.triangulate(layout), self.exponent)
        steepest = max(norm(gradient).max(), 1e-300)

        inset = territory.drivable.inset
        distance, away = territory.floor.find_way_off_walls(layout, (1 + REPULSION_RANGE) * inset)
        push = np.clip(1 - (distance - inset) / (REPULSION_RANGE * inset), 0, 1) ** 2
        return gradient / steepest + away * push[:, None]


def compute_relative_gradient(mesh: Mesh, exponent: float) -> tuple[float, Array]:
    """Return the smallest up eigenvalue relative to the obstacles, and its gradient."""
    relative = mesh.complex.relative_to(mesh.walls[~mesh.outer])
    weighted = weigh_by_length(relative, mesh.points, exponent)
    value, gradient = compute_planar_gradient(weighted, mesh.points, 1, exponent)
    return value, gradient[: mesh.robot_count]
