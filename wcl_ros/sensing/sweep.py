"""Scans placed on the map: what they hit, and what they look through.

A `Scan` is in its robot's frame. Placed on the map by that robot's pose, it is a *sweep*. Since the
pose is not exact, each sweep has a *blur*: the metres and radians by which it may be misplaced.
Its *reach* is the distance within which its scanner is relied on to return what it meets.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.ndimage import minimum_filter1d

from wcl_ros.arrays import Array, bearing, heading, norm, rotate
from wcl_ros.sensing import sectors
from wcl_ros.sensing.assumptions import RANGE_ERROR, SAME_PLACE, TURN_RADIUS
from wcl_ros.sensing.motion_model import DRIFT
from wcl_ros.sensing.scan import Scan, read_ranges

# A return from beyond this many metres is no hit. Such returns are too sparse, and a small error of
# yaw puts them far off.
LONGEST_RANGE = 8.0
SURE_SHARE = 0.8  # Within this share of its greatest range, a scanner returns what it meets.


class Carriers(NamedTuple):
    """The robot of each of m scans, at the time of that scan.

    Attributes:
        centre: (m, 2) m, on the map.
        yaw: (m,) rad.
        speed, turn_rate: (m,) m/s and rad/s, as it was told.
        radius, margin: (m,) m.
    """

    centre: Array
    yaw: Array
    speed: Array
    turn_rate: Array
    radius: Array
    margin: Array


class Sweep(NamedTuple):
    """One of the `Sweeps`, with the same meanings."""

    scan: Scan
    origin: Array
    yaw: float
    blur: float
    blur_angle: float
    reach: float
    distances: Array
    obstructed: Array

    def looks_through(self, points: Array, watched: Array) -> Array:
        """Tell which points are seen clear, along all the beams that may point at them.

        A beam that returns shows the floor clear up to its end, in any sector. One with no return
        does so only in the `watched` sectors. Neither does beyond the reach.
        """
        scan = self.scan
        returned = np.isfinite(self.distances)
        believed = returned | watched[sectors.to_sector(scan.angles)]
        # These are the metres that are free along each beam, and along its neighbours in the blur.
        free = np.minimum(self.distances, self.reach)
        free[self.obstructed | ~believed] = 0
        to_each_side = 1 + int(self.blur_angle / abs(scan.step))
        free = minimum_filter1d(free, 2 * to_each_side + 1, mode='wrap')

        offset = points - self.origin
        apart = norm(offset)
        beams = scan.find_beams(bearing(offset) - self.yaw)
        # A thing within the least range may give no return, so there only a return clears it.
        would_show = (apart > scan.limits[0]) | returned[beams]
        return (beams >= 0) & would_show & (free[beams] > apart + self.blur)


class Sweeps:
    """The m scans of a tick, with their k beams end to end, and the h hits among those.

    A *hit* is a beam that returns from outside the robot, and from within `LONGEST_RANGE`. A *slot*
    is one sector of one scan, as an index into a flattened array of (m, `SECTORS`).

    Attributes:
        origin: (m, 2) m, the places of the scanners on the map.
        yaw: (m,) rad, of their robots.
        blur, blur_angle: (m,) m and rad by which those may be off.
        scanner_speed: (m,) m/s at which each is told to move, with a turn counted as a way.
        least, reach: (m,) m between which each scanner returns what it meets.
        step: (m,) rad between two beams.
        distances: (k,) m along each beam, or inf.
        slots: (k,) the slot of each beam.
        obstructed: (k,) whether it ends on the robot, or on the scanner's window.
        beams, owners, hit_slots: (h,) the beam, the scan and the slot of each hit.
        points: (h, 2) m, the hits on the map.
        ranges, apart: (h,) m to each from the scanner, and from the robot's centre.
    """

    def __init__(
        self, scans: Sequence[Scan], greatest_ranges: Array, robots: Carriers, latency: float
    ) -> None:
        self.scans = scans
        self.origin = robots.centre + rotate(np.array([s.origin for s in scans]), robots.yaw)
        self.yaw = robots.yaw
        # The pose and the scan may differ in age by as much as the latency.
        self.blur = SAME_PLACE + robots.margin + latency * robots.speed
        # `DRIFT` is an error across a way as a share of that way, so it is also an angle.
        self.blur_angle = DRIFT + latency * abs(robots.turn_rate)
        self.scanner_speed = robots.speed + TURN_RADIUS * abs(robots.turn_rate)
        self.least, most = np.transpose([scan.limits for scan in scans])
        self.reach = np.minimum(SURE_SHARE * greatest_ranges, LONGEST_RANGE)
        self.step = abs(np.array([scan.step for scan in scans]))

        counts = [len(scan.ranges) for scan in scans]
        self._starts = np.cumsum([0, *counts])
        owner = np.repeat(np.arange(len(scans)), counts)
        angles = np.concatenate([scan.angles for scan in scans])
        ranges = np.concatenate([scan.ranges for scan in scans], dtype=float)
        self.slots = owner * sectors.SECTORS + sectors.to_sector(angles)
        self.distances, self.obstructed = read_ranges(ranges, self.least[owner], most[owner])
        # A scanner that does not reach beyond its own robot sees nothing.
        self.obstructed |= (self.reach < robots.radius)[owner]

        beams = np.flatnonzero(self.distances < LONGEST_RANGE)
        owner = owner[beams]
        rays = heading(angles[beams] + self.yaw[owner]) * self.distances[beams, None]
        points = self.origin.take(owner, axis=0) + rays
        apart = norm(points - robots.centre.take(owner, axis=0))
        # A beam that ends inside the robot is obstructed. One that ends within a range's error of
        # its rim is still a hit, since it may be on a thing that the robot touches.
        outside = apart > robots.radius[owner] - RANGE_ERROR
        self.obstructed[beams[~outside]] = True
        self.beams = beams[outside]
        self.owners = owner[outside]
        self.hit_slots = self.slots[self.beams]
        self.points = points.compress(outside, axis=0)
        self.apart = apart[outside]
        self.ranges = self.distances[self.beams]

    def __len__(self) -> int:
        return len(self.scans)

    def get(self, number: int) -> Sweep:
        """Return one sweep."""
        own = slice(self._starts[number], self._starts[number + 1])
        return Sweep(
            self.scans[number],
            self.origin[number],
            self.yaw[number],
            self.blur[number],
            self.blur_angle[number],
            self.reach[number],
            self.distances[own],
            self.obstructed[own],
        )

    @property
    def tolerances(self) -> Array:
        """The (h,) m by which each hit may miss the thing that it is on."""
        return self.blur[self.owners] + self.blur_angle[self.owners] * self.ranges

    def mark(self, slots: Array) -> Array:
        """Return an (m, `SECTORS`) mask, in which these slots are set."""
        mask = np.zeros((len(self), sectors.SECTORS), bool)
        mask.put(slots, True)
        return mask

    def find_least(self, hits: Array, values: Array) -> Array:
        """Return, by scan and sector, the least of (h,) values among some hits; inf for none."""
        least = np.full((len(self), sectors.SECTORS), np.inf)
        np.minimum.at(least.ravel(), self.hit_slots[hits], values[hits])
        return least

    def split(self, hits: Array) -> list[slice]:
        """Return each scan's part of a selection of the hits."""
        ends = np.searchsorted(self.owners[hits], np.arange(len(self) + 1)).tolist()
        return list(map(slice, ends[:-1], ends[1:]))
