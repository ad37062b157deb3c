"""What the repair law minimises, and its gradient.

Each triangle weighs gap^(-sharpness / 2), and the complex is taken relative to all walls. A badly
covered triangle is then light, and carries a low mode of the up part of L~_1. The objective is the
sum of 1 / (eigenvalue + SHIFT) over all modes.
"""

from typing import NamedTuple

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.topology.complex import WeightedComplex
from wcl_ros.topology.spectrum import compute_resolvent_energy
from wcl_ros.world.gaps import Gaps
from wcl_ros.world.zones import priority_at

SHIFT = 0.1  # keeps the floor's drum modes, which no robot can mend, from outweighing the holes
PROBES = 12
LEAST_SHARE = 0.3
LEAST_MASS = 1e-14


class Slope(NamedTuple):
    """The objective's gradient by the robots, and each robot's stiffness against moving."""

    gradient: Array
    stiffness: Array


def compute_need(gaps: Gaps) -> Array:
    """Return each triangle's gap, times the priority of its place."""
    mesh = gaps.mesh
    if not mesh.region.zones:
        return gaps.radius
    return gaps.radius * priority_at(mesh.region.zones, mesh.points[mesh.triangles].mean(axis=1))


def compute_mass(gaps: Gaps, sharpness: float) -> Array:
    """Return 1 / weight^2 for each triangle: at most 1, for the worst covered.

    A jagged wall cuts one hole into many slivers, so a sliver counts for less than a full triangle.
    """
    need = compute_need(gaps)
    share = np.clip(gaps.mesh.compute_areas() / gaps.radius**2, LEAST_SHARE, 1)
    return share * np.maximum((need / need.max()) ** sharpness, LEAST_MASS)


def weigh(gaps: Gaps, mass: Array) -> WeightedComplex:
    """Return the weighted complex, relative to the walls."""
    bare = gaps.mesh.complex
    return bare.with_weights([*bare.weights[:2], mass**-0.5]).relative_to(gaps.mesh.walls)


def compute_energy(gaps: Gaps, sharpness: float, rng: np.random.Generator) -> Array:
    """Return how much of the low modes lies on each triangle: a map of the holes."""
    boundary = weigh(gaps, compute_mass(gaps, sharpness)).boundary(2)
    probes = rng.choice([-1.0, 1.0], (boundary.shape[0], PROBES)) / np.sqrt(PROBES)
    return compute_resolvent_energy(boundary, SHIFT, probes)


def compute_slope(gaps: Gaps, energy: Array, sharpness: float) -> Slope:
    """Carry the energy through the gaps onto the robots, with the scale of the weights held fixed.

    The stiffness is the diagonal of the Gauss-Newton matrix, averaged over directions.
    """
    by_gap = sharpness * energy / gaps.radius
    bend = gaps.share * (by_gap * (sharpness / 2 + 1) / gaps.radius)[:, None]
    stiffness = np.bincount(gaps.owners.ravel(), bend.ravel(), gaps.mesh.robots)
    return Slope(gaps.pull_back(by_gap), stiffness)
