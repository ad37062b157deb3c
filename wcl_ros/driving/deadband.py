"""Commands for drives that ignore small ones."""

from dataclasses import dataclass

import numpy as np

from wcl_ros.arrays import Array, norm, unit
from wcl_ros.fleet import Motion, PerRobot, column

FEWEST_PULSES = 0.25  # of the ticks: a robot with less room than that would overshoot it in one


@dataclass(eq=False)
class Pulses(PerRobot):
    """Sends a small speed as a larger one for a share of the ticks, so that the mean is the same.

    Attributes:
        owed: (n, 2) the share of a pulse of speed, and of turn rate, that has not been sent yet.
    """

    owed: Array = column(0.0, 2)

    def modulate(self, motion: Motion, deadband: Array) -> Motion:
        """Return a motion whose speeds and turn rates are zero, or at least the (n, 2) deadband."""
        if not deadband.any():
            return motion
        size = np.c_[norm(motion.velocity), abs(motion.turn_rate)]
        small = size < deadband
        share = size / np.maximum(deadband, 1e-9)
        self.owed = np.where(small & (share >= FEWEST_PULSES), self.owed + share, 0)
        pulse = self.owed >= 1
        self.owed -= pulse
        speed, rate = np.where(small, pulse * deadband, size).T
        return Motion(unit(motion.velocity) * speed[:, None], np.sign(motion.turn_rate) * rate)
