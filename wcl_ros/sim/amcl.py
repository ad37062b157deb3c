"""Wheel odometry that drifts, and fixes that come as AMCL's do.

Odometry adds up a robot's true steps, each with that robot's own error of scale and its own veer. A
fix is the true pose with noise. It comes only when the odometry has moved far enough since the last
fix, or on request.
"""

from typing import NamedTuple

import numpy as np

from wcl_ros.arrays import Array, norm, rotate, wrap
from wcl_ros.sim.faults import Faults

UPDATE_DISTANCE = 0.25  # A fix comes after this many metres in x or y, as by AMCL's update_min_d.
UPDATE_ANGLE = 0.2  # It also comes after a turn of this many radians, as by AMCL's update_min_a.
SCALE_ERROR = 0.03  # Odometry misjudges a distance by at most this share.
YAW_DRIFT = 0.04  # The yaw of odometry drifts by at most this many radians for each metre driven.
YAW_ERROR = 0.5  # A fix has this many radians of error in its yaw for each metre in its position.
OVERSTATEMENT = 4  # AMCL states a deviation of about this many times its real error.
INITIAL_DEVIATION = 0.5  # RViz gives an initial pose this standard deviation, in metres.
NARROWING = 0.85  # This share of that deviation is left after each fix.
# With the fault `two_odometries`, a rival odometry from the bare wheels shares the topic with that
# of a filter with a gyro. It drifts from that one by this many radians for each metre driven.
RIVAL_YAW_DRIFT = 0.12
RIVAL_SHARE = 0.4  # This share of the messages on that topic comes from the rival.
# No odometry is near this value, so a fix is due at once if the last one is said to have been here.
FAR_AWAY = 1e9


class Localisation(NamedTuple):
    """The (n, 3) odometry, and the (n, 3) fixes: NaN for a robot with no new one."""

    odometry: Array
    fixes: Array


class Amcl:
    """Turns poses on the map into the two streams. Like AMCL, it takes a reset for motion.

    Attributes:
        deviation: (n,) m, as the last fixes stated it.
    """

    def __init__(self, poses: Array, error: float, rng: np.random.Generator) -> None:
        count = len(poses)
        self.deviation = np.full(count, OVERSTATEMENT * error)
        self._error = error
        self._rng = rng
        self._last_poses = poses.copy()
        self._scale = 1 + SCALE_ERROR * rng.uniform(-1, 1, count)
        self._veer = YAW_DRIFT * rng.uniform(-1, 1, count)
        self._odometry = np.zeros((count, 3))
        self._rival = np.zeros((count, 3))
        self._odometry_at_fix = np.full((count, 3), FAR_AWAY)
        self._fix_offset = np.zeros((count, 3))
        self._was_reset = np.zeros(count, bool)
        self._was_rebooted = np.zeros(count, bool)

    def request_update(self, robots: list[int]) -> None:
        """Have fixes come without any motion."""
        self._odometry_at_fix[robots] = FAR_AWAY

    def update(self, poses: Array, faults: Faults) -> Localisation:
        """Return what is sent when the robots are at these poses."""
        odometry = self._odometry
        self._integrate(odometry, poses, self._veer)
        self._integrate(self._rival, poses, self._veer + RIVAL_YAW_DRIFT)
        self._last_poses = poses.copy()
        self._reset(poses, faults.odometry_reset)
        booted = self._reboot(faults.rebooted)

        thresholds = [UPDATE_DISTANCE, UPDATE_DISTANCE, UPDATE_ANGLE]
        moved = abs(odometry - self._odometry_at_fix) > thresholds
        due = moved.any(axis=1) & ~faults.amcl_dead
        self._odometry_at_fix[due] = odometry[due]
        least_deviation = OVERSTATEMENT * self._error
        self.deviation[due] = np.maximum(NARROWING * self.deviation[due], least_deviation)
        self.deviation[booted] = INITIAL_DEVIATION
        error = self._rng.normal(size=poses.shape) * self._error * [1, 1, YAW_ERROR]
        fixes = np.where(due[:, None], poses + self._fix_offset + error, np.nan)
        return Localisation(self._mix_in_rival(faults.two_odometries), fixes)

    def _integrate(self, odometry: Array, poses: Array, veer: Array) -> None:
        """Add the robots' last steps to an odometry, in that odometry's own frame."""
        step = poses - self._last_poses
        frame_yaw = odometry[:, 2] - self._last_poses[:, 2]
        way = rotate(step[:, :2], frame_yaw) * self._scale[:, None]
        odometry += np.c_[way, wrap(step[:, 2]) + veer * norm(way)]

    def _reset(self, poses: Array, faulty: Array) -> None:
        """Zero the odometry of newly faulty robots. Their fixes follow that jump as if driven."""
        odometry = self._odometry
        reset = faulty & ~self._was_reset
        jump = -np.c_[rotate(odometry[:, :2], poses[:, 2] - odometry[:, 2]), odometry[:, 2]]
        self._fix_offset[reset] = jump[reset]
        odometry[reset] = 0
        # A robot that recovers has been given a new initial pose.
        healed = self._was_reset & ~faulty
        self._fix_offset[healed] = 0
        self._odometry_at_fix[healed] = FAR_AWAY
        self._was_reset = faulty.copy()

    def _reboot(self, faulty: Array) -> Array:
        """Zero the odometry of newly rebooted robots, and give them a true fix. Return which."""
        booted = faulty & ~self._was_rebooted
        self._was_rebooted = faulty.copy()
        self._odometry[booted] = 0
        self._fix_offset[booted] = 0
        self._odometry_at_fix[booted] = FAR_AWAY
        return booted

    def _mix_in_rival(self, has_rival: Array) -> Array:
        """Return the odometry that is sent, which for a robot with a rival is either of the two."""
        self._rival[~has_rival] = self._odometry[~has_rival]
        from_rival = has_rival.copy()
        from_rival[has_rival] = self._rng.random(has_rival.sum()) < RIVAL_SHARE
        return np.where(from_rival[:, None], self._rival, self._odometry)
