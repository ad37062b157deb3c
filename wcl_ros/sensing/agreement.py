"""Whether robots move as they are told.

Commanded and seen motion are summed over a fading window, in the frame of the commands. Each array
has two columns of complex numbers: translation as x + iy, and rotation as a real angle. The delay
from command to pose is unknown, so the commands are summed twice, at once and at the longest delay,
and anything between the two sums agrees.
"""

from dataclasses import dataclass

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.fleet import Fleet, PerRobot, column
from wcl_ros.sensing.tracker import Steps, Track

DRIVE, TURN = 0, 1  # the columns

RESPONSE = 0.15  # seconds that a drive may take to respond, beyond `max_latency`
TIMING = 0.1  # seconds of the present motion that jitter may hide
LOST = np.array([0, 0.15])  # radians that lost commands cost when a turn reverses; it takes no room
WINDOW, LONGEST_WINDOW = 0.6, 3.0  # seconds; slow or noisy robots need longer to show anything
WINDOW_STEPS = 4  # poses in a window, at least, so that no single one decides
TOLERANCE = np.array([0.05, 0.25])  # metres and radians of mismatch that mean nothing
TOLERANCE_SIGMAS = 5  # standard deviations of a pose on top of that
SHORTFALL = 0.65  # of the way told: slip, and a speed limit set too high, lose less than this
DRIFT = 0.4  # of the way told, sideways: a heading that is 22 degrees off
EXCESS = 2.5  # tolerances by which a robot may move untold, since it is stopped already
# A localiser's correction is one large step, and a fault many. So one step counts for no more than
# the way told, plus these.
STEP_RATE, STEP_SIGMAS = np.array([0.15, 0.5]), 3  # m/s and rad/s; standard deviations
CORRECTION_MEMORY = 30.0  # seconds for which a correction makes the check more tolerant
CORRECTION_SIGMAS = 4  # by that many deviations at most: without noise, the bound above is enough
# But corrections that all pull one way are a fault too, since odometry hides it between them.
LARGEST_PULL, PULLED = 0.2, 0.33  # metres that one counts for at most, and that are a fault
PULL_WAY, PULL_TIME = 1.0, 20.0  # metres and seconds over which they fade
YAW_NOISE, YAW_MEMORY = 0.03, 30  # radians assumed at first, and the poses that it is learnt from
FEW_SAMPLES = 4  # noise that is learnt from that many poses may be twice as large
REPEATS = 3  # a pose that has come this often in a row has no noise
SUSPECT = 0.5  # of the mismatch that is a fault
STALLED = 0.25  # of the way told: evidence does not fade while a suspect makes less, or drifts
CREEP = 0.005  # m/s or rad/s: until it is told less than this
SPINNING = 0.5  # rad/s: AMCL then corrects a pose more than twice a second
UNDER_WAY = 0.08  # m/s: in a slower robot, corrections and noise would add up to a drift
SLIP, SLIP_SIGMAS = 0.15, 2  # of the way told, plus deviations: a mismatch that raises no doubt


@dataclass(eq=False)
class Sums(PerRobot):
    """The evidence on each robot. Only the check writes it. (n, 2) fields are in m and rad.

    Attributes:
        command: (n, 2) a second, the last one.
        prompt, delayed: (n, 2) a second, how it should move now: at once, and at the longest delay.
        prompt_step, delayed_step: (n, 2) what those have added up to since its last pose.
        early, late: (n, 2) and over the window.
        path: (n, 2) the length of the way told in the window.
        seen: (n, 2) its motion in the window, with each step's say bounded.
        raw: (n, 2) the same, unbounded.
        seconds: (n, 2) s, the length of the window.
        held: (n, 2) the way told since its pose last changed.
        repeats: (n,) how often that pose has come again.
        correction: (n, 2) the largest recent step beyond the bound.
        pulled: (n,) m, the sum of such steps while it drove.
        yaw_noise: (n,) rad, a standard deviation.
        tolerance: (n, 2) the mismatch that means nothing.
        shortfall, mismatch: (n, 2) by falling short, and in any way; 1 is a fault.
        suspect: (n,) whether its pose is in doubt.
        missed: (n, 2) from its pose to where its commands lead, in the map's frame.
    """

    command: Array = column(0j, 2)
    prompt: Array = column(0j, 2)
    delayed: Array = column(0j, 2)
    prompt_step: Array = column(0j, 2)
    delayed_step: Array = column(0j, 2)
    early: Array = column(0j, 2)
    late: Array = column(0j, 2)
    path: Array = column(0.0, 2)
    seen: Array = column(0j, 2)
    raw: Array = column(0j, 2)
    seconds: Array = column(0.0, 2)
    held: Array = column(0.0, 2)
    repeats: Array = column(0)
    correction: Array = column(0.0, 2)
    pulled: Array = column(0j)
    yaw_noise: Array = column(YAW_NOISE)
    tolerance: Array = column(TOLERANCE, 2)
    shortfall: Array = column(0.0, 2)
    mismatch: Array = column(0.0, 2)
    suspect: Array = column(False)
    missed: Array = column(0j, 2)


