"""Notices returns that stay the same while their robot moves, whatever their stamps and noise.

A sector is suspected if its range stays the same while the range that the map foretells changes. A
scanner is frozen if it has such sectors, and nearly all its others repeat too. That is sure once it
has lasted through a turn.
"""

from dataclasses import dataclass

import numpy as np

from wcl_ros.arrays import Array, wrap
from wcl_ros.fleet import Table, column
from wcl_ros.sensing import sectors
from wcl_ros.sensing.assumptions import LARGEST_YAW_CORRECTION, LEAST_MOVE, SAME_PLACE
from wcl_ros.sensing.beam_model import MISSES_PROVEN
from wcl_ros.sensing.ghosts import THIN
from wcl_ros.sensing.sweep import Sweeps


@dataclass(eq=False)
class Repetitions(Table):
    """Compares each sector with the last scan in which it said anything new, for each scanner.

    Attributes:
        ranges, foretold: (m, `SECTORS`) m to the return of that scan, and to the wall then.
        way: (m, `SECTORS`) m that the scanner was told to move since.
        suspected: (m, `SECTORS`) whether the return has stayed though the wall should have moved.
            A featureless corridor or a corrected pose can do that too, so only a turn settles it.
        frozen: (m,) whether some sectors are suspected, and nearly all are repeated.
        yaw: (m,) rad, when that began.
        surely_frozen: (m,) whether the scanner has turned since.
    """

    ranges: Array = column(np.nan, sectors.SECTORS)
    foretold: Array = column(np.nan, sectors.SECTORS)
    way: Array = column(0.0, sectors.SECTORS)
    suspected: Array = column(False, sectors.SECTORS)
    frozen: Array = column(False)
    yaw: Array = column(0.0)
    surely_frozen: Array = column(False)

    def update(self, sweeps: Sweeps, foretold: Array, way: Array) -> None:
        """Take in sweeps and the ranges of their walls, each `way` metres after the last."""
        # The farthest return of a sector is the one that speckle does not change.
        all_hits = np.ones(len(sweeps.ranges), bool)
        ranges = -sweeps.find_least(all_hits, -sweeps.ranges)
        returned = np.isfinite(ranges) | np.isfinite(self.ranges)
        same = _are_within(ranges, self.ranges, THIN)
        self.ranges[~same] = ranges[~same]
        self.foretold[~same] = foretold[~same]
        self.way = (self.way + way[:, None]) * same

        wall_moved = np.isfinite(self.foretold) & ~_are_within(foretold, self.foretold, SAME_PLACE)
        # Narrowing and widening again drops the arcs that are only a few sectors wide.
        overdue = sectors.narrow(wall_moved & (self.way > SAME_PLACE), sectors.WIDEST_POST)
        self.suspected = (same & self.suspected) | sectors.widen(overdue, sectors.WIDEST_POST)

        # A sound scanner also repeats most ranges from one scan to the next, so a return is stale
        # only once it has stayed over some way. A scan is repeated if a smaller share of its
        # returns is fresh than the share that a sound scanner gets wrong.
        stale = self.way > LEAST_MOVE
        fresh_returns = (returned & ~stale).sum(axis=1)
        repeated = fresh_returns < MISSES_PROVEN * returned.sum(axis=1)
        self.yaw = np.where(self.frozen, self.yaw, sweeps.yaw)
        self.frozen = repeated & self.suspected.any(axis=1)
        turned = abs(wrap(sweeps.yaw - self.yaw)) > LARGEST_YAW_CORRECTION
        self.surely_frozen = self.frozen & (self.surely_frozen | turned)


def _are_within(ranges: Array, others: Array, metres: float) -> Array:
    """Tell which ranges are finite, and near to the others."""
    return (ranges < others + metres) & (others < ranges + metres)
