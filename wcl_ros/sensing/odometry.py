"""Odometry, which is in a frame of its own, placed on the map by a start pose or by fixes."""

import math
from collections import deque
from typing import NamedTuple

from wcl_ros.sensing.assumptions import (
    ALARM_SCORE,
    LARGEST_YAW_CORRECTION,
    LEAST_MOVE,
    LOCALISER_ERROR,
    MEMORY_TIME,
    SAME_PLACE,
    STALE_AGE,
    TURN_RADIUS,
)
from wcl_ros.sensing.faults import Fault
from wcl_ros.sensing.motion_model import WINDOW_WAY
from wcl_ros.sensing.readings import ZERO, Pose2D, Reading, refuse
from wcl_ros.sensing.stamps import LONGEST_DELAY

FASTEST = 1.5  # Odometry that steps faster than this many m/s has not been driven.
LONGEST_STEP_M = 0.25  # A driver that keeps running steps at most this many metres in one message.
# A pose that a person gives has a deviation below this many metres. RViz states 0.5, and a lost
# localiser states more.
BROADEST_POSE = 0.6


class Odometer:
    """Follows one robot's odometry, and notices when it restarts at zero.

    Attributes:
        travel: The metres driven.
        started_at: The first stamp since it, or its clock, last restarted.
    """

    def __init__(self) -> None:
        self.travel = 0.0
        self.started_at = math.nan
        self._history: deque[tuple[float, Pose2D]] = deque()
        self._counted = ZERO

    def add(self, stamp: float, pose: Pose2D) -> Pose2D | None:
        """Take in a pose. If the odometry has restarted, return the last pose before that."""
        history = self._history
        last_stamp, last = history[-1] if history else (stamp, pose)
        elapsed = stamp - last_stamp
        reach = SAME_PLACE + FASTEST * elapsed if elapsed > 0 else LONGEST_STEP_M
        step = measure_apart(last, pose)
        from_zero = measure_apart(ZERO, pose)
        # It is at zero and cannot have driven there; or it has driven on while messages were lost.
        restarted = from_zero < SAME_PLACE and step > min(reach, LONGEST_STEP_M)
        restarted |= from_zero < reach < step
        if restarted or stamp < last_stamp or not history:
            history.clear()
            self.started_at = stamp
            self._counted = pose
        elif stamp == last_stamp:
            history.pop()
        history.append((stamp, pose))
        while history[0][0] < stamp - LONGEST_DELAY:
            history.popleft()
        # Travel is counted in strides, so that noise does not add up.
        if (stride := math.dist(pose[:2], self._counted[:2])) > WINDOW_WAY:
            self.travel += stride
            self._counted = pose
        return last if restarted else None

    def recall(self, stamp: float) -> Pose2D:
        """Return the pose nearest to a time; the newest for a stamp of zero."""
        if not stamp:
            return self._history[-1][1]
        return min(reversed(self._history), key=lambda entry: abs(entry[0] - stamp))[1]


class FromStartPose:
    """Odometry alone, whose zero is at a known pose on the map."""

    def __init__(self, start: Pose2D) -> None:
        self._start = start
        self._odometer = Odometer()
        self._complaint = ''

    def add_odometry(self, stamp: float, pose: Pose2D) -> Reading:
        """Return the pose on the map."""
        if not all(map(math.isfinite, pose)):
            return refuse('')
        if math.isnan(self._odometer.started_at) and self._holds_start(pose):
            self._complaint = 'its odometry holds its start_pose already: set that to [0, 0, 0]'
        if self._odometer.add(stamp, pose):
            self._complaint = 'its odometry has restarted, so it needs a new start_pose'
        if self._complaint:
            return refuse(self._complaint)
        return Reading(compose(self._start, pose), stamp)

    def _holds_start(self, pose: Pose2D) -> bool:
        if measure_apart(pose, ZERO) < SAME_PLACE:
            return False
        # The position decides alone if no pose can be at both the start and zero.
        if math.hypot(*self._start[:2]) > 2 * SAME_PLACE:
            return math.dist(pose[:2], self._start[:2]) < SAME_PLACE
        return measure_apart(pose, self._start) < SAME_PLACE


