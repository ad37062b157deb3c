"""A lower bound on the number of sensors, from the linear relaxation of the choice among sites.

With x the part of a sensor at each site, b how far each target is left blind, and n the views that
each target needs, the relaxation is

    minimise sum(x)  such that  A^T x + n b >= n,  sum(b) <= the blind targets allowed,  x, b >= 0.

Give the targets any prices p >= 0. The targets that are seen then need at least the sum of n p,
less its dearest terms, which may be left blind; and one sensor supplies at most max(A p). So their
ratio is a bound for any prices, and for the best prices it is the relaxation's optimum. They are
sought by the primal-dual method of Pock and Chambolle, since an exact solver would take minutes.
"""

from collections.abc import Iterator
from itertools import islice

import numpy as np
from scipy import sparse

from wcl_ros.arrays import Array

STEP_RATIO = 60.0  # It weighs the prices' steps against the sensors', and sets only the pace.
STEPS_A_ROUND = 100
# The steps times the table's entries come to at most this, which takes some 3 s.
BOUND_EFFORT = 1e9


def count_at_least(table: sparse.csr_matrix, needs: Array, share: float, enough: int) -> int:
    """Return a number of sites that no choice with fewer sees a `share` of the targets.

    The table has a row for each site, and `needs` the views that each of its columns still lacks.
    A choice of `enough` sites is known, so no bound can be higher.
    """
    rounds = int(np.clip(BOUND_EFFORT / STEPS_A_ROUND / max(table.nnz, 1), 1, 10))
    best = 0
    for bound in islice(approach_bound(table, needs, share), rounds):
        # The bound is in single precision, so it must not be rounded up by its own error.
        best = max(best, int(np.ceil(bound * (1 - 1e-4))))
        if best >= enough:
            break
    return best


def approach_bound(table: sparse.csr_matrix, needs: Array, share: float) -> Iterator[float]:
    """Yield a bound after each round of steps. They tend to the optimum of the relaxation."""
    blind_allowed = (1 - share) * len(needs)
    table = table[:, needs > 0]
    needs = needs[needs > 0].astype(np.float32)
    if not table.nnz or blind_allowed >= len(needs):
        return
    targets_per_site = table.nnz / table.shape[0]
    scale = STEP_RATIO / targets_per_site
    site_steps = 1 / (scale * np.maximum(table.getnnz(axis=1), 1)).astype(np.float32)
    price_steps = (scale / np.maximum(table.getnnz(axis=0), 1)).astype(np.float32)
    sensors = np.zeros(table.shape[0], np.float32)
    prices: Array = np.zeros(len(needs), np.float32)
    supplies = np.zeros_like(sensors)
    while True:
        for _ in range(STEPS_A_ROUND):
            previous = sensors
            sensors = np.maximum(sensors + site_steps * (supplies - 1), 0)
            prices = prices + price_steps * (needs - table.T @ (2 * sensors - previous))
            prices = _cap_dearest(np.maximum(prices, 0), price_steps, needs, blind_allowed)
            supplies = table @ prices
        # Each price is divided by the largest supply that it is part of, so that none exceeds 1.
        largest_supplies = np.zeros_like(prices)
        np.maximum.at(largest_supplies, table.indices, supplies.repeat(table.getnnz(axis=1)))
        feasible = prices / np.where(largest_supplies > 0, largest_supplies, 1)
        yield _sum_cheapest(needs * feasible, blind_allowed)


def _cap_dearest(prices: Array, price_steps: Array, needs: Array, blind_allowed: float) -> Array:
    """Return the prices cut off at the level at which the cuts use up the blind targets allowed."""
    costs = needs * prices
    order = np.argsort(-costs)
    blindness_per_cost = 1 / (price_steps * needs**2)[order].astype(float)
    excess = np.cumsum(costs[order] * blindness_per_cost) - blind_allowed
    levels = excess / np.cumsum(blindness_per_cost)
    return np.minimum(prices, np.float32(max(levels.max(), 0)) / needs)


def _sum_cheapest(costs: Array, left_out: float) -> float:
    """Return the sum without the `left_out` largest terms. That number need not be whole."""
    kept = np.clip(len(costs) - left_out - np.arange(len(costs)), 0, 1)
    return float(np.sort(costs) @ kept)
