"""The gradient flow of the smallest eigenvalue, in one territory.

The gradient is taken ahead of each robot, at its *lead*, as in Nesterov's momentum. The lead moves
along the gradient, and the robot follows the lead. So a robot drives with a running mean of its
gradient, and does not chase a mode that hops from hole to hole. The gradient depends on the leads
alone, so neither noise nor delay in the robots' positions enters it.

Those positions act on the flow only through the *leash*, a set distance. A lead that is a leash
ahead of its robot waits, and the annealing runs slower while leashes are taut.

Towards the end, the leads *park*: they go on moving, but keep out of the places in which a robot
may not rest, such as doors.

Times and gains are in the units of `gains.py`. The unit of time is not the second, but what a robot
at full speed takes to drive one spacing.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from wcl_ros.arrays import Array, cap, dot, norm
from wcl_ros.coverage.gaps import estimate_gaps, measure_gaps
from wcl_ros.coverage.mesh import Mesher
from wcl_ros.laws.mode import Mode
from wcl_ros.laws.spectral.annealing import Annealing, Phase
from wcl_ros.laws.spectral.gains import Gains
from wcl_ros.laws.spectral.laplacian import Factorize, Laplacian, Slope, make_mesher
from wcl_ros.laws.spectral.pursuit import Pursuit
from wcl_ros.resting.parking import ALLOWED_SHORTFALL_M, Parking
from wcl_ros.work import OVERHEAD, Work

# A step lasts at most so many units of time, since a longer one would overshoot. If a robot can
# drive more spacings than this in a tick, the flow's clock falls behind instead.
LONGEST_STEP = 0.012
HELD_SHARE = 0.3  # A lead that makes less than this share of its step is held back.
# A lead is at a bad hole if its gaps hold more energy than this share of the largest
# `Slope.load`.
HEAVY_LOAD = 0.3


class Flow:
    """Moves the leads up the gradient, and the robots after them.

    Attributes:
        layout: (n, 2) m, the leads.
    """

    def __init__(
        self,
        parking: Parking,
        layout: Array,
        gains: Gains,
        annealing: Annealing,
        factorize: Factorize,
    ) -> None:
        self.layout = layout
        self._parking = parking
        self._territory = parking.territory
        self._gains = gains
        self._annealing = annealing
        self._factorize = factorize
        self._spacing = self._territory.covered.spacing(len(layout))
        self._pursuit = Pursuit(self._territory)
        self._laplacian: Laplacian | None = None
        self._lead_velocity = np.zeros_like(layout)  # It is in metres per unit of time.
        self._time_held = np.zeros(len(layout))
        self._is_parking = False

    @property
    def ended(self) -> bool:
        """Whether the flow has finished cooling. The leads then move no more."""
        return self._annealing.phase is Phase.ENDED

    def steer(self, positions: Array, drive: float) -> Array:
        """Take a step, and return the robots' velocities as fractions of the speed limit.

        Args:
            positions: (n, 2) m, where the robots are.
            drive: The metres that a robot at full speed has driven since the last call. This is
                the flow's clock.
        """
        if drive and not self.ended:
            time = min(drive / self._spacing, LONGEST_STEP)
            self._step(time, positions)
        lag_m = self._annealing.blend(self._gains.lag) * self._spacing
        return self._pursuit.steer(positions, self.layout, lag_m, drive)

    def run(self) -> Work[Array]:
        """Return where the flow ends, for a virtual fleet that keeps up with its leads."""
        while not self.ended:
            self._step(LONGEST_STEP, self.layout)
            mesh_points = len(self.layout) + len(self._mesher.vertices)
            yield OVERHEAD + mesh_points // 2  # This is the cost of the step.
        return self.layout

    def find_mode(self) -> Mode:
        """Return the mode at the leads, with the weights of the present phase."""
        laplacian = self._laplacian or self._make_laplacian()
        return laplacian.find_mode(laplacian.find_slope(self.layout, self._annealing.weighting))

    @cached_property
    def _mesher(self) -> Mesher:
        return make_mesher(self._territory.covered, len(self.layout))

    def _step(self, time: float, positions: Array) -> None:
        """Move the leads along the gradient for a time."""
        schedule = self._gains.schedule
        annealing = self._annealing
        if annealing.cooled > schedule.parking_from and not self._is_parking:
            self._begin_parking()

        laplacian = self._update_laplacian()
        slope = laplacian.find_slope(self.layout, annealing.weighting)
        velocity = self._accelerate(time, slope)
        tautness, waiting = self._check_leashes(positions, velocity)
        held = self._move_leads(time, velocity, waiting)

        if self._is_parking and annealing.cooled < schedule.passing_until:
            self._pass_forbidden_places(time, held, laplacian, slope)
        annealing.advance(time, slope.mean_gap, traffic=float(np.mean(tautness**2)))

    def _accelerate(self, time: float, slope: Slope) -> Array:
        """Return the leads' new velocities: a running mean of what the gradient asks for."""
        gains = self._gains
        wanted = self._annealing.blend(gains.rate) * slope.newton_step
        kept_share = np.exp(-time / gains.momentum)
        velocity = kept_share * self._lead_velocity + (1 - kept_share) * wanted
        return cap(velocity, gains.lead_speed * self._spacing)

    def _check_leashes(self, positions: Array, velocity: Array) -> tuple[Array, Array]:
        """Return how taut each leash is, from 0 to 1, and which leads wait for their robots."""
        ahead = self.layout - positions
        leash_m = self._gains.leash * self._spacing
        tautness = np.minimum(norm(ahead) / leash_m, 1)
        pulling_away = dot(ahead, velocity) > 0
        return tautness, (tautness == 1) & pulling_away

    def _move_leads(self, time: float, velocity: Array, waiting: Array) -> Array:
        """Move the leads that do not wait. Return which were held back by a wall or a rule."""
        steps = np.where(waiting[:, None], 0, time * velocity)
        slide = self._parking.slide if self._is_parking else self._territory.slide
        moves = slide(self.layout, steps) - self.layout
        self.layout = self.layout + moves
        # A lead loses the momentum that a wall takes, but keeps its momentum while it waits.
        self._lead_velocity = np.where(waiting[:, None], velocity, moves / time)
        return norm(moves) < HELD_SHARE * norm(steps)

    def _begin_parking(self) -> None:
        """Move each lead that breaks a rule for resting to the nearest place that breaks none.

        Leads end at the very edge of what is allowed, and robots stop a little short of their
        leads. So leads keep the rules for a larger robot. If not all can, the rules are eased.
        """
        stricter = replace(self._parking, radius=self._parking.radius + ALLOWED_SHORTFALL_M)
        none_fixed = np.zeros(len(self.layout), bool)
        self._parking, self.layout = stricter.ease(self.layout, none_fixed)
        self._is_parking = True

    def _update_laplacian(self) -> Laplacian:
        """Return the Laplacian, on a new mesh if a lead has drifted too far from the last."""
        drift_m = self._annealing.blend(self._gains.drift) * self._spacing
        if self._laplacian is None or norm(self.layout - self._laplacian.layout).max() > drift_m:
            self._laplacian = self._make_laplacian()
        return self._laplacian

    def _make_laplacian(self) -> Laplacian:
        # A rough estimate of the gaps will do until the leads look for their last places.
        measure = measure_gaps if self._is_parking else estimate_gaps
        gaps = measure(self._mesher.triangulate(self.layout))
        return Laplacian(gaps, self._factorize)

    def _pass_forbidden_places(
        self, time: float, held: Array, laplacian: Laplacian, slope: Slope
    ) -> None:
        """Let a lead hop over a door or a zone, if a hole keeps pulling it against that place.

        A robot may drive through a place in which it may not rest, but a lead cannot slide there.
        """
        at_a_bad_hole = slope.load > HEAVY_LOAD * slope.load.max()
        strained = held & slope.one_sided & at_a_bad_hole
        # The count runs down while a lead is not strained, so a short break does not reset it.
        self._time_held = np.maximum(self._time_held + np.where(strained, time, -time), 0)
        for robot in np.flatnonzero(self._time_held > self._gains.passing_wait):
            self._time_held[robot] = 0
            peak = laplacian.find_heaviest_peak(int(robot), slope.energy)
            self.layout[robot] = self._parking.find_next_place(self.layout, int(robot), peak)
