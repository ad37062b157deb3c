"""What sensing tells planning and driving at one tick."""

from dataclasses import dataclass

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.fleet import PerRobot, column
from wcl_ros.sensing.faults import Fault
from wcl_ros.sensing.life import Life


@dataclass(eq=False)
class Estimate(PerRobot):
    """Where the robots are, and how far that is believed.

    Attributes:
        position: (n, 2) m; NaN for a robot never seen.
        yaw: (n,) rad.
        heard: (n,) whether a pose has come in this tick.
        noise: (n,) m, the standard deviation of a pose along one axis.
        margin: (n,) m, the room to keep around the robot.
        doubt: (n, 2) m, from its position to where it would be if it had done as told.
        disc: (n, 3) m, the x, y and radius of a disc that the robot is within, margin included.
        other_disc: (n, 3) m, a second disc that it may be in instead; NaN if there is none.
        fault: (n,) why it may not drive.
        life: (n,) how far it is believed.
        top_speed: (n,) m/s, as far as it is trusted.
        may_be_mirrored: (n,) whether it has yet to show that it tells left from right.
        lagging: (n, 2) whether it seems to drive, and to turn, less than it is told.
        probed: (n,) whether it is stopped, and a turn on the spot may show that it is mended.
        course: (n,) rad in the body frame, the only way that its scanner sees; NaN for any.
        looking: (n,) whether a turn on the spot may show that its scanner sees where it would go.
    """

    position: Array = column(np.nan, 2)
    yaw: Array = column(0.0)
    heard: Array = column(False)
    noise: Array = column(0.0)
    margin: Array = column(0.0)
    doubt: Array = column(0.0, 2)
    disc: Array = column(np.nan, 3)
    other_disc: Array = column(np.nan, 3)
    fault: Array = column(int(Fault.NO_POSE))
    life: Array = column(Life.UNHEARD.value)
    top_speed: Array = column(0.0)
    may_be_mirrored: Array = column(False)
    lagging: Array = column(False, 2)
    probed: Array = column(False)
    course: Array = column(np.nan)
    looking: Array = column(False)

    @property
    def sound(self) -> Array:
        """Which robots may drive."""
        return self.fault == Fault.NONE

    @property
    def lost(self) -> Array:
        """Which robots the others should cover for."""
        return self.life == Life.GONE

    @property
    def placed(self) -> Array:
        """Which robots have a position."""
        return np.isfinite(self.position[:, 0])

    def list_discs(self, robots: Array) -> Array:
        """Return the (k, 3) discs that some robots, given as a mask, may be in."""
        discs = np.r_[self.disc[robots], self.other_disc[robots]]
        return discs[np.isfinite(discs[:, 0])]