class Fix(NamedTuple):
    """What a localiser has said, and when.

    Attributes:
        zero: Where on the map that puts the odometry's zero.
        odometry: The odometry of its time.
        deviation: Metres, as it stated.
        heard_at: Seconds, by the odometry's clock.
    """

    zero: Pose2D
    odometry: Pose2D
    deviation: float
    heard_at: float


class FromFixes:
    """Odometry that carries forward the rare fixes of a localiser such as AMCL.

    AMCL speaks when the odometry has moved, when it is asked, and when it is given a pose. It takes
    a restart of the odometry for a drive. So after a restart it is believed only if it puts the
    robot where that stood, or once it has been given a pose.

    Attributes:
        wants_fix: Whether the localiser should be asked to speak.
    """

    def __init__(self, source: str, reach: float, start: Pose2D | None = None) -> None:
        """Believe odometry for `reach` metres after each fix from `source`; with 0, for ever."""
        self.wants_fix = False
        self._source = source
        self._reach = reach
        self._odometer = Odometer()
        self._zero = start  # The odometry's zero is believed to be here on the map.
        self._corrected = ZERO
        self._pending: Reading | None = None
        self._accepted: Fix | None = None
        self._refused: Fix | None = None
        self._travel_at_fix = 0.0
        self._old = False
        self._narrowing = False
        # This is kept from a restart of the odometry until a fix is believed again.
        self._zero_before_restart: Pose2D | None = None

    def add_fix(self, fix: Reading) -> None:
        """Take a pose on the map. Its stamp is by the same clock as the odometry's."""
        self._pending = fix

    def forgive(self) -> None:
        """Believe the last fix, as a person has asked."""
        self._old = False
        self._zero_before_restart = None
        if self._refused:
            self._accept(self._refused)

    def add_odometry(self, stamp: float, pose: Pose2D) -> Reading:
        """Return the pose on the map."""
        if not all(map(math.isfinite, pose)):
            return refuse('')
        if (before := self._odometer.add(stamp, pose)) and self._zero:
            self._zero_before_restart = self._zero
            self._refused = None
            self._zero = compose(compose(self._zero, before), invert(pose))
        if self._pending:
            self._judge(self._pending, stamp)
            self._pending = None
        complaint = self._find_complaint()
        self.wants_fix = self._should_ask(stamp, pose, bool(complaint))
        if self._zero is None:
            return refuse(complaint)
        fault = Fault.OLD_FIX if self._old else Fault.NO_FIX if complaint else Fault.NONE
        deviation = self._accepted.deviation if self._accepted else 0.0
        placed = compose(self._zero, pose)
        return Reading(placed, stamp, deviation, fault, complaint, self._corrected)

    def _judge(self, reading: Reading, now: float) -> None:
        odometry = self._odometer.recall(reading.stamp)
        fix = Fix(compose(reading.pose, invert(odometry)), odometry, reading.deviation, now)
        if self._may_be_misled(fix):
            self._refused = fix
            return
        self._accept(fix)
        # A latched fix may be from before the robot was last moved, or switched on.
        at_zero = measure_apart(odometry, ZERO) < SAME_PLACE
        oldest = self._odometer.started_at - (MEMORY_TIME if at_zero else STALE_AGE)
        self._old = self._reach > 0 and 0 < reading.stamp < oldest

    def _may_be_misled(self, fix: Fix) -> bool:
        """Tell whether a fix may come from taking a restart of the odometry for a drive."""
        misled = self._zero_before_restart
        if misled is None or self._zero is None:
            return False
        if refused := self._refused:
            paused = fix.heard_at - refused.heard_at > STALE_AGE
            unprompted = paused and measure_apart(fix.odometry, refused.odometry) < SAME_PLACE
            if unprompted or not _agree(fix.zero, refused.zero):
                return False
        from_truth = measure_apart(fix.zero, self._zero)
        from_misled = measure_apart(fix.zero, misled)
        if _agree(fix.zero, self._zero) and from_truth < from_misled:
            return False
        # A misled AMCL scatters its particles by less than the way that it imagines.
        return from_misled < measure_apart(self._zero, misled) + ALARM_SCORE * LOCALISER_ERROR

    def _accept(self, fix: Fix) -> None:
        if self._zero:
            odometry = self._odometer.recall(0)
            old = compose(self._zero, odometry)
            new = compose(fix.zero, odometry)
            x, y, yaw = self._corrected
            turn = math.remainder(new[2] - old[2], math.tau)
            self._corrected = (x + new[0] - old[0], y + new[1] - old[1], yaw + turn)
        # A pose that was given at rest is broad, and narrows each time that AMCL is asked.
        last = None if self._zero_before_restart else self._accepted
        at_rest = last is None or measure_apart(fix.odometry, last.odometry) < LEAST_MOVE
        changing = last is None or fix.deviation != last.deviation
        self._narrowing = at_rest and changing and LEAST_MOVE < fix.deviation < BROADEST_POSE
        self._zero = fix.zero
        self._accepted = fix
        self._travel_at_fix = self._odometer.travel
        self._zero_before_restart = None
        self._refused = None

    def _should_ask(self, stamp: float, odometry: Pose2D, stopped: bool) -> bool:
        if self._zero_before_restart:
            # An answer must not be mistaken for a pose that a person has given.
            return not self._refused and stamp > self._odometer.started_at + STALE_AGE
        # AMCL is silent while a robot goes to and fro, so it is asked from half of the reach on.
        if stopped or 0 < self._reach < 2 * (self._odometer.travel - self._travel_at_fix):
            return True
        if self._accepted is None:
            return False
        return self._narrowing and measure_apart(odometry, self._accepted.odometry) < LEAST_MOVE

    def _find_complaint(self) -> str:
        source = self._source
        if self._zero is None:
            return f'no pose on {source} places its odometry on the map'
        if self._refused:
            return (
                f'its odometry has restarted, and {source} may have taken that for motion: '
                'set its initial pose anew'
            )
        if self._zero_before_restart:
            return f'its odometry has restarted, and {source} has not spoken since'
        if self._old:
            return f'the last pose on {source} is older than its odometry'
        if 0 < self._reach < self._odometer.travel - self._travel_at_fix:
            return f'it has driven {self._reach:g} m with no pose on {source}'
        return ''


def _agree(a: Pose2D, b: Pose2D) -> bool:
    """Tell whether a sound localiser may give both poses for one."""
    turn = abs(math.remainder(a[2] - b[2], math.tau))
    near = math.dist(a[:2], b[:2]) < ALARM_SCORE * LOCALISER_ERROR
    return near and turn < LARGEST_YAW_CORRECTION


def measure_apart(a: Pose2D, b: Pose2D) -> float:
    """Return the metres between two poses, with a turn counted as a way."""
    turn = math.remainder(a[2] - b[2], math.tau)
    return math.hypot(a[0] - b[0], a[1] - b[1], TURN_RADIUS * turn)


def compose(a: Pose2D, b: Pose2D) -> Pose2D:
    """Return the pose that is `b` as seen from `a`."""
    cos = math.cos(a[2])
    sin = math.sin(a[2])
    return a[0] + cos * b[0] - sin * b[1], a[1] + sin * b[0] + cos * b[1], a[2] + b[2]


def invert(a: Pose2D) -> Pose2D:
    """Return the origin as seen from a pose."""
    return compose((0, 0, -a[2]), (-a[0], -a[1], 0))
