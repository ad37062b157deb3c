"""Which directions of a scanner can be believed.

A beam with no return may mean open space, or a scanner that is blind that way. The map tells which:
a scanner that sees returns the walls that the map foretells. So each scanner's circle is cut into
sectors, and each sector keeps the log odds that it sees.

This is the beam model of Thrun, Burgard and Fox (Probabilistic Robotics, 6.3), reduced to its
outcomes. Each scan adds the log of a likelihood ratio to a sector's odds, as in Wald's sequential
test:

    The sector                      Chance if it sees     Chance if it is blind
    returns what is foretold        1 - MISSES_PROVEN     CHANCE_HIT
    misses a proven wall            MISSES_PROVEN         1 - CHANCE_HIT
    misses any other wall           MISSES_UNPROVEN       1 - CHANCE_HIT

A wall is *proven* once some scanner has returned it from as far; any other may be glass. Beams that
end on the robot itself count as missing a proven wall. Something unmapped before the wall, or
nothing where nothing is foretold, fits both cases and adds nothing.

Above `SURE_ODDS` a sector is *watched*: where it returns nothing, the floor is taken to be clear.
Three rules stand beside the test:

- A scanner with no wall in range is believed unless there is evidence against it (`find_watched`).
- So is one whose robot has turned all round in search of a wall (`acquit`).
- A sector in which a standing thing gives way to silence must prove itself anew (`doubt_vanished`).

The same test, on each scan as a whole, tells whether a scanner is where its pose and its mount say.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.fleet import Table, column
from wcl_ros.sensing import sectors
from wcl_ros.sensing.assumptions import SAME_SURFACE
from wcl_ros.sensing.sweep import LONGEST_RANGE, Sweeps
from wcl_ros.sensing.walls import Forecast

MISSES_PROVEN = 0.1  # A sector that sees misses a proven wall with this probability.
MISSES_UNPROVEN = 0.5  # It misses any other wall with this probability.
# A blind sector seems to hit a wall with this probability. It is also the error rate of the test.
CHANCE_HIT = 0.01
# Above these log odds a sector is known to see, and below their negative it is known to be blind.
SURE_ODDS = -math.log(CHANCE_HIT)


class Outcomes(NamedTuple):
    """What m scans show in each sector, as (m, `SECTORS`) masks.

    A covered sector is exactly one of expected, short, through, obstructed and silent.

    Attributes:
        covered: The sector has beams.
        expected: One of them ends on a wall, or on a robot of the fleet.
        short: They end on something else, and not surely beyond a wall.
        through: They end beyond a wall, on nothing that is known.
        obstructed: They end on the robot, or on something that moves with it.
        silent: None returns.
        on_wall: It is expected, and a beam ends on the very wall that is foretold.
        confirmed: It is `on_wall`, or expected within the sweep's reach. Only this raises its odds.
            Some filters mask a beam by writing a range near the greatest, which may end on a wall
            by chance. So beyond the reach, only the foretold wall counts.
    """

    covered: Array
    expected: Array
    short: Array
    through: Array
    obstructed: Array
    silent: Array
    on_wall: Array
    confirmed: Array

    @classmethod
    def of(cls, sweeps: Sweeps, forecast: Forecast, real: Array, known: Array) -> 'Outcomes':
        """Return the outcomes of sweeps, given two masks of their hits.

        A `real` hit is no noise, and does not move with the robot. A `known` one is on a wall, or
        on a robot of the fleet.
        """
        covered = sweeps.mark(sweeps.slots)
        expected = sweeps.mark(sweeps.hit_slots[known & real])

        nearest_unknown = sweeps.find_least(real & ~known, sweeps.ranges)
        # A return from beyond the longest range is no hit, but its sector is not silent.
        far = np.isfinite(sweeps.distances) & (sweeps.distances >= LONGEST_RANGE)
        unexpected = (np.isfinite(nearest_unknown) | sweeps.mark(sweeps.slots[far])) & ~expected
        # A scanner within its blur of a wall may really be on either side of that wall.
        clear_of_walls = forecast.nearest > sweeps.blur[:, None]
        through = unexpected & (nearest_unknown > forecast.farthest) & clear_of_walls

        empty = covered & ~expected & ~unexpected
        obstructed = empty & sweeps.mark(sweeps.slots[sweeps.obstructed])

        foretold_ranges = forecast.nearest.take(sweeps.hit_slots)
        as_foretold = abs(sweeps.ranges - foretold_ranges) < SAME_SURFACE
        on_wall = expected & sweeps.mark(sweeps.hit_slots[real & as_foretold])
        within_reach = sweeps.ranges < sweeps.reach[sweeps.owners]
        return cls(
            covered=covered,
            expected=expected,
            short=unexpected & ~through,
            through=through,
            obstructed=obstructed,
            silent=empty & ~obstructed,
            on_wall=on_wall,
            confirmed=on_wall | sweeps.mark(sweeps.hit_slots[known & real & within_reach]),
        )

    @property
    def fit_the_map(self) -> Array:
        """Which scans, as a whole, are where their poses and their mounts say.

        Unmapped things only shorten beams, and walls that are not there only lengthen them. A scan
        in the wrong place does both. So each short sector is paired with one that sees through a
        wall, and a scan fits unless the sectors in such pairs outnumber the expected ones.
        """
        pairs = np.minimum(self.short.sum(axis=1), self.through.sum(axis=1))
        return 2 * pairs <= self.expected.sum(axis=1)


def weigh(odds: Array, passed: Array, missed: Array) -> Array:
    """Return the log odds after one step of the test, given which `passed` and which `missed`."""
    odds = odds + passed * math.log((1 - MISSES_PROVEN) / CHANCE_HIT)
    odds = odds + missed * math.log(MISSES_PROVEN / (1 - CHANCE_HIT))
    # The odds stop at twice what it takes to be sure, so that a change shows within a few scans.
    return odds.clip(-2 * SURE_ODDS, 2 * SURE_ODDS)


@dataclass(eq=False)
class Directions(Table):
    """The evidence on the sectors, with a row for each scanner.

    Attributes:
        odds: (m, `SECTORS`) the log odds that each sees.
        missed_patch: (m, `SECTORS`) the patch of proven wall that each last missed while it was
            watched, or -1.
        on_still_things: (m, `SECTORS`) which last ended on a wall, a robot or a still thing.
        fit_odds: (m,) the log odds that its scans are in the right place.
    """

    odds: Array = column(0.0, sectors.SECTORS)
    missed_patch: Array = column(-1, sectors.SECTORS)
    on_still_things: Array = column(False, sectors.SECTORS)
    fit_odds: Array = column(0.0)

    def find_watched(self, forecast: Forecast) -> Array:
        """Tell which sectors are known to see.

        With no wall in range a scanner has nothing to show that on. Then each sector counts that
        has no evidence against it.
        """
        anything_to_see = forecast.in_range.any(axis=1, keepdims=True)
        return np.where(anything_to_see, self.odds > SURE_ODDS, self.odds >= 0)

    def weigh_fit(self, outcomes: Outcomes) -> Array:
        """Take in scans as wholes, and tell which scanners are misplaced."""
        fits = outcomes.fit_the_map
        self.fit_odds = weigh(self.fit_odds, fits, ~fits)
        return self.fit_odds < -SURE_ODDS

    def weigh_sectors(self, outcomes: Outcomes, forecast: Forecast, way: Array) -> Array:
        """Take in scans, each made `way` metres after the last. Return the patches that have gone.

        A patch is a short piece of wall (`walls`). If a sector misses a proven one until it is no
        longer watched, and is later watched again, the fault is taken to have been in that patch.
        """
        was_seeing = self.odds > SURE_ODDS
        missed = outcomes.through | (outcomes.silent & forecast.in_range)
        missed_proven = missed & forecast.proven
        self._weigh_unproven(missed & ~forecast.proven, forecast, way)
        self.odds = weigh(self.odds, outcomes.confirmed, missed_proven | outcomes.obstructed)

        failing = was_seeing & missed_proven
        self.missed_patch[failing] = forecast.patches[failing]
        sees_now = outcomes.expected & (self.odds > SURE_ODDS)
        recovered = sees_now & ~was_seeing
        gone = self.missed_patch[recovered & (self.missed_patch >= 0)]
        self.missed_patch[sees_now] = -1
        return gone

    def doubt_vanished(self, outcomes: Outcomes, blur_angle: Array) -> None:
        """Stop believing the sectors in which something stood, and that are suddenly silent.

        They may just have gone blind, so their odds fall to even. Only the edge of a thing may slip
        out of a sector between two scans, so an arc no wider than two edges is excused.
        """
        vanished = self.on_still_things & outcomes.silent
        edge_sectors = 1 + (blur_angle / (2 * np.pi) * sectors.SECTORS).astype(int)
        for row in np.flatnonzero(vanished.sum(axis=1) > 2 * edge_sectors):
            cores = sectors.narrow(vanished[row], edge_sectors[row])
            wide_arcs = sectors.widen(cores, edge_sectors[row])
            self.odds[row, wide_arcs] = np.minimum(self.odds[row, wide_arcs], 0)

    def acquit(self, turned_round: Array) -> None:
        """Believe the sectors with no evidence against them, on the scanners that `turned_round`.

        A whole turn has found no wall to test those sectors on, so waiting longer would not help.
        This is done once for each turn. After it, the evidence counts as usual.
        """
        self.odds[turned_round[:, None] & (self.odds >= 0)] = 2 * SURE_ODDS

    def _weigh_unproven(self, missed: Array, forecast: Forecast, way: Array) -> None:
        """Lower the odds of the sectors that have `missed` a wall that is not proven."""
        # Against a sector that is known to see, a miss counts only as far as the scanner has moved:
        # to stare at what may be glass is no new evidence. A far wall does not count at all, since
        # it may be too dark for its distance.
        novelty = np.minimum(way / SAME_SURFACE, 1)[:, None]
        weight = np.where(self.odds > SURE_ODDS, novelty * forecast.near, 1)
        evidence = weight * math.log(MISSES_UNPROVEN / (1 - CHANCE_HIT)) * missed
        # Such misses alone never show that a sector is blind.
        lowest = np.minimum(self.odds, -SURE_ODDS)
        self.odds = np.maximum(self.odds + evidence, lowest)
