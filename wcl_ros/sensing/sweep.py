"""One scan, placed on the map: what it hits, and what it looks through."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, bearing, heading, norm
from wcl_ros.sensing.scan import Scan

RANGE = 8.0  # metres: farther hits are too sparse, and too far off for a small error of the yaw
SURE = 0.8  # of its greatest range: a beam with no return is free this far


class Sweep(NamedTuple):
    """A scan, and where it was taken.

    Attributes:
        origin: (2,) m, the scanner's place on the map.
        yaw: rad, its robot's.
        blur, blur_angle: m and rad by which those may be off.
        live: For each beam, whether it has ever given a reading.
    """

    scan: Scan
    origin: Array
    yaw: float
    blur: float
    blur_angle: float
    live: Array

    def find_hits(self) -> Array:
        """Return each hit's x and y, how far it may be off, and how much nearer it can be seen."""
        hit = self.scan.distances < RANGE
        distances = self.scan.distances[hit]
        points = self.origin + heading(self.scan.angles[hit] + self.yaw) * distances[:, None]
        blur = self.blur + self.blur_angle * distances
        return np.column_stack([points, blur, distances - self.scan.limits[0]])

    def looks_through(self, points: Array) -> Array:
        """Tell which points are seen clear, along all the beams that may point at them."""
        scan, offset = self.scan, points - self.origin
        # Some drivers send NaN or 0 for nothing in range. A beam that never returns may be masked.
        free = np.where(np.isnan(scan.distances), np.where(self.live, np.inf, 0), scan.distances)
        free = np.minimum(free, SURE * scan.limits[1])
        free = minimum_filter1d(free, 3 + 2 * int(self.blur_angle / abs(scan.step)), mode='wrap')
        beams, apart = scan.find_beams(bearing(offset) - self.yaw), norm(offset)
        return (beams >= 0) & (apart > scan.limits[0]) & (free[beams] > apart + self.blur)


def are_clear(sweeps: list[Sweep], points: Array) -> Array:
    """Tell which points some sweep looks through."""
    clear = np.zeros(len(points), bool)
    origins = np.array([sweep.origin for sweep in sweeps])
    for sweep, near in zip(sweeps, cKDTree(points).query_ball_point(origins, RANGE), strict=True):
        if near:
            clear[near] |= sweep.looks_through(points[near])
    return clear
