"""Descent to the nearest local optimum of the gap.

Each step takes the peaks of the triangles as linear in the robots' positions, and finds the move
that least leaves them above a level: the least sum of squared excesses, within a trust region. The
level rises towards the gap from step to step, so that at last only the worst peaks count.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from wcl_ros.arrays import Array, norm
from wcl_ros.laws.repair.candidate import Candidate, choose, measure, verify
from wcl_ros.resting.parking import Parking
from wcl_ros.work import OVERHEAD, Work

ITERATIONS = 40  # Each linear model gets so many iterations of accelerated gradient descent.
SAME_PEAK = 0.02  # Triangles whose peaks are within this share of the gap have the same peak.
DAMPING = 0.002  # This share of a peak's stiffness keeps still the moves that change no peak.
HELD = 1e-3  # A robot that misses its step by this share of the reach has been stopped.
STEP_COST = 250  # Solving one model takes so much work at least.
STEP_COST_A_ROBOT = 0.7  # Each robot adds so much work.


@dataclass(frozen=True)
class Schedule:
    """The steps of a descent. From the first to the last, each pair of values shrinks evenly.

    Attributes:
        depth: How far below the gap the level lies, as a share of the gap.
        reach: The radius of the trust region, as a share of the gap.
        verified: Whether each layout's gaps are verified, so that none wins by a peak not seen.
    """

    steps: int
    depth: tuple[float, float]
    reach: tuple[float, float]
    verified: bool = False


def descend(
    parking: Parking, start: Candidate, fixed: Array, schedule: Schedule
) -> Work[Candidate]:
    """Return the best layout on the way down."""
    candidate = (yield from verify(start)) if schedule.verified else start
    best = candidate
    depths = np.geomspace(*schedule.depth, schedule.steps)
    reaches = np.geomspace(*schedule.reach, schedule.steps)
    for depth, reach in zip(depths, reaches, strict=True):
        gap = min(candidate.gap, best.gap)
        candidate = yield from step(parking, candidate, fixed, (1 - depth) * gap, reach * gap)
        if schedule.verified:
            candidate = yield from verify(candidate)
        best = choose(best, candidate)
    return best


def estimate_step_cost(candidate: Candidate) -> float:
    """Return the work of one step from a layout like this."""
    robots = len(candidate.layout)
    vertices = len(candidate.gaps.mesh.points)
    return STEP_COST + STEP_COST_A_ROBOT * robots + OVERHEAD + vertices


def step(
    parking: Parking, candidate: Candidate, fixed: Array, level: float, reach: float
) -> Work[Candidate]:
    """Return the layout after one step. A robot with no peak near the level stays where it is."""
    layout = candidate.layout
    model = _Model(candidate, level, reach)
    steps = model.solve(np.zeros_like(layout), fixed)
    moved = parking.slide(layout, steps)
    held = norm(moved - layout - steps) > HELD * reach
    if held.any():  # The others make up for those that a wall or a rule has stopped.
        steps = model.solve(moved - layout, fixed | held)
        moved = parking.slide(layout, steps)
    solves = 2 if held.any() else 1
    yield int((STEP_COST + STEP_COST_A_ROBOT * len(layout)) * solves)
    return (yield from measure(parking.territory, moved))


class _Model:
    """The excess of each high peak over the level, as a linear function of the robots' steps."""

    def __init__(self, candidate: Candidate, level: float, reach: float) -> None:
        gaps = candidate.gaps
        need = candidate.need
        count = len(candidate.layout)
        rows = _find_high_peaks(candidate, level, reach)
        owners = gaps.owners[rows]
        priority = need[rows] / gaps.gap[rows]
        slopes = gaps.compute_slopes(rows) * priority[:, None, None]
        columns = (2 * owners[..., None] + [0, 1]).ravel()
        row_starts = 6 * np.arange(len(rows) + 1)  # A peak depends on the x and y of three robots.
        shape = (len(rows), 2 * count)
        self._jacobian = sparse.csr_matrix((slopes.ravel(), columns, row_starts), shape)
        self._transpose = self._jacobian.T
        self._excess = need[rows] - level
        self._reach = reach
        # A drive grows with the square of a sideways move, which the linear model does not see.
        bend = gaps.share[rows] * (self._excess.clip(0) * priority / gaps.gap[rows])[:, None]
        self._damping = (DAMPING + np.bincount(owners.ravel(), bend.ravel(), count) / 2).repeat(2)
        self._stiffness = _bound_stiffness(owners, slopes, count).repeat(2) + self._damping

    def solve(self, steps: Array, fixed: Array) -> Array:
        """Return the best (n, 2) steps, from a guess at them. The fixed robots keep theirs."""
        rate = np.where(fixed.repeat(2), 0, 1 / self._stiffness)
        last = steps.ravel()
        ahead = last  # The gradient is taken here, as in Nesterov's method.
        for iteration in range(ITERATIONS):
            excess = np.maximum(self._excess + self._jacobian @ ahead, 0)
            new = ahead - rate * (self._transpose @ excess + self._damping * ahead)
            # Each robot's step is cut to the reach, in place, through a view as complex numbers.
            planar = new.view(complex)
            planar *= self._reach / np.maximum(np.abs(planar), self._reach)
            ahead = new + iteration / (iteration + 3) * (new - last)
            last = new
        return last.reshape(-1, 2)


def _find_high_peaks(candidate: Candidate, level: float, reach: float) -> Array:
    """Return one triangle for each peak that a move within the reach could lift above the level."""
    gaps = candidate.gaps
    need = candidate.need
    rows = np.flatnonzero(need + reach * need / gaps.gap > level)
    rows = rows[np.argsort(-need[rows])]
    cell = np.rint(gaps.peak[rows] / (SAME_PEAK * level))
    _, highest_in_cell = np.unique(cell[:, 0] + 1j * cell[:, 1], return_index=True)
    return rows[highest_in_cell]


def _bound_stiffness(owners: Array, slopes: Array, count: int) -> Array:
    """Return for each robot a bound on the model's curvature, so that no iteration overshoots."""
    size = norm(slopes)
    weight = size.sum(axis=1, keepdims=True) / np.maximum(size, 1e-12)
    x = slopes[..., 0]
    y = slopes[..., 1]
    xx, xy, yy = (
        np.bincount(owners.ravel(), (weight * term).ravel(), count)
        for term in (x * x, x * y, y * y)
    )
    # This is the larger eigenvalue of each robot's 2 by 2 matrix.
    return (xx + yy) / 2 + np.hypot((xx - yy) / 2, xy)
