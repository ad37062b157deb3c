"""A Kalman filter on each robot's pose, driven by the motion model.

Its covariance is diagonal in the frame of travel. It learns the noise of the poses from the poses.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wcl_ros.arrays import Array, wrap
from wcl_ros.fleet import Fleet, PerRobot, column
from wcl_ros.sensing.assumptions import OUTLIER_SCORE
from wcl_ros.sensing.motion_model import WANDER, MotionModel, TravelFrame

NOISE_MEMORY = 60  # The noise is learnt from this many poses, enough to know it to a tenth.
UNKNOWN_NOISE = 0.03  # A source is allowed this many metres of noise before anything is learnt.
# Beyond what its stamp tells, a pose's age has a standard deviation of this many seconds.
AGE_JITTER = 0.04


@dataclass(eq=False)
class Belief(PerRobot):
    """What the filter holds of each robot. Only the filter writes it.

    Attributes:
        pose: (n, 3) x, y and yaw on the map; NaN for a robot never placed.
        variance: (n, 3) m², of that pose in the frame of travel, when it was last corrected.
        dead_reckoned: (n, 3) the change of pose that has been predicted since then.
        noise_variance: (n, 3) m², of the white noise of its poses.
        samples: (n,) how many poses that is learnt from.
        leftover: (n, 3) the last pose, less the belief that it led to.
        residual: (n, 3) the step to that pose, less the predicted step.
    """

    pose: Array = column(np.nan, 3)
    variance: Array = column(0.0, 3)
    dead_reckoned: Array = column(0.0, 3)
    noise_variance: Array = column(0.0, 3)
    samples: Array = column(0)
    leftover: Array = column(0.0, 3)
    residual: Array = column(np.nan, 3)

    @property
    def position(self) -> Array:
        """The (n, 2) x and y."""
        return self.pose[:, :2]

    @property
    def noise(self) -> Array:
        """The (n,) standard deviation of a measured x or y, in metres."""
        return np.sqrt(self.noise_variance[:, 0])


class Measurements(NamedTuple):
    """The poses of one tick, with a row for every robot.

    Attributes:
        arrived: (n,) which robots have one.
        afresh: (n,) which of those do not follow on from the last, after a gap or a jump.
        pose: (n, 3) x, y and yaw. The yaw may be NaN.
        age: (n,) s by which it is known to be older than usual.
        interval: (n,) s since the one before.
        correction: (n, 3) by how much a localiser has shifted the poses in that time.
    """

    arrived: Array
    afresh: Array
    pose: Array
    age: Array
    interval: Array
    correction: Array


class Innovations(NamedTuple):
    """How the new poses differ from the predicted ones. Rows without such a pose are zero.

    Attributes:
        error: (n, 3) m, in the frame of travel.
        deviation: (n, 3) m, its standard deviation for a sound robot.
        share: (n, 3) of a window, that the robot was told to go since its last pose.
        clarity: (n, 3) the share of the variance that is not from the unknown delay.
        frame: The frame of travel.
        told: (n, 3) the change of pose on the map that was predicted.
        untold: (n, 3) the further change that the poses have shown.
        correction: (n, 3) the change that a localiser has made, which is in neither.
    """

    error: Array
    deviation: Array
    share: Array
    clarity: Array
    frame: TravelFrame
    told: Array
    untold: Array
    correction: Array


class PoseFilter:
    """Predicts poses from commands, and corrects them by measurements."""

    def __init__(self, fleet: Fleet) -> None:
        self.belief = Belief.blank(len(fleet))
        self.model = MotionModel(fleet)
        self._fleet = fleet

    def set_fleet(self, fleet: Fleet) -> None:
        """Take on new names or limits."""
        self.model.set_fleet(fleet)
        self.belief = self.belief.carry_over(self._fleet, fleet)
        self._fleet = fleet

    def predict(self, elapsed: float) -> None:
        """Move the robots on as they were told."""
        self.model.advance(elapsed)
        change = self.model.compute_change(np.nan_to_num(self.belief.pose[:, 2]), elapsed)
        self.belief.pose += change
        self.belief.dead_reckoned += change

    def correct(self, measured: Measurements) -> Innovations:
        """Take in new poses, and return how they differ from the predicted ones."""
        belief = self.belief
        follows = (measured.arrived & ~measured.afresh)[:, None]
        correction = np.where(follows, measured.correction, 0)
        belief.pose += correction
        yaw = np.nan_to_num(belief.pose[:, 2])
        frame = self.model.find_frame(yaw)
        pose = measured.pose + self.model.compute_change(yaw, measured.age)
        difference = pose - belief.pose
        difference[:, 2] = wrap(difference[:, 2])
        difference = np.where(follows & np.isfinite(difference), difference, 0)
        self._learn_noise(measured, np.where(follows, difference - belief.leftover, np.nan), frame)

        share = self.model.compute_share(measured.interval) * follows
        predicted_variance = belief.variance + self.model.compute_variance(share, measured.interval)
        gain = predicted_variance / (predicted_variance + belief.noise_variance)
        # White noise that the gain leaves out cancels from step to step, and counts once a window.
        unfiltered = 2 * share * self._bound_unlearnt_variance(frame)
        deviation = np.sqrt(predicted_variance + belief.noise_variance + unfiltered)
        clarity = 1 - self.model.drives.timing_variance / deviation**2
        error = frame.from_map(difference)
        # What is too large to be noise is followed in full.
        noise = np.clip(error, -OUTLIER_SCORE * deviation, OUTLIER_SCORE * deviation)
        untold = frame.to_map(error - (1 - gain) * noise)
        told = belief.dead_reckoned * follows

        arrived = measured.arrived
        belief.pose += untold
        belief.pose[measured.afresh] = np.nan_to_num(pose[measured.afresh])
        belief.pose[:, 2] = wrap(belief.pose[:, 2])
        belief.variance[arrived] = (np.where(follows, gain, 1) * belief.noise_variance)[arrived]
        belief.leftover[arrived] = (difference - untold)[arrived]
        belief.dead_reckoned[arrived] = 0
        self.model.restart(arrived)
        return Innovations(error, deviation, share, clarity, frame, told, untold, correction)

    def _bound_unlearnt_variance(self, frame: TravelFrame) -> Array:
        """Return the variance of a pose from its jitter, and from noise that is not learnt yet."""
        belief = self.belief
        change_by_jitter = self.model.compute_change(np.nan_to_num(belief.pose[:, 2]), AGE_JITTER)
        jitter = frame.from_map(change_by_jitter)
        unlearnt = UNKNOWN_NOISE**2 / (1 + belief.samples[:, None])
        return jitter**2 + unlearnt

    def _learn_noise(self, measured: Measurements, residual: Array, frame: TravelFrame) -> None:
        """Learn from how the residuals change, which steady slip does not affect."""
        belief = self.belief
        change = frame.from_map(residual - belief.residual)
        belief.residual[measured.arrived] = residual[measured.arrived]
        known = np.isfinite(change[:, 0])
        belief.samples += known
        # That change is a second difference of the poses, which has 6 times their variance.
        sample = (change**2 / 6 - self.model.drives.timing_variance).clip(0)
        sample[:, 0] = sample[:, 1]  # Along the way, jitter would pass for noise.
        unlearnt = (UNKNOWN_NOISE / np.maximum(belief.samples[:, None], 1)) ** 2
        credible = OUTLIER_SCORE**2 * (belief.noise_variance + unlearnt) + WANDER**2
        rate = 1 / np.clip(belief.samples[:, None], 1, NOISE_MEMORY)
        step = rate * (np.minimum(sample, credible) - belief.noise_variance)
        belief.noise_variance[known] += step[known]