class MotionCheck:
    """Measures how far each robot's motion is from its commands."""

    def __init__(self, fleet: Fleet) -> None:
        self.sums, self._fleet = Sums.blank(len(fleet)), fleet

    def set_fleet(self, fleet: Fleet) -> None:
        """Take on new names or limits."""
        self.sums, self._fleet = self.sums.carry_over(self._fleet, fleet), fleet

    def expect(self, commands: Array) -> None:
        """Take note of the (n, 3) commands."""
        self.sums.command = _to_complex(commands)

    def find_disagreeing(self) -> Array:
        """Tell which robots do not move as they are told."""
        return (self.sums.mismatch > 1).any(axis=1) | (abs(self.sums.pulled) > PULLED)

    def forget(self, robots: Array) -> None:
        """Drop all the evidence against some robots, given as a mask."""
        self.restart(robots)
        self.sums.pulled[robots] = 0

    def restart(self, robots: Array) -> None:
        """Empty the window of some robots, given as a mask."""
        sums = self.sums
        for values in (sums.early, sums.late, sums.path, sums.seen, sums.raw, sums.seconds):
            values[robots] = 0
        for values in (sums.prompt_step, sums.delayed_step, sums.shortfall, sums.mismatch):
            values[robots] = 0

    def update(self, elapsed: float, steps: Steps, track: Track, doubted: Array) -> None:
        """Take in how robots were seen to move. What the `doubted` ones miss is never forgotten."""
        self._advance(elapsed)
        robots, sums = steps.robots, self.sums.take(steps.robots)
        frame = np.exp(1j * (track.yaw[robots] - steps.change[:, 2] / 2))
        frame[self._fleet.world_frame[robots]] = 1
        step, seconds = _to_complex(steps.change), steps.seconds[:, None]
        step[:, DRIVE] /= frame
        noise = np.sqrt(track.variance[robots]) * (1 + FEW_SAMPLES / track.samples[robots].clip(1))
        noise = np.c_[noise, sums.yaw_noise]
        sums.repeats = np.where(step.any(axis=1), 0, sums.repeats + 1)
        noise[sums.repeats >= REPEATS] = 0

        told = sums.prompt_step.copy()
        _add_step(sums, step, seconds, noise, self._fleet.settings.max_latency)
        error = _compare(sums)
        for measure in (sums.shortfall, sums.mismatch):
            measure[~self._fleet.differential[robots], TURN] = 0  # the others need no heading

        # From the moment of suspicion on, all that was told counts, even what is still under way.
        suspect = doubted[robots] | (sums.mismatch.max(axis=1) > SUSPECT)
        told = np.where(sums.suspect[:, None], told, told + sums.delayed * self._get_delay())
        # A robot whose pose misses its turns has driven off in another direction.
        told[:, DRIVE] *= np.exp(1j * sums.missed[:, TURN].real)
        to_map = np.c_[frame, np.ones(len(frame))]
        recent = -_shorten(error, SLIP * sums.path + SLIP_SIGMAS * noise) * to_map
        sums.missed = np.where(suspect[:, None], sums.missed + (told - step) * to_map, recent)
        sums.suspect = suspect
        self.sums.put(robots, sums)

    def _get_delay(self) -> float:
        return self._fleet.settings.max_latency + self._fleet.period + RESPONSE

    def _advance(self, elapsed: float) -> None:
        fleet, sums = self._fleet, self.sums
        most = np.c_[fleet.max_acceleration, fleet.max_turn_acceleration] * elapsed
        sums.prompt += _cap(sums.command - sums.prompt, most)
        delay, before = self._get_delay(), sums.delayed
        sums.delayed = before + (sums.prompt - before) * (1 - np.exp(-elapsed / delay))
        sums.prompt_step += sums.prompt * elapsed
        sums.delayed_step += sums.prompt * elapsed - (sums.delayed - before) * delay


