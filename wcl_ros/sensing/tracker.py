"""Where each robot is by its poses, how noisy they are, and which are wrong on their face."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from wcl_ros.arrays import Array, bearing, cross, heading, norm, wrap
from wcl_ros.fleet import Fleet, Motion, PerRobot, column
from wcl_ros.sensing.faults import Fault
from wcl_ros.sensing.readings import Readings
from wcl_ros.sensing.stamps import Delays

QUARANTINE = 1.0  # seconds of good poses before a robot with a bad one drives again
LONGEST_PREDICTION = 1.0  # seconds: after a longer gap between ticks, robots have timed out
LATEST = 1.0  # seconds: later poses are useless for steering, however long `pose_timeout` is
FARTHEST = 1e9  # metres: a coordinate beyond this is a no-data value
OVERSPEED = 1.5  # of its limits: what a silent robot may have done without it being a jump
YAW_JUMP = 0.6  # radians more than that: beyond a localiser's corrections, short of a flipped body
CONTINUOUS = 0.1  # metres: a pose this near to where the commands led carries on from the last

SMOOTHING = 0.008  # metres of noise at which a new pose counts for half
GATE, GATE_SIGMAS = 0.05, 6  # metres, plus deviations: a larger error is motion and not noise
NOISE_MEMORY = 60  # poses
FIRST_SAMPLES, FIRST_NOISE = 5, 0.045  # until that many poses, any noise up to this (m) is credible
OUTLIER_SIGMAS, LEAST_OUTLIER = 3, 0.01  # later, a sample is cut off at these deviations, or metres


@dataclass(eq=False)
class Track(PerRobot):
    """What the tracker knows of each robot. Only the tracker writes it.

    Attributes:
        position: (n, 2) m, the smoothed estimate.
        yaw: (n,) rad.
        velocity: (n, 2) m/s, as last commanded, in the map's frame.
        turn_rate: (n,) rad/s, likewise.
        measured: (n, 3) the x, y and yaw of the last usable pose.
        measured_at: (n,) s, when it came.
        deviation: (n,) m, as it stated.
        dead_reckoned: (n, 2) m, the way commanded since then.
        innovation: (n, 2) m, how far that pose was from where the commands led.
        variance: (n,) m², of a pose along one axis.
        samples: (n,) how many poses that is from.
        last_fault: (n,) what was wrong with the last bad pose.
        last_fault_at: (n,) s, when it came.
        before_jump: (n, 3) m, the x, y and radius of a disc that held its centre before its pose
            jumped; NaN once the new pose is confirmed.
    """

    position: Array = column(np.nan, 2)
    yaw: Array = column(0.0)
    velocity: Array = column(0.0, 2)
    turn_rate: Array = column(0.0)
    measured: Array = column(np.nan, 3)
    measured_at: Array = column(-np.inf)
    deviation: Array = column(0.0)
    dead_reckoned: Array = column(0.0, 2)
    innovation: Array = column(np.nan, 2)
    variance: Array = column(0.0)
    samples: Array = column(0)
    last_fault: Array = column(0)
    last_fault_at: Array = column(-np.inf)
    before_jump: Array = column(np.nan, 3)


class Steps(NamedTuple):
    """What the new poses show: for some (k,) robots, the (k, 3) change over (k,) seconds."""

    robots: Array
    change: Array
    seconds: Array


class Tracker:
    """Smooths poses as far as they are noisy, and carries them forward by the commands."""

    def __init__(self, fleet: Fleet) -> None:
        self.track, self.delays = Track.blank(len(fleet)), Delays.blank(len(fleet))
        self._fleet, self._time = fleet, -np.inf

    def set_fleet(self, fleet: Fleet) -> None:
        """Take on new names or limits."""
        self.track = self.track.carry_over(self._fleet, fleet)
        self.delays, self._fleet = self.delays.carry_over(self._fleet, fleet), fleet

    def update(self, now: float, readings: Readings) -> Steps:
        """Move on to a time, take in poses, and return how the robots were seen to move."""
        track, elapsed = self.track, min(now - self._time, LONGEST_PREDICTION)
        track.position += track.velocity * elapsed
        track.dead_reckoned += track.velocity * elapsed
        track.before_jump[:, 2] += norm(track.velocity) * elapsed
        track.yaw += track.turn_rate * elapsed
        self._time = now
        robots = self._screen(readings)
        return self._correct(robots, readings.take(robots))

    def expect(self, motion: Motion) -> None:
        """Take note of what the robots have been told."""
        self.track.velocity[:], self.track.turn_rate[:] = motion.velocity, motion.turn_rate

    def coast(self, robots: Array) -> None:
        """Allow for the braking of robots, given as a mask, that have just been found faulty."""
        way = self._compute_braking(self.track.velocity[robots], robots)
        self.track.position[robots] += way
        self.track.dead_reckoned[robots] += way

    def confirm(self, robots: Array) -> None:
        """Take it that some robots, given as a mask, are not where they were before a jump."""
        self.track.before_jump[robots] = np.nan

    def forgive(self) -> None:
        """Take the poses as they are now, in place and age, as a person has asked."""
        self.track.before_jump[:] = np.nan
        self.delays = Delays.blank(len(self._fleet))

    def find_faults(self) -> Array:
        """Return each robot's fault, as far as its own poses tell."""
        track, settings = self.track, self._fleet.settings
        heard = np.isfinite(track.measured_at)
        return np.select(
            [
                self._time < track.last_fault_at + QUARANTINE,
                ~heard,
                self._time > track.measured_at + settings.pose_timeout,
                self.delays.lateness
                > max(min(settings.pose_timeout, LATEST), settings.max_latency),
                track.deviation > settings.max_deviation,
            ],
            [track.last_fault, Fault.NO_POSE, Fault.STALE, Fault.LATE, Fault.UNCERTAIN],
        )

    def _screen(self, readings: Readings) -> Array:
        """Note the poses that are wrong on their face. Return the robots with a usable position."""
        fresh = np.isfinite(readings.arrived)
        placed = (np.abs(readings.pose[:, :2]) < FARTHEST).all(axis=1)
        aimless = ~np.isfinite(readings.pose[:, 2]) & ~self._fleet.world_frame
        fault = np.where(placed, readings.fault, Fault.INVALID)
        fault[(fault == Fault.NONE) & aimless] = Fault.NO_HEADING
        faulty = fresh & (fault != Fault.NONE)
        self.track.last_fault[faulty], self.track.last_fault_at[faulty] = fault[faulty], self._time
        return np.flatnonzero(fresh & placed)

    def _correct(self, robots: Array, readings: Readings) -> Steps:
        fleet, settings, track = self._fleet, self._fleet.settings, self.track.take(robots)
        pose = np.where(np.isfinite(readings.pose), readings.pose, np.nan)
        change, silence = pose - track.measured, readings.arrived - track.measured_at
        change[:, 2] = np.where(fleet.world_frame[robots], np.nan, wrap(change[:, 2]))
        since = track.velocity * (self._time - readings.arrived)[:, None]
        innovation = change[:, :2] - (track.dead_reckoned - since)
        self.delays.observe(robots, readings.stamp, readings.arrived, norm(innovation) < CONTINUOUS)

        jumped = self._note_jumps(robots, track, pose, change, silence)
        prompt = silence <= settings.pose_timeout
        steady = prompt & ~jumped
        _learn_noise(track, innovation, steady)
        # What `max_latency` does not allow for is made up by the commands since.
        late = (self.delays.lateness[robots] - settings.max_latency).clip(0, LATEST)
        since += track.velocity * late[:, None]
        noise, error = np.sqrt(track.variance), pose[:, :2] + since - track.position
        is_noise = steady & (norm(error) < GATE + GATE_SIGMAS * noise)
        smoothed = track.position + error / (1 + noise / SMOOTHING)[:, None]
        track.position = np.where(is_noise[:, None], smoothed, pose[:, :2] + since)
        track.yaw = wrap(np.nan_to_num(pose[:, 2]))
        track.measured, track.measured_at = pose, readings.arrived
        track.deviation, track.dead_reckoned = readings.deviation, since
        self.track.put(robots, track)
        return Steps(robots[prompt], np.nan_to_num(change[prompt]), silence[prompt])

    def _note_jumps(
        self, robots: Array, track: Track, pose: Array, change: Array, silence: Array
    ) -> Array:
        """Tell which poses have jumped, and keep where their robots were."""
        fleet, place, leeway = self._fleet, pose[:, :2], OVERSPEED * silence
        beyond = norm(change[:, :2]) - fleet.max_speed[robots] * leeway
        displaced = beyond > fleet.settings.max_jump
        # Even a short leap is a jump if it ends in another robot, as when neighbours swap names.
        for row in np.flatnonzero((beyond > fleet.radius[robots]) & ~displaced):
            displaced[row] = (norm(self.track.measured[:, :2] - place[row]) < fleet.radius).any()
        back = displaced & (norm(place - track.before_jump[:, :2]) < fleet.settings.max_jump)
        first = displaced & np.isnan(track.before_jump[:, 0])
        braking = self._compute_braking(track.velocity, robots)
        track.before_jump[first] = np.c_[track.position + braking / 2, norm(braking)][first]
        track.before_jump[back] = np.nan
        jumped = displaced | (abs(change[:, 2]) > YAW_JUMP + fleet.max_turn_rate[robots] * leeway)
        track.last_fault[jumped], track.last_fault_at[jumped] = Fault.JUMPED, self._time
        return jumped

    def _compute_braking(self, velocity: Array, robots: Array) -> Array:
        """Return the way that some robots still go if they are told to stop now."""
        braking = norm(velocity) / (2 * self._fleet.max_acceleration[robots])
        return velocity * (self._fleet.settings.max_latency + braking)[:, None]


def _learn_noise(track: Track, innovation: Array, steady: Array) -> None:
    """Update the variances from the change of the innovation, across the direction of travel.

    Timing errors lie along that direction and slip is steady, so neither passes for noise.
    """
    innovation = np.where(steady[:, None], innovation, np.nan)
    change = cross(heading(bearing(track.velocity)), innovation - track.innovation)
    known = np.isfinite(change)
    track.samples += known
    # One outlier, such as a localiser's correction, must not pass for noise either.
    credible = OUTLIER_SIGMAS**2 * track.variance + LEAST_OUTLIER**2
    credible = np.where(track.samples > FIRST_SAMPLES, credible, FIRST_NOISE**2)
    sample = np.minimum(change**2 / 6, credible)  # a second difference has 6 times the variance
    rate = 1 / np.clip(track.samples, 1, NOISE_MEMORY)
    track.variance += np.where(known, rate * (sample - track.variance), 0)
    track.innovation = innovation
