"""Where each robot is, how sure that is, and whether its pose can be trusted."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from wcl_ros.arrays import Array, bearing, cross, heading, norm, wrap
from wcl_ros.fleet import Fleet, Motion, PerRobot, column
from wcl_ros.sensing.estimate import Estimate
from wcl_ros.sensing.faults import Fault
from wcl_ros.world.floor import Floor

WARM_UP = 0.5  # seconds after the first pose, for the others to come and their noise to show
QUARANTINE = 1.0  # seconds of good poses before a robot with a bad one drives again
LONGEST_PREDICTION = 1.0  # seconds: after a longer gap between ticks, robots have timed out
FARTHEST = 1e9  # metres: a coordinate beyond this is a no-data value
OVERSPEED = 1.5  # of the speed limit: what a silent robot may have done without it being a jump

SMOOTHING = 0.008  # metres of noise at which a new pose counts for half
GATE, GATE_SIGMAS = 0.05, 6  # metres, plus deviations: a larger error is motion and not noise
NOISE_MEMORY = 60  # poses
NOISE_MARGIN = 1.5  # standard deviations of a pose, which are about four of the smoothed one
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
        measured: (n, 2) m, the last good pose.
        measured_at: (n,) s, when it came.
        dead_reckoned: (n, 2) m, the way commanded since then.
        innovation: (n, 2) m, how far that pose was from where the commands led.
        variance: (n,) m², of a pose along one axis.
        samples: (n,) how many poses that is from.
        last_fault: (n,) what was wrong with the last bad pose.
        last_fault_at: (n,) s, when it came.
        before_jump: (n, 2) m, where the robot was before its pose jumped.
        faulty_since: (n,) s; infinite while the robot is sound.
    """

    position: Array = column(np.nan, 2)
    yaw: Array = column(0.0)
    velocity: Array = column(0.0, 2)
    turn_rate: Array = column(0.0)
    measured: Array = column(np.nan, 2)
    measured_at: Array = column(-np.inf)
    dead_reckoned: Array = column(0.0, 2)
    innovation: Array = column(np.nan, 2)
    variance: Array = column(0.0)
    samples: Array = column(0)
    last_fault: Array = column(0)
    last_fault_at: Array = column(-np.inf)
    before_jump: Array = column(np.nan, 2)
    faulty_since: Array = column(np.inf)


