"""Where each robot is, how sure that is, and whether its pose can be trusted."""

from enum import IntEnum

import numpy as np

from wcl_ros.arrays import Array, bearing, cross, heading, norm, wrap
from wcl_ros.control.fleet import Fleet
from wcl_ros.settings import Settings

QUARANTINE = 1.0  # seconds of good poses before a robot with a bad one drives again
SMOOTHING = 0.008  # metres of noise at which a new pose counts for half
NOISE_MEMORY = 60  # poses
NOISE_MARGIN = 1.5  # standard deviations of a pose, which are about four of the smoothed one
FARTHEST = 1e9  # metres


class Fault(IntEnum):
    """Why a robot may not drive."""

    NONE = 0
    NO_POSE = 1
    STALE = 2
    INVALID = 3
    NO_HEADING = 4
    JUMPED = 5
    OFF_FLOOR = 6
    RETIRED = 7

    @property
    def text(self) -> str:
        """The reason, for people."""
        return (
            '',
            'no pose yet',
            'its pose is stale',
            'its pose is NaN or unusable',
            'its orientation is NaN, which needs drive: holonomic and command_frame: world',
            'its pose jumped',
            'it is not in free space',
            'it has left the fleet',
        )[self]


ROW = np.dtype([
    ('position', float, 2),  # the estimate
    ('yaw', float),
    ('velocity', float, 2),  # as last commanded, in the map's frame
    ('turn_rate', float),
    ('measured', float, 2),  # the last good pose
    ('measured_at', float),
    ('blind', float, 2),  # the way commanded since then
    ('surprise', float, 2),  # how far that pose was from where the commands led
    ('variance', float),
    ('samples', int),
    ('suspicion', int),  # the fault of the last bad pose
    ('suspected_at', float),
    ('left_behind', float, 2),  # where it was before its pose jumped
    ('faulty_since', float),
])  # fmt: skip


