"""How fast each robot may drive, given how it has followed its commands; and how it comes back.

A robot that is stopped for a mismatch gets another try when something is seen to have changed. What
it is told meanwhile is only to turn on the spot, which takes no room however wrong its pose is.
"""

from dataclasses import dataclass

import numpy as np

from wcl_ros.arrays import Array, norm, wrap
from wcl_ros.fleet import Fleet, PerRobot, column
from wcl_ros.sensing.agreement import DRIVE, SUSPECT, TURN, MotionCheck
from wcl_ros.sensing.diagnosis import diagnose
from wcl_ros.sensing.faults import Fault
from wcl_ros.sensing.tracker import QUARANTINE, Track

GENTLE_SHARE, GENTLE_SPEEDS = 0.3, (0.1, 0.2)  # of its limit, within these m/s, until it is trusted
SHOWING = 0.8  # seconds for driving one tolerance: any slower, and noise hides a fault for long
PROOF = 0.2  # metres of agreeing motion, beyond the tolerance, that earn full speed
FADING = 10.0  # seconds of standing in which that is lost: a pose may freeze meanwhile
AT_REST = 0.005  # metres told in the check's window: with less, a robot has been standing
DEADBAND = np.array([0.2, 0.5])  # m/s and rad/s that any drive responds to
DEADBAND_TIME = 30.0  # seconds for which a robot that ignored less is sent no less
SMALL = 0.9  # of the deadband: a command that is nearer to it gains nothing by being enlarged
HELD_UP = 0.01  # m/s: lately told less than this, a robot is waiting, and not between two pulses

TRIES = 3  # failed ones in a row, after which only a person brings a robot back
CLEAN_WAY = 2.0  # metres of agreeing motion that end such a row
SETTLING = 1.5  # seconds for a stopped robot to come to rest, and for its poses to show that
RETRY_WAIT = 40.0  # seconds before a try with no sign of change, if there is room all round
TEST_START, TEST_PERIOD, TEST_TIME = 2.0, 4.0, 0.9  # seconds: to the first turn, between, of each
TEST_RATE = 0.6  # rad/s: above any deadband, and far enough to make AMCL update
TESTED = (Fault.IMMOBILE, Fault.OLD_FIX)
MISDIRECTED = (Fault.WRONG_HEADING, Fault.WRONG_FRAME, Fault.MIRRORED)


@dataclass(eq=False)
class Record(PerRobot):
    """What each robot has earned. Only `Trust` writes it.

    Attributes:
        agreed: (n,) m that it has moved as told.
        novice: (n,) whether it has yet to turn as told, or to earn its full speed.
        set_off_at: (n, 2) m, where it last stood with nothing earned.
        deadband_time: (n, 2) s for which it still gets no small speeds, and no small turn rates.
        untried: (n,) whether it has just ignored small speeds, and had no larger one yet.
        fault: (n,) what it is stopped for.
        detail: (n,) words to add to that.
        failures: (n,) tries that have failed in a row.
        was_moving: (n,) whether it has been seen to drive, any way, since it last stood.
        stopped_for: (n,) s, while the fleet was enabled.
        stopped_at: (n, 3) its pose then, or once at rest.
        changed_for: (n,) s since its pose was last seen to change from that; NaN if it never was.
    """

    agreed: Array = column(0.0)
    novice: Array = column(True)
    set_off_at: Array = column(np.nan, 2)
    deadband_time: Array = column(0.0, 2)
    untried: Array = column(False)
    fault: Array = column(0)
    detail: Array = column(None)
    failures: Array = column(0)
    was_moving: Array = column(False)
    stopped_for: Array = column(0.0)
    stopped_at: Array = column(np.nan, 3)
    changed_for: Array = column(np.nan)


