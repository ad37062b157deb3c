"""The repair law. It improves a virtual copy of the fleet, which may jump; the robots follow.

Every search ends after a set number of steps, and keeps the best layout that it saw. So the fleet
comes to rest although each Delaunay flip makes the objective jump.
"""

from typing import NamedTuple

import numpy as np

from wcl_ros.arrays import Array, cap, norm
from wcl_ros.control.objective import compute_energy, compute_mass, compute_need, compute_slope
from wcl_ros.control.relocation import Market
from wcl_ros.control.territory import Territory, Work
from wcl_ros.world.gaps import Gaps

SOFT, SHARP = 14.0, 64.0  # the objective's sharpness while searching, and at the very end
MOMENTUM = 0.7
DRAG = 0.2  # of the stiffest robot's stiffness: in a mend, robots with little to gain barely move
LONGEST_STEP = 0.3  # of the gap
SPREAD_ROUNDS, FIRST_STEPS, GAMBLES, GAMBLE_STEPS, POLISH_STEPS = 40, 15, 16, 8, 60
MEND_ROUNDS, MEND_STEPS = 4, 25
TOLERANCE = 1.06  # how far a mend may miss its target before robots from farther off are called


class Trial(NamedTuple):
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


class Repair:
    """The searches of the repair law in one territory."""

    def __init__(self, territory: Territory, rng: np.random.Generator) -> None:
        self.territory, self.rng = territory, rng

    def measure(self, layout: Array) -> Work[Trial]:
        """Return the trial of a layout."""
        return Trial(layout, (yield from self.territory.measure(layout)))

    def sketch(self, trial: Trial) -> Work[Trial]:
        """Return a fair layout, quickly, from any start."""
        trial = yield from self._spread(trial, np.ones(len(trial.layout), bool))
        return (yield from self._relax(trial, np.full(FIRST_STEPS, SOFT)))

    def refine(self, trial: Trial) -> Work[Trial]:
        """Return the best layout found near a fair one."""
        for attempt in range(GAMBLES):
            jumps = max(1, round(0.06 * 0.8**attempt * len(trial.layout)))
            other = yield from self._gamble(trial, jumps)
            other = yield from self._relax(other, np.full(GAMBLE_STEPS, SOFT))
            trial = min(trial, other, key=lambda t: t.soft_gap)
        return (yield from self._relax(trial, np.geomspace(SOFT, SHARP, POLISH_STEPS), polish=True))

    def mend(self, trial: Trial, newcomers: Array, target: float) -> Work[Trial]:
        """Bring the gap down to the target, moving only the robots around the holes beyond it."""
        awake = newcomers.copy()
        if newcomers.any():
            trial = yield from self._spread(trial, newcomers)
            trial = yield from self._relax(trial, np.full(FIRST_STEPS, SOFT), awake=awake)
        best, sharpness = trial, np.geomspace(SOFT, SHARP, MEND_STEPS)
        for attempt in range(MEND_ROUNDS):
            if best.gap <= target * (TOLERANCE if attempt else 1):
                break
            trial = best if attempt < 2 else (yield from self._gamble(best, 1, nearby=True))
            trial = yield from self._relax(trial, sharpness, True, awake, target)
            best = min(best, trial, key=lambda t: t.gap)
        return best

    def _spread(self, trial: Trial, movable: Array) -> Work[Trial]:
        for _ in range(SPREAD_ROUNDS):
            layout = Market(self.territory, *trial).take_bargains(movable)
            if np.array_equal(layout, trial.layout):
                break
            trial = yield from self.measure(layout)
        return trial

    def _gamble(self, trial: Trial, jumps: int, nearby: bool = False) -> Work[Trial]:
        energy = compute_energy(trial.gaps, SOFT, self.rng)
        return self.measure(Market(self.territory, *trial).gamble(energy, jumps, nearby, self.rng))

    def _relax(
        self,
        trial: Trial,
        schedule: Array,
        polish: bool = False,
        awake: Array | None = None,
        target: float | None = None,
    ) -> Work[Trial]:
        """Descend the objective, with a step for each sharpness in the schedule.

        To `polish` is to shorten the steps, and to judge layouts by the gap and not the soft gap.
        Only the robots that are `awake` move; those around a gap beyond the `target` wake up.
        """
        best, velocity = trial, np.zeros_like(trial.layout)
        gains = np.linspace(1, 0.4 if polish else 1, len(schedule))
        for sharpness, gain in zip(schedule, gains, strict=True):
            drag = 0 if target is None else DRAG
            step = MOMENTUM * velocity + gain * self._find_step(trial.gaps, sharpness, drag)
            if awake is not None:
                if target is not None:
                    awake[trial.gaps.owners[compute_need(trial.gaps) > target]] = True
                step[~awake] = 0
            layout = self.territory.slide(trial.layout, cap(step, LONGEST_STEP * trial.gap))
            velocity = layout - trial.layout
            trial = yield from self.measure(layout)
            best = min(best, trial, key=lambda t: t.gap if polish else t.soft_gap)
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
