"""Returns that are of nothing on the floor: noise, and what moves with the robot."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from wcl_ros.arrays import Array, bearing, norm
from wcl_ros.fleet import Table, column
from wcl_ros.sensing import sectors
from wcl_ros.sensing.assumptions import MEMORY_TIME, SAME_PLACE
from wcl_ros.sensing.motion_model import DRIFT
from wcl_ros.sensing.sweep import Sweeps
from wcl_ros.sensing.walls import NEAR_WALL

# Anything that walks is wider than this many metres. A range's noise is less, so two ranges that
# differ by less are also taken to be the same.
THIN = 0.05
# A thin hit is real if at least half of this many earlier scans had a hit in its place. Noise
# hardly ever recurs so.
RECENT_SCANS = 4


def sift_speckle(
    sweeps: Sweeps, known: Array, recent: Sequence[deque[Array]]
) -> tuple[Array, Array]:
    """Tell which hits are thin, and which of those are noise. Add to each scanner's `recent`.

    A thin thing lasts in one place on the map, and noise does not. Far walls look thin, since the
    beams have spread, and need no test.
    """
    thin = _find_thin(sweeps) & (~known | (sweeps.ranges < NEAR_WALL))
    tested = sweeps.points[thin]
    tolerance = THIN + DRIFT * sweeps.ranges[thin]
    recurrences = np.zeros(len(tested), int)
    for own, earlier in zip(sweeps.split(thin), recent, strict=True):
        if own.start < own.stop:
            for points in filter(len, earlier):
                recurrences[own] += cdist(points, tested[own]).min(axis=0) < tolerance[own]
    noise = thin.copy()
    noise[thin] = recurrences < RECENT_SCANS / 2
    kept = thin | ~known
    kept_points = sweeps.points[kept]
    for own, earlier in zip(sweeps.split(kept), recent, strict=True):
        earlier.append(kept_points[own])
    return thin, noise


def _find_thin(sweeps: Sweeps) -> Array:
    """Tell which hits are in a run of neighbours that is narrower than `THIN`."""
    spacing = sweeps.step[sweeps.owners] * sweeps.ranges
    starts_run = np.ones(len(spacing), bool)
    starts_run[1:] = norm(np.diff(sweeps.points, axis=0)) > SAME_PLACE + spacing[1:]
    starts_run[1:] |= np.diff(sweeps.owners) > 0
    run = np.cumsum(starts_run)
    # A run of k hits is taken as k - 1/2 spacings wide: a little more than from first to last.
    return (np.bincount(run)[run] - 1 / 2) * spacing < THIN


@dataclass(eq=False)
class Attachments(Table):
    """The returns that keep their place on the robot and lose it on the map, for each scanner.

    Those are a part of the robot, its load, or dirt on the scanner's window.

    Attributes:
        steady_range: (m, `SECTORS`) m, to a return that has kept its range.
        first_point: (m, `SECTORS`, 2) m, where on the map that was at first.
        attached_range: (m, `SECTORS`) m, to a return that has moved with the robot.
        attached_at: (m, `SECTORS`) s, when that was last seen.
    """

    steady_range: Array = column(np.nan, sectors.SECTORS)
    first_point: Array = column(np.nan, sectors.SECTORS, 2)
    attached_range: Array = column(np.nan, sectors.SECTORS)
    attached_at: Array = column(-np.inf, sectors.SECTORS)

    def find(self, now: float, sweeps: Sweeps, known: Array) -> Array:
        """Tell which hits move with their robots. Those that are `known` teach nothing."""
        self._learn(now, sweeps, np.flatnonzero(~known))
        slots = sweeps.hit_slots
        remembered = self.attached_at > now - MEMORY_TIME
        if not remembered.any():
            return np.zeros(len(slots), bool)
        ranges = np.where(remembered, self.attached_range, np.nan)
        attached = abs(sweeps.ranges - ranges.take(slots)) < THIN
        self.attached_at.put(slots[attached], now)
        # The beams shift from scan to scan, so an edge may fall into the next sector.
        for side in (-1, 1):
            attached |= abs(sweeps.ranges - np.roll(ranges, side, axis=1).take(slots)) < THIN
        return attached

    def _learn(self, now: float, sweeps: Sweeps, hits: Array) -> None:
        """Follow the nearest of some hits in each sector, and note those that are carried along."""
        ranges = np.full(self.steady_range.shape, np.nan)
        points = np.full(self.first_point.shape, np.nan)
        hits = hits[np.argsort(sweeps.ranges[hits])]
        slots, nearest = np.unique(sweeps.hit_slots[hits], return_index=True)
        ranges.put(slots, sweeps.ranges[hits[nearest]])
        points.reshape(-1, 2)[slots] = sweeps.points[hits[nearest]]

        steady = abs(ranges - self.steady_range) < THIN
        tolerance = SAME_PLACE + DRIFT * ranges
        # The first point and the present one may each be off by the tolerance.
        carried = steady & (norm(points - self.first_point) > 2 * tolerance)
        # A long thing that the robot passes also keeps its range, but is still where it was. So a
        # return is attached only if the scan covers its first point, and has no hit there now.
        for row in np.flatnonzero(carried.any(axis=1)).tolist():
            sector = np.flatnonzero(carried[row])
            first = self.first_point[row, sector]
            angles = bearing(first - sweeps.origin[row]) - sweeps.yaw[row]
            in_view = sweeps.scans[row].find_beams(angles) >= 0
            apart = cdist(sweeps.points[sweeps.owners == row], first).min(axis=0)
            vacated = in_view & (apart > tolerance[row, sector])
            sector = sector[vacated]
            self.attached_range[row, sector] = ranges[row, sector]
            self.attached_at[row, sector] = now
        anew = ~steady | carried
        self.steady_range[anew] = ranges[anew]
        self.first_point[anew] = points[anew]
