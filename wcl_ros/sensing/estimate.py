"""What sensing tells planning and driving at one tick."""

from dataclasses import dataclass

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.fleet import PerRobot, column
from wcl_ros.sensing.faults import Fault


@dataclass(eq=False)
class Estimate(PerRobot):
    """Where the robots are, and how far that is believed.

    Attributes:
        position: (n, 2) m; NaN for a robot never seen.
        yaw: (n,) rad.
        noise: (n,) m, the standard deviation of a pose along one axis.
        margin: (n,) m, the room to keep around the robot.
        disc: (n, 3) m, the x, y and radius of a disc that the robot is within, margin included.
        other_disc: (n, 3) m, a second disc that it may be in instead; NaN if there is none.
        fault: (n,) why it may not drive.
        lost: (n,) whether the others should cover for it.
    """

    position: Array = column(np.nan, 2)
    yaw: Array = column(0.0)
    noise: Array = column(0.0)
    margin: Array = column(0.0)
    disc: Array = column(np.nan, 3)
    other_disc: Array = column(np.nan, 3)
    fault: Array = column(int(Fault.NO_POSE))
    lost: Array = column(False)

    @property
    def sound(self) -> Array:
        """Which robots may drive."""
        return self.fault == Fault.NONE

    @property
    def placed(self) -> Array:
        """Which robots have a position."""
        return np.isfinite(self.position[:, 0])