class Tracker:
    """Smooths poses as far as they are noisy, and carries them forward by the commands.

    All times are the coordinator's own, so the robots' clocks do not matter.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.fleet = fleet
        self.rows = np.full(len(fleet), _blank_row())
        self._time = -np.inf

    def set_fleet(self, fleet: Fleet) -> None:
        """Take on new names or limits."""
        self.rows, self.fleet = fleet.carry_over(self.fleet, self.rows, _blank_row()), fleet

    @property
    def positions(self) -> Array:
        """The estimated positions; NaN for a robot never seen."""
        return self.rows['position']

    @property
    def noise(self) -> Array:
        """The standard deviation of each robot's poses along one axis."""
        return np.sqrt(self.rows['variance'])

    def advance(self, now: float) -> None:
        """Carry the estimates forward to a time."""
        rows, elapsed = self.rows, min(now - self._time, 1.0)
        rows['position'] += rows['velocity'] * elapsed
        rows['blind'] += rows['velocity'] * elapsed
        rows['yaw'] += rows['turn_rate'] * elapsed
        self._time = now

    def observe(self, robots: Array, poses: Array, times: Array, settings: Settings) -> None:
        """Take in the x, y and yaw of some robots, which arrived at the given times."""
        placed = (np.abs(poses[:, :2]) < FARTHEST).all(axis=1)
        aimless = ~np.isfinite(poses[:, 2])
        self._suspect(robots[~placed], Fault.INVALID)
        self._suspect(robots[placed & aimless & ~self.fleet.world_frame[robots]], Fault.NO_HEADING)
        robots, poses, times = robots[placed], poses[placed], times[placed]
        rows, place = self.rows[robots], poses[:, :2]

        silence = times - rows['measured_at']
        possible = settings.max_jump + 1.5 * self.fleet.max_speed[robots] * silence
        jumped = norm(place - rows['measured']) > possible
        first_jump = jumped & (self._time - rows['suspected_at'] >= QUARANTINE)
        rows['left_behind'][first_jump] = rows['position'][first_jump]
        steady = ~jumped & (silence <= settings.pose_timeout)

        since = rows['velocity'] * (self._time - times)[:, None]
        _learn_noise(rows, place - rows['measured'] - (rows['blind'] - since), steady)
        gain = 1 / (1 + np.sqrt(rows['variance']) / SMOOTHING)
        error = place + since - rows['position']
        # What noise cannot explain is real motion, and is not smoothed away.
        steady &= norm(error) < 0.05 + 6 * np.sqrt(rows['variance'])
        smoothed = rows['position'] + gain[:, None] * error
        rows['position'] = np.where(steady[:, None], smoothed, place + since)
        rows['yaw'] = wrap(np.nan_to_num(poses[:, 2], posinf=0, neginf=0))
        rows['measured'], rows['measured_at'], rows['blind'] = place, times, since
        self.rows[robots] = rows
        self._suspect(robots[jumped], Fault.JUMPED)

    def find_faults(self, settings: Settings) -> Array:
        """Return each robot's fault, as far as its poses tell."""
        rows = self.rows
        stale = self._time - rows['measured_at'] > settings.pose_timeout
        faults = np.where(np.isinf(rows['measured_at']), Fault.NO_POSE, stale * Fault.STALE)
        return np.where(self._time - rows['suspected_at'] < QUARANTINE, rows['suspicion'], faults)

    def note_faults(self, faulty: Array, settings: Settings) -> Array:
        """Return how long each robot has been faulty. One that just failed is taken to coast."""
        rows = self.rows
        fresh = faulty & np.isinf(rows['faulty_since'])
        braking = norm(rows['velocity']) / (2 * self.fleet.max_acceleration)
        coast = (rows['velocity'] * (settings.max_latency + braking)[:, None])[fresh]
        rows['position'][fresh] += coast
        rows['blind'][fresh] += coast
        rows['faulty_since'] = np.where(
            faulty, np.minimum(rows['faulty_since'], self._time), np.inf
        )
        return self._time - rows['faulty_since']

    def compute_margins(self, settings: Settings) -> Array:
        """Return the room to keep around each robot."""
        return settings.safety_margin + NOISE_MARGIN * self.noise

    def compute_discs(self, settings: Settings) -> Array:
        """Return the x, y and radius of a disc that each robot is within, margin included."""
        blind = self.rows['blind']
        radius = self.fleet.radius + self.compute_margins(settings) + norm(blind) / 2
        return np.c_[self.positions - blind / 2, radius]

    def _suspect(self, robots: Array, fault: Fault) -> None:
        self.rows['suspicion'][robots], self.rows['suspected_at'][robots] = fault, self._time


def _blank_row() -> Array:
    row = np.zeros((), ROW)
    row['position'] = row['measured'] = row['surprise'] = row['left_behind'] = np.nan
    row['measured_at'] = row['suspected_at'] = -np.inf
    row['faulty_since'] = np.inf
    return row


def _learn_noise(rows: Array, surprise: Array, steady: Array) -> None:
    """Update the variances from the change of the surprise, across the direction of travel.

    Timing errors lie along that direction and slip is steady, so neither passes for noise.
    """
    surprise = np.where(steady[:, None], surprise, np.nan)
    change = cross(heading(bearing(rows['velocity'])), surprise - rows['surprise'])
    known = np.isfinite(change)
    rows['samples'] += known
    # One outlier, such as a localiser's correction, must not pass for noise either.
    credible = np.where(rows['samples'] > 5, 9 * rows['variance'] + 0.01**2, 0.045**2)
    sample = np.minimum(change**2 / 6, credible)  # a second difference has 6 times the variance
    rate = 1 / np.clip(rows['samples'], 1, NOISE_MEMORY)
    rows['variance'] += np.where(known, rate * (sample - rows['variance']), 0)
    rows['surprise'] = surprise
