"""A smooth minimum of the eigenvalues of A u = λ M u, and its derivative by the diagonal M.

The smallest eigenvalue has a kink wherever two modes cross, and its mode hops there. The power mean

    λ^-n = Σ a_i λ_i^-n

has no kink, and falls to the smallest eigenvalue as the sharpness n grows. The weights a_i add up
to 1: a_i = (1ᵀ A u_i)² / 1ᵀ A 1 for modes scaled to u_iᵀ A u_i = 1, where 1 is the vector of ones.

No eigenvector has to be found. With v_0 = 1 and v_j = A^-1 M v_(j-1), which is inverse iteration,

    λ^-n = 1ᵀ M v_(n-1) / 1ᵀ A 1        ∂ λ^-n / ∂M = Σ v_j v_(n-1-j) / 1ᵀ A 1

The sum runs over j from 0 to n - 1, and its products are taken entry by entry.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wcl_ros.arrays import Array


class SmoothMinimum(NamedTuple):
    """The power mean of the eigenvalues.

    Attributes:
        log_value: Its logarithm.
        energy: The share of the low modes' energy in each row, which adds up to 1. It is also the
            derivative of -log λ by the logarithm of the row's mass. With one low mode, it is M u².
    """

    log_value: float
    energy: Array


def find_smooth_minimum(
    solve: Callable[[Array], Array], total: float, mass: Array, sharpness: int
) -> SmoothMinimum:
    """Return the smooth minimum for an A whose inverse has no negative entry.

    With such an A no iterate has a negative entry either, and so no energy is negative.

    Args:
        solve: Multiplies a vector by the inverse of A.
        total: The sum of all entries of A.
        mass: The diagonal of M.
        sharpness: The power n.
    """
    # Each iterate is scaled to a largest entry of 1, and its growth is kept apart.
    iterates = np.ones((sharpness, len(mass)))
    growth = np.ones(sharpness)
    for step in range(1, sharpness):
        image = solve(mass * iterates[step - 1])
        growth[step] = image.max()
        iterates[step] = image / growth[step]
    log_mean = np.log(growth).sum() + np.log(mass @ iterates[-1] / total)  # This is log λ^-n.

    # Without the scaling, v_jᵀ M v_(n-1-j) would be the same for every j. So each product is
    # divided by its own such sum, which cancels the scaling and gives it 1 / n of the energy.
    products = iterates * iterates[::-1]
    sums = products @ mass
    energy = mass * ((1 / sums) @ products) / sharpness
    return SmoothMinimum(float(-log_mean / sharpness), energy)
