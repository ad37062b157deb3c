"""One sweep of a range scanner, as drivers send it, and the part of the circle that it watches."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wcl_ros.arrays import Array, wrap

ERROR_CODES = 0.03  # metres: shorter ranges are zeros, or a driver's codes for no reading
WIDEST_BLIND = np.radians(20)  # a scanner that misses less than this sees all round
LEAST_MASK = np.radians(60)  # beams that never return, over less than this, are posts of the robot


class View(NamedTuple):
    """The middle of what a scanner watches, in the body frame, and half its width, in radians."""

    middle: float = 0.0
    half_width: float = np.pi


@dataclass(frozen=True, eq=False)
class Scan:
    """Ranges in the robot's body frame.

    Attributes:
        arrived: Seconds, by the controller's clock.
        stamp: Seconds, by the sender's; 0 for none.
        ranges: (k,) m. By REP 117, -inf is too near and inf too far. NaN and 0 say nothing.
        first_angle, step: Radians of the first beam, and from each to the next, of either sign.
        limits: The least and the greatest range that it can measure.
        origin: The x and y of the scanner.
    """

    arrived: float
    stamp: float
    ranges: Array
    first_angle: float
    step: float
    limits: tuple[float, float]
    origin: tuple[float, float] = (0.0, 0.0)

    @cached_property
    def distances(self) -> Array:
        """For each beam, the distance to what it hit; inf for nothing, and NaN if it is unknown."""
        ranges, (least, most) = self.ranges.astype(float), self.limits
        distances = np.where(ranges > ERROR_CODES, np.where(ranges < most, ranges, np.inf), np.nan)
        return np.where(ranges == -np.inf, least, distances)

    @property
    def angles(self) -> Array:
        """The direction of each beam."""
        return self.first_angle + self.step * np.arange(len(self.ranges))

    def find_beams(self, angles: Array) -> Array:
        """Return the number of the beam nearest to each direction; -1 outside the sweep."""
        turned = ((angles - self.first_angle) * np.sign(self.step) + abs(self.step) / 2) % (
            2 * np.pi
        )
        beams = (turned / abs(self.step)).astype(int)
        return np.where(beams < len(self.ranges), beams, -1)

    def find_view(self, live: Array | None = None) -> View:
        """Return what the sweep covers. Given which beams are `live`, leave out a masked sector."""
        angles = self.angles if live is None or not live.any() else self.angles[live]
        angles = np.sort(angles % (2 * np.pi))
        gaps = np.diff(angles, append=angles[0] + 2 * np.pi)
        widest = gaps.argmax()
        if gaps[widest] < (WIDEST_BLIND if live is None else LEAST_MASK):
            return View() if live is None else self.find_view()
        return View(
            float(wrap(angles[widest] + gaps[widest] / 2 + np.pi)), np.pi - gaps[widest] / 2
        )
