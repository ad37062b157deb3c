"""How late messages are, from their stamps, whatever the offset between the two clocks."""

from dataclasses import dataclass

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.fleet import PerRobot, column

DRIFT = 0.002  # seconds a second by which two clocks may part: ten times a poor crystal's
ON_TIME = 0.2  # seconds: only lesser lateness is put down to that, so more is never forgiven


@dataclass(eq=False)
class Delays(PerRobot):
    """A message is late by as much as it is older than the youngest ones were.

    Attributes:
        stamp: (n,) s, of the last message.
        age: (n,) s, its arrival less its stamp.
        offset: (n,) s, the least such age: the clocks' offset plus the usual latency. It is
            infinite until the stamps are seen to run.
        lateness: (n,) s, by how much the last message was older than that.
    """

    stamp: Array = column(np.nan)
    age: Array = column(np.nan)
    offset: Array = column(np.inf)
    lateness: Array = column(0.0)

    def observe(self, robots: Array, stamps: Array, arrived: Array, continuous: Array) -> None:
        """Take in messages. Those that are `continuous` carry on from the one before."""
        step, age = stamps - self.stamp[robots], arrived - stamps
        # No queue turns stamps back. If the content goes on, it is the sender's clock that was set.
        restarted = ((step < -1e-6) & continuous) | (stamps == 0)
        drifting = (step > 0) & (self.lateness[robots] < ON_TIME)
        offset = self.offset[robots] + np.where(drifting, DRIFT * step, 0)
        # It takes two young messages in a row, so that one wild stamp spoils nothing.
        offset = np.where(step > 0, np.fmin(offset, np.maximum(age, self.age[robots])), offset)
        self.offset[robots] = offset = np.where(restarted, np.inf, offset)
        self.stamp[robots], self.age[robots] = stamps, age
        self.lateness[robots] = (age - offset).clip(0)