def _add_step(sums: Sums, step: Array, seconds: Array, noise: Array, latency: float) -> None:
    """Add a step to the window, and fade the rest."""
    told = _find_nearest(sums.prompt_step, sums.delayed_step, step)
    length = np.maximum(abs(sums.prompt_step), abs(sums.delayed_step))
    error = _cap(step - told, sums.held + length + STEP_RATE * seconds + STEP_SIGMAS * noise)
    sums.held = np.where(sums.repeats[:, None] > 0, sums.held + length, 0)
    _note_correction(sums, _cap(step - told - error, LARGEST_PULL), length, seconds)
    sample = np.minimum(abs(step - told)[:, TURN] / np.sqrt(2), 2 * sums.yaw_noise + YAW_NOISE / 3)
    sums.yaw_noise = np.sqrt(sums.yaw_noise**2 + (sample**2 - sums.yaw_noise**2) / YAW_MEMORY)
    allowance = np.minimum(sums.correction, CORRECTION_SIGMAS * noise)
    sums.tolerance = TOLERANCE + TOLERANCE_SIGMAS * noise + allowance

    # The window is long enough to hold a way of two tolerances.
    window = 2 * sums.tolerance * seconds / np.maximum(length, 1e-12)
    # Turning on the spot brings corrections, which must not count against the next drive.
    spinning = (abs(sums.prompt[:, DRIVE]) < CREEP) & (abs(sums.prompt[:, TURN]) > SPINNING)
    window[spinning & (sums.shortfall[:, DRIVE] <= SUSPECT), DRIVE] = 0
    shortest = np.maximum(max(WINDOW, 2 * latency), WINDOW_STEPS * seconds)
    kept = np.exp(-seconds / np.minimum(np.maximum(window, shortest), LONGEST_WINDOW))
    forward = np.exp(-1j * np.angle(sums.early))
    stalled = (sums.shortfall > SUSPECT) & ((sums.raw * forward).real < STALLED * sums.path)
    astray = (sums.mismatch > SUSPECT) & (abs((sums.seen * forward).imag) > DRIFT * sums.path)
    kept[(stalled & (length > CREEP * seconds)) | (astray & (abs(sums.prompt) > UNDER_WAY))] = 1
    sums.early = kept * sums.early + sums.prompt_step
    sums.late = kept * sums.late + sums.delayed_step
    sums.seen, sums.raw = kept * sums.seen + told + error, kept * sums.raw + step
    sums.path, sums.seconds = kept * sums.path + length, kept * sums.seconds + seconds
    sums.prompt_step[:] = sums.delayed_step[:] = 0


def _note_correction(sums: Sums, correction: Array, length: Array, seconds: Array) -> None:
    forgotten = sums.correction * np.exp(-seconds / CORRECTION_MEMORY)
    sums.correction = np.maximum(forgotten, abs(correction))
    kept = np.exp(-length / PULL_WAY - seconds / PULL_TIME)[:, DRIVE]
    sums.pulled = kept * sums.pulled + correction[:, DRIVE] * (sums.command[:, DRIVE] != 0)


def _compare(sums: Sums) -> Array:
    """Set the measures of mismatch, and return the seen way less the told one."""
    told = _find_nearest(sums.early, sums.late, sums.seen)
    error, most = sums.seen - told, np.maximum(abs(sums.early), abs(sums.late))
    along = error * np.exp(-1j * np.angle(sums.early + sums.late))
    tolerance = sums.tolerance + TIMING * abs(sums.prompt) + LOST
    sums.shortfall = np.minimum(-along.real, most) / np.maximum(SHORTFALL * abs(told), tolerance)
    sideways = np.minimum(abs(along.imag), most) / np.maximum(DRIFT * most, tolerance)
    excess = abs(error) / np.maximum(sums.path, EXCESS * tolerance)
    sums.mismatch = np.maximum(np.maximum(sums.shortfall, sideways), excess)
    return error


def _to_complex(rows: Array) -> Array:
    return np.c_[rows[:, 0] + 1j * rows[:, 1], rows[:, 2]]


def _cap(values: Array, most: Array | float) -> Array:
    return values * np.minimum(1, most / np.maximum(abs(values), 1e-12))


def _shorten(values: Array, length: Array) -> Array:
    return values - _cap(values, length)


def _find_nearest(start: Array, end: Array, point: Array) -> Array:
    """Return the point of each segment that is nearest to a given one."""
    side = end - start
    return start + side * (((point - start) * side.conj()).real / (abs(side) ** 2 + 1e-24)).clip(
        0, 1
    )