class Trust:
    """Turns the motion check's measures into speed limits, stops and retries."""

    def __init__(self, fleet: Fleet, check: MotionCheck) -> None:
        self.record, self._fleet, self._check = Record.blank(len(fleet)), fleet, check

    def set_fleet(self, fleet: Fleet) -> None:
        """Take on new names or limits."""
        self.record, self._fleet = self.record.carry_over(self._fleet, fleet), fleet

    @property
    def proven(self) -> Array:
        """Which robots have lately been seen to move as told."""
        return self.record.agreed > self._check.sums.tolerance[:, DRIVE]

    @property
    def doubted(self) -> Array:
        """Which robots may be somewhere else than their poses say."""
        return (self.record.failures > 0) & ~self.proven & np.isnan(self.record.changed_for)

    def forgive(self) -> None:
        """Give every robot a new row of tries, as a person has asked."""
        self._release(self.record.fault != Fault.NONE)
        self.record.failures[:] = 0

    def update(self, elapsed: float, track: Track, pose_faults: Array, roomy: Array) -> None:
        """Judge the robots. Those that are `roomy` could drive off wrongly and touch nothing."""
        record, sums = self.record, self._check.sums
        self._credit(elapsed)
        unmoved = np.maximum(record.agreed, sums.path[:, DRIVE]) < AT_REST
        unmoved &= record.fault == Fault.NONE
        record.set_off_at[unmoved] = track.position[unmoved]
        record.agreed[(pose_faults != Fault.NONE) & (pose_faults != Fault.STALE)] = 0
        self._watch_stopped(elapsed, track, pose_faults, roomy)
        for robot in np.flatnonzero(self._check.find_disagreeing() & ~record.untried).tolist():
            if not record.fault[robot]:
                fault, detail, partner = diagnose(robot, sums, track, self._fleet)
                if partner is not None:
                    self._stop(partner, fault, f'probably {self._fleet.names[robot]}', track)
                    detail = f'probably {self._fleet.names[partner]}'
                self._stop(robot, fault, detail, track)

    def explain(self, robot: int) -> str:
        """Return what there is to add to the text of a stopped robot's fault."""
        given_up = 'no more tries until ~/reset' * int(self.record.failures[robot] >= TRIES)
        return ', '.join(filter(None, [self.record.detail[robot], given_up]))

    def bound_novices(self, position: Array) -> Array:
        """Return (n, 3) discs that hold the centres of misdirected novices; NaN for other robots.

        Nothing that such a pose has shown is confirmed, except how far the robot has come.
        """
        record = self.record
        discs = np.c_[record.set_off_at, norm(position - record.set_off_at)]
        discs[~(record.novice & np.isin(record.fault, MISDIRECTED))] = np.nan
        return discs

    def compute_top_speed(self) -> Array:
        """Return the speed limits: gentle for a robot that is unproven or suspect."""
        fleet, sums = self._fleet, self._check.sums
        gentle = np.maximum(GENTLE_SHARE * fleet.max_speed, sums.tolerance[:, DRIVE] / SHOWING)
        gentle = gentle.clip(*GENTLE_SPEEDS).clip(0, fleet.max_speed)
        earned = (self.record.agreed - sums.tolerance[:, DRIVE]) / PROOF
        clear = (1 - sums.mismatch.max(axis=1, initial=0)) / (1 - SUSPECT)
        return gentle + (fleet.max_speed - gentle) * np.minimum(earned, clear).clip(0, 1)

    def compute_deadband(self) -> Array:
        """Return the least speed and turn rate to send to each robot."""
        return self._get_widest_deadband() * (self.record.deadband_time > 0)

    def compute_test_turn(self, faults: Array) -> Array:
        """Return the turn rates of the robots under test: short turns, left and right in turn."""
        number, phase = np.divmod(self.record.stopped_for - TEST_START, TEST_PERIOD)
        turning = np.isin(faults, TESTED) & (number >= 0) & (phase < TEST_TIME)
        turning &= ~self._fleet.world_frame & (self.record.failures < TRIES)
        return np.minimum(TEST_RATE, self._fleet.max_turn_rate) * turning * (1 - 2 * (number % 2))

    def _get_widest_deadband(self) -> Array:
        return np.minimum(DEADBAND, np.c_[self._fleet.max_speed, self._fleet.max_turn_rate])

    def _credit(self, elapsed: float) -> None:
        record, sums = self.record, self._check.sums
        seconds = np.maximum(sums.seconds, elapsed + 1e-9)
        told, seen = sums.path / seconds, abs(sums.raw) / seconds
        agrees = (sums.mismatch.max(axis=1, initial=0) < SUSPECT) & (record.fault == Fault.NONE)
        record.agreed += np.minimum(told, seen)[:, DRIVE] * elapsed * agrees
        turned = (
            agrees & self._fleet.differential & (abs(sums.raw[:, TURN]) > sums.tolerance[:, TURN])
        )
        record.novice &= (record.agreed < sums.tolerance[:, DRIVE] + PROOF) & ~turned
        record.failures[record.agreed >= CLEAN_WAY] = 0
        standing = sums.command[:, DRIVE] == 0
        faded = np.minimum(record.agreed, CLEAN_WAY) - CLEAN_WAY * elapsed / FADING
        record.agreed = np.where(standing, faded.clip(0), record.agreed)
        record.was_moving &= (sums.path[:, DRIVE] > AT_REST) | (record.fault != Fault.NONE)
        record.was_moving |= abs(sums.raw[:, DRIVE]) > SUSPECT * sums.tolerance[:, DRIVE]
        self._suspect_deadband(elapsed, seen < told / 2)

    def _suspect_deadband(self, elapsed: float, slow: Array) -> None:
        """Enlarge the small commands of robots that fall short, and wait to see what that does."""
        record, sums = self.record, self._check.sums
        small = abs(sums.command) < SMALL * self._get_widest_deadband()
        ignored = (sums.shortfall > SUSPECT) & small
        steady = abs(sums.early) > sums.path / 2  # to and fro, any robot gets nowhere
        ignored[:, DRIVE] &= (slow & steady)[:, DRIVE]
        record.untried &= small[:, DRIVE] & ~record.was_moving
        held_up = record.untried & (abs(sums.delayed[:, DRIVE]) < HELD_UP)
        held_up &= record.fault == Fault.NONE
        self._check.restart(held_up)
        record.untried &= ~held_up
        record.untried |= (ignored & (record.deadband_time <= 0))[:, DRIVE]
        record.deadband_time = np.where(ignored, DEADBAND_TIME, record.deadband_time - elapsed)

    def _stop(self, robot: int, fault: Fault, detail: str, track: Track) -> None:
        record, sums = self.record, self._check.sums
        pushed = fault == Fault.UNCOMMANDED and not sums.command[robot].any()
        record.failures[robot] += TRIES if fault == Fault.SWAPPED else not pushed
        record.fault[robot], record.detail[robot] = fault, detail
        record.agreed[robot] = 0
        record.stopped_for[robot], record.stopped_at[robot] = 0, track.measured[robot]
        record.changed_for[robot] = 0 if fault == Fault.UNCOMMANDED else np.nan

    def _watch_stopped(self, elapsed: float, track: Track, faults: Array, roomy: Array) -> None:
        record, sums = self.record, self._check.sums
        stopped = record.fault != Fault.NONE
        record.stopped_for = (record.stopped_for + elapsed) * (stopped | np.isin(faults, TESTED))
        if not stopped.any():
            return
        immobile, change = record.fault == Fault.IMMOBILE, track.measured - record.stopped_at
        moved = norm(change[:, :2]) > sums.tolerance[:, DRIVE] + sums.correction[:, DRIVE]
        moved |= (faults == Fault.JUMPED) | ((record.fault == Fault.FROZEN) & (sums.repeats == 0))
        turned = immobile & (abs(wrap(change[:, 2])) > sums.tolerance[:, TURN])
        # If it was turning, or its first test turn works, wheels and pose were sound all along.
        first_test = record.stopped_for < TEST_START + TEST_PERIOD
        blocked = turned & ~moved & first_test & (record.was_moving | (record.failures > 1))
        record.fault[blocked & np.isnan(record.changed_for)] = Fault.BLOCKED

        standing = np.isin(record.fault, (Fault.IMMOBILE, Fault.FROZEN))
        braking = ~standing & (record.stopped_for < SETTLING)
        changed = stopped & (moved | (turned & ~blocked)) & ~braking
        record.stopped_at[changed | braking] = track.measured[changed | braking]
        record.changed_for = np.where(changed, 0, record.changed_for + elapsed)
        ready = (record.changed_for > QUARANTINE) | ((record.stopped_for > RETRY_WAIT) & roomy)
        self._release(stopped & ready & ~braking & (record.failures < TRIES))

    def _release(self, robots: Array) -> None:
        self.record.fault[robots], self.record.deadband_time[robots] = Fault.NONE, 0
        self._check.forget(robots)
