"""Wheel odometry that drifts, and fixes that come as AMCL's do."""

from typing import NamedTuple

import numpy as np

from wcl_ros.arrays import Array, norm, rotate, wrap
from wcl_ros.sim.faults import Faults

UPDATE_DISTANCE, UPDATE_ANGLE = 0.25, 0.2  # AMCL's update_min_d and update_min_a
SCALE_ERROR, VEER = 0.03, 0.04  # the most that odometry is off: relative, and radians a metre
YAW_ERROR = 0.5  # radians of a fix's error, for each metre of it
STATED = 4  # AMCL states about that many times its real error


class Localisation(NamedTuple):
    """The (n, 3) odometry, and the (n, 3) fixes: NaN for a robot with no new one."""

    odometry: Array
    fixes: Array


class Amcl:
    """Turns poses on the map into the two streams. Like AMCL, it takes a reset for motion."""

    def __init__(self, poses: Array, error: float, rng: np.random.Generator) -> None:
        count = len(poses)
        self._error, self._rng, self._last = error, rng, poses.copy()
        self._scale = 1 + SCALE_ERROR * rng.uniform(-1, 1, count)
        self._veer = VEER * rng.uniform(-1, 1, count)
        self._odometry, self._fixed_at = np.zeros((count, 3)), np.full((count, 3), 1e9)
        self._misled, self._was_reset = np.zeros((count, 3)), np.zeros(count, bool)

    def request_update(self, robots: list[int]) -> None:
        """Have fixes come without any motion."""
        self._fixed_at[robots] = 1e9

    def update(self, poses: Array, faults: Faults) -> Localisation:
        """Return what is sent when the robots are at these poses."""
        odometry, step = self._odometry, poses - self._last
        way = rotate(step[:, :2], odometry[:, 2] - self._last[:, 2]) * self._scale[:, None]
        odometry += np.c_[way, wrap(step[:, 2]) + self._veer * norm(way)]
        self._last = poses.copy()

        reset = faults.odometry_reset & ~self._was_reset
        back = -np.c_[rotate(odometry[:, :2], poses[:, 2] - odometry[:, 2]), odometry[:, 2]]
        self._misled[reset], odometry[reset] = back[reset], 0
        healed = self._was_reset & ~faults.odometry_reset  # as if given a new initial pose
        self._misled[healed], self._fixed_at[healed] = 0, 1e9
        self._was_reset = faults.odometry_reset.copy()

        moved = abs(odometry - self._fixed_at) > [UPDATE_DISTANCE, UPDATE_DISTANCE, UPDATE_ANGLE]
        due = moved.any(axis=1) & ~faults.amcl_dead
        self._fixed_at[due] = odometry[due]
        error = self._rng.normal(size=poses.shape) * self._error * [1, 1, YAW_ERROR]
        fixes = np.where(due[:, None], poses + self._misled + error, np.nan)
        return Localisation(odometry.copy(), fixes)
