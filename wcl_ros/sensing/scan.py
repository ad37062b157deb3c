"""One scan of a range scanner, as drivers send it."""

import cmath
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wcl_ros.arrays import Array

# A range of up to this many metres is a zero, or a driver's code for a failed reading.
ERROR_CODES = 0.03


@dataclass(frozen=True, eq=False)
class Scan:
    """Ranges in the robot's body frame. Any field may differ from one scan to the next.

    Attributes:
        arrived: Seconds, by the controller's clock.
        stamp: Seconds, by the sender's; 0 for none.
        ranges: (k,) m, as sent.
        first_angle, step: Radians of the first beam, and from each to the next, of either sign.
        limits: The least and the greatest range that it says it can measure.
        origin: The x and y of the scanner.
        source: Its topic and frame, or anything else that tells a robot's scanners apart.
    """

    arrived: float
    stamp: float
    ranges: Array
    first_angle: float
    step: float
    limits: tuple[float, float]
    origin: tuple[float, float] = (0.0, 0.0)
    source: str = ''

    @property
    def angles(self) -> Array:
        """The direction of each beam."""
        return self.first_angle + self.step * np.arange(len(self.ranges))

    @cached_property
    def aim(self) -> complex:
        """Where it looks, as the mean of the beams' unit vectors. It is 0 for any whole circle."""
        field = self.step * len(self.ranges)
        middle = self.first_angle + (field - self.step) / 2
        return cmath.rect(math.sin(field / 2) / (field / 2), middle)

    def find_beams(self, angles: Array) -> Array:
        """Return the number of the beam nearest to each direction; -1 outside the scan."""
        turned = (angles - self.first_angle) * np.sign(self.step) + abs(self.step) / 2
        beams = (turned % (2 * np.pi) / abs(self.step)).astype(int)
        return np.where(beams < len(self.ranges), beams, -1)


def read_ranges(ranges: Array, least: Array, most: Array) -> tuple[Array, Array]:
    """Return each beam's distance, inf if it has no return, and which beams end too near.

    Drivers disagree on what inf, NaN, zero and more than the limit stand for: any of them may be
    open space, a failed reading or a mask. So all are read alike, and the map tells which.
    By REP 117, -inf is something at the least range. A reading between `ERROR_CODES` and that
    range ends too near: its distance is inf too, but it shows no free space.
    """
    too_near = (ranges > ERROR_CODES) & (ranges < least)
    returned = (ranges > ERROR_CODES) & (ranges < most) & ~too_near
    without_return = np.where(ranges == -np.inf, least, np.inf)
    return np.where(returned, ranges, without_return), too_near