class Tracker:
    """Smooths poses as far as they are noisy, and carries them forward by the commands.

    Attributes:
        ready: Whether the wait for the first poses is over.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.ready = False
        self._fleet, self._track = fleet, Track.blank(len(fleet))
        self._time, self._first_seen = -np.inf, np.inf

    def set_fleet(self, fleet: Fleet) -> None:
        """Take on new names or limits."""
        self._track, self._fleet = self._track.carry_over(self._fleet, fleet), fleet

    def update(
        self, now: float, poses: Array, times: Array, floor: Floor | None, retired: Collection[str]
    ) -> Estimate:
        """Take in the (n, 3) poses that arrived at the given times, NaN for none."""
        fresh = np.flatnonzero(np.isfinite(times))
        self._predict(now)
        self._correct(fresh, poses[fresh], times[fresh])
        faults = self.find_pose_faults()
        if floor is not None:
            faults[(faults == Fault.NONE) & ~floor.contains(self._track.position)] = Fault.OFF_FLOOR
            self._wait_for_all(faults == Fault.NO_POSE)
        faults[[self._fleet.index[name] for name in retired]] = Fault.RETIRED
        self._coast(faults != Fault.NONE)
        return self._estimate(faults)

    def expect(self, motion: Motion) -> None:
        """Take note of what the robots have been told."""
        self._track.velocity[:], self._track.turn_rate[:] = motion.velocity, motion.turn_rate

    def find_pose_faults(self) -> Array:
        """Return each robot's fault, as far as its poses tell."""
        track = self._track
        stale = self._time - track.measured_at > self._fleet.settings.pose_timeout
        faults = np.where(np.isinf(track.measured_at), Fault.NO_POSE, stale * Fault.STALE)
        return np.where(self._time - track.last_fault_at < QUARANTINE, track.last_fault, faults)

    def _predict(self, now: float) -> None:
        track, elapsed = self._track, min(now - self._time, LONGEST_PREDICTION)
        track.position += track.velocity * elapsed
        track.dead_reckoned += track.velocity * elapsed
        track.yaw += track.turn_rate * elapsed
        self._time = now

    def _correct(self, robots: Array, poses: Array, times: Array) -> None:
        fleet, settings = self._fleet, self._fleet.settings
        placed = (np.abs(poses[:, :2]) < FARTHEST).all(axis=1)
        aimless = ~np.isfinite(poses[:, 2])
        self._reject(robots[~placed], Fault.INVALID)
        self._reject(robots[placed & aimless & ~fleet.world_frame[robots]], Fault.NO_HEADING)
        robots, poses, times = robots[placed], poses[placed], times[placed]
        track, place = self._track.take(robots), poses[:, :2]

        silence = times - track.measured_at
        possible = settings.max_jump + OVERSPEED * fleet.max_speed[robots] * silence
        jumped = norm(place - track.measured) > possible
        first_jump = jumped & (self._time - track.last_fault_at >= QUARANTINE)
        track.before_jump[first_jump] = track.position[first_jump]
        steady = ~jumped & (silence <= settings.pose_timeout)

        since = track.velocity * (self._time - times)[:, None]
        _learn_noise(track, place - track.measured - (track.dead_reckoned - since), steady)
        gain = 1 / (1 + np.sqrt(track.variance) / SMOOTHING)
        error = place + since - track.position
        steady &= norm(error) < GATE + GATE_SIGMAS * np.sqrt(track.variance)
        smoothed = track.position + gain[:, None] * error
        track.position = np.where(steady[:, None], smoothed, place + since)
        track.yaw = wrap(np.nan_to_num(poses[:, 2], posinf=0, neginf=0))
        track.measured, track.measured_at, track.dead_reckoned = place, times, since
        self._track.put(robots, track)
        self._reject(robots[jumped], Fault.JUMPED)

    def _reject(self, robots: Array, fault: Fault) -> None:
        self._track.last_fault[robots], self._track.last_fault_at[robots] = fault, self._time

    def _wait_for_all(self, unheard: Array) -> None:
        """At the start, wait for robots that are not heard yet: they may stand anywhere."""
        if not unheard.all():
            self._first_seen = min(self._first_seen, self._time)
        wait = max(WARM_UP, self._fleet.settings.grace_time if unheard.any() else 0)
        self.ready |= self._time - self._first_seen >= wait

    def _coast(self, faulty: Array) -> None:
        """Note since when robots are faulty. One that has just failed is taken to brake."""
        track, fleet = self._track, self._fleet
        fresh = faulty & np.isinf(track.faulty_since)
        braking = norm(track.velocity) / (2 * fleet.max_acceleration)
        coast = (track.velocity * (fleet.settings.max_latency + braking)[:, None])[fresh]
        track.position[fresh] += coast
        track.dead_reckoned[fresh] += coast
        track.faulty_since = np.where(faulty, np.minimum(track.faulty_since, self._time), np.inf)

    def _estimate(self, faults: Array) -> Estimate:
        track, fleet, settings = self._track, self._fleet, self._fleet.settings
        noise = np.sqrt(track.variance)
        margin = settings.safety_margin + NOISE_MARGIN * noise
        radius = fleet.radius + margin + norm(track.dead_reckoned) / 2
        disc = np.c_[track.position - track.dead_reckoned / 2, radius]
        jumped = (faults == Fault.JUMPED)[:, None]
        other_disc = np.where(jumped, np.c_[track.before_jump, 2 * radius], np.nan)
        lost = (self._time - track.faulty_since >= settings.grace_time) | (faults == Fault.RETIRED)
        position, yaw = track.position.copy(), track.yaw.copy()
        return Estimate(position, yaw, noise, margin, disc, other_disc, faults, lost)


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
