"""The searches of the repair law. They improve a virtual copy of the fleet, which may jump.

Every search ends after a set number of steps, and keeps the best layout that it saw. So the fleet
comes to rest although each Delaunay flip makes the objective jump.
"""

from typing import NamedTuple

import numpy as np

from wcl_ros.arrays import Array, cap, norm
from wcl_ros.laws.repair.objective import compute_energy, compute_mass, compute_need, compute_slope
from wcl_ros.laws.repair.relocation import Relocation
from wcl_ros.work import Work
from wcl_ros.world.gaps import Gaps
from wcl_ros.world.territory import Territory

SOFT, SHARP = 14.0, 64.0  # the objective's sharpness while searching, and at the very end
MOMENTUM = 0.7
DRAG = 0.2  # of the stiffest robot's stiffness: in a mend, robots with little to gain barely move
LONGEST_STEP = 0.3  # of the gap
SPREAD_ROUNDS, FIRST_STEPS, TRIALS, TRIAL_STEPS, POLISH_STEPS = 40, 15, 16, 8, 60
FIRST_JUMPS, JUMP_DECAY = 0.06, 0.8  # the share of robots that jump in a trial: many, then few
LAST_GAIN = 0.4  # polishing steps shrink to this, so that they stop overshooting
MEND_ROUNDS, MEND_STEPS = 4, 25
PLAIN_MENDS = 2  # rounds before a mend tries a jump, which disturbs more robots
TOLERANCE = 1.06  # how far a mend may miss its target before robots from farther off are called


class Candidate(NamedTuple):
    """A layout of the virtual fleet, measured."""

    layout: Array
    gaps: Gaps

    @property
    def gap(self) -> float:
        """The largest gap, with priorities."""
        return float(compute_need(self.gaps).max())

    @property
    def soft_gap(self) -> float:
        """A smooth maximum of the gaps, which also falls when a lesser hole closes."""
        return self.gap * float(compute_mass(self.gaps, SOFT).sum()) ** (1 / SOFT)


class Search:
    """The searches of the repair law in one territory."""

    def __init__(self, territory: Territory, rng: np.random.Generator) -> None:
        self.territory, self.rng = territory, rng

    def measure(self, layout: Array) -> Work[Candidate]:
        """Return a layout with its gaps."""
        return Candidate(layout, (yield from self.territory.measure(layout)))

    def find_rough(self, candidate: Candidate) -> Work[Candidate]:
        """Return a fair layout, quickly, from any start."""
        candidate = yield from self._spread(candidate, np.ones(len(candidate.layout), bool))
        return (yield from self._relax(candidate, np.full(FIRST_STEPS, SOFT)))

    def refine(self, candidate: Candidate) -> Work[Candidate]:
        """Return the best layout found near a fair one."""
        for attempt in range(TRIALS):
            jumps = max(1, round(FIRST_JUMPS * JUMP_DECAY**attempt * len(candidate.layout)))
            other = yield from self._perturb(candidate, jumps)
            other = yield from self._relax(other, np.full(TRIAL_STEPS, SOFT))
            candidate = min(candidate, other, key=lambda t: t.soft_gap)
        return (
            yield from self._relax(candidate, np.geomspace(SOFT, SHARP, POLISH_STEPS), polish=True)
        )

    def mend(self, candidate: Candidate, newcomers: Array, target: float) -> Work[Candidate]:
        """Bring the gap down to the target, moving only the robots around the holes beyond it."""
        free = newcomers.copy()
        if newcomers.any():
            candidate = yield from self._spread(candidate, newcomers)
            candidate = yield from self._relax(candidate, np.full(FIRST_STEPS, SOFT), free=free)
        best, sharpness = candidate, np.geomspace(SOFT, SHARP, MEND_STEPS)
        for attempt in range(MEND_ROUNDS):
            if best.gap <= target * (TOLERANCE if attempt else 1):
                break
            candidate = (
                best if attempt < PLAIN_MENDS else (yield from self._perturb(best, 1, nearby=True))
            )
            candidate = yield from self._relax(candidate, sharpness, True, free, target)
            best = min(best, candidate, key=lambda t: t.gap)
        return best

    def _spread(self, candidate: Candidate, movable: Array) -> Work[Candidate]:
        for _ in range(SPREAD_ROUNDS):
            layout = Relocation(self.territory, *candidate).jump_greedily(movable)
            if np.array_equal(layout, candidate.layout):
                break
            candidate = yield from self.measure(layout)
        return candidate

    def _perturb(self, candidate: Candidate, jumps: int, nearby: bool = False) -> Work[Candidate]:
        energy = compute_energy(candidate.gaps, SOFT, self.rng)
        return self.measure(
            Relocation(self.territory, *candidate).jump_on_trial(energy, jumps, nearby, self.rng)
        )

    def _relax(
        self,
        candidate: Candidate,
        schedule: Array,
        polish: bool = False,
        free: Array | None = None,
        target: float | None = None,
    ) -> Work[Candidate]:
        """Descend the objective, with a step for each sharpness in the schedule.

        To `polish` is to shorten the steps, and to judge layouts by the gap and not the soft gap.
        Only the robots that are `free` move; those around a gap beyond the `target` are freed.
        """
        best, velocity = candidate, np.zeros_like(candidate.layout)
        gains = np.linspace(1, LAST_GAIN if polish else 1, len(schedule))
        for sharpness, gain in zip(schedule, gains, strict=True):
            drag = 0 if target is None else DRAG
            step = MOMENTUM * velocity + gain * self._find_step(candidate.gaps, sharpness, drag)
            if free is not None:
                if target is not None:
                    free[candidate.gaps.owners[compute_need(candidate.gaps) > target]] = True
                step[~free] = 0
            layout = self.territory.slide(candidate.layout, cap(step, LONGEST_STEP * candidate.gap))
            velocity = layout - candidate.layout
            candidate = yield from self.measure(layout)
            best = min(best, candidate, key=lambda t: t.gap if polish else t.soft_gap)
            if target is not None and best.gap <= target:
                break
        return best

    def _find_step(self, gaps: Gaps, sharpness: float, drag: float) -> Array:
        """Return the descent step. Dividing by the stiffness lets all robots work at once."""
        slope = compute_slope(gaps, compute_energy(gaps, sharpness, self.rng), sharpness)
        stiffness = slope.stiffness + drag * slope.stiffness.max()
        # A robot that bounds no gap has no stiffness, yet may feel a pull.
        least = norm(slope.gradient) / gaps.radius.max() + 1e-300
        return -slope.gradient / np.maximum(stiffness, least)[:, None]
