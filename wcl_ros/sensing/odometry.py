"""Odometry, which is in a frame of its own, placed on the map by a start pose or by fixes."""

import math
from collections import deque

from wcl_ros.sensing.faults import Fault
from wcl_ros.sensing.readings import Pose2D, Reading, refuse

HISTORY = 400  # odometry messages kept, to find the one that a late fix belongs to
FIX_WAIT = 5  # odometry messages for which a fix may wait for the one of its own time
OLD = 0.5  # seconds before the first odometry: a robot may have moved since an older fix
OLD_AT_ZERO = 15.0  # or, if its odometry is zero, have been carried and started again
STRIDE = 0.15  # metres: travel is counted in such steps, so that noise does not add up
ZERO = (0.0, 0.0, 0.0)
SAME = (0.1, 0.2)  # metres and radians within which two poses are the same
AGREE = (0.4, 0.5)  # and within which two estimates of one pose agree
FASTEST = (1.5, 4.0)  # m/s and rad/s: a faster step to zero is a reset, and no motion
RESET_TIME = 0.1  # seconds: a reset takes no longer, however long the driver was silent


class Odometer:
    """Follows one robot's odometry, and notices when it restarts at zero."""

    def __init__(self) -> None:
        self.history: deque[tuple[float, Pose2D]] = deque(maxlen=HISTORY)
        self.travel, self._counted = 0.0, ZERO

    def add(self, stamp: float, pose: Pose2D) -> Pose2D | None:
        """Take in a pose. If the odometry has restarted, return the last pose before that."""
        last_stamp, last = self.history[-1] if self.history else (stamp, pose)
        seconds = stamp - last_stamp if stamp > last_stamp else RESET_TIME
        # It stands at zero and cannot have driven there; or has driven on while messages were lost.
        reset = is_near(pose, ZERO, SAME) and not _can_reach(last, pose, min(seconds, RESET_TIME))
        reset |= _can_reach(ZERO, pose, seconds) and not _can_reach(last, pose, seconds)
        if reset or stamp < last_stamp:
            self.history.clear()
        self.history.append((stamp, pose))
        if len(self.history) == 1:
            self._counted = pose
        elif (way := math.dist(pose[:2], self._counted[:2])) > STRIDE:
            self.travel, self._counted = self.travel + way, pose
        return last if reset else None

    def recall(self, stamp: float) -> Pose2D:
        """Return the pose nearest to a time; the newest for a stamp of zero."""
        return min(reversed(self.history), key=lambda e: abs(e[0] - stamp) if stamp else 0)[1]


class FromStartPose:
    """Odometry alone, whose zero is at a known pose on the map."""

    def __init__(self, start: Pose2D) -> None:
        self._start, self._odometer, self._complaint = start, Odometer(), ''

    def add_odometry(self, stamp: float, pose: Pose2D) -> Reading:
        """Return the pose on the map."""
        if not all(map(math.isfinite, pose)):
            return refuse('')
        if not self._odometer.history and self._holds_start(pose):
            self._complaint = 'its odometry holds its start_pose already: set that to [0, 0, 0]'
        if self._odometer.add(stamp, pose):
            self._complaint = 'its odometry has restarted, so it needs a new start_pose'
        return (
            refuse(self._complaint)
            if self._complaint
            else Reading(compose(self._start, pose), stamp)
        )

    def _holds_start(self, pose: Pose2D) -> bool:
        moved = math.hypot(*self._start[:2]) > 2 * SAME[0]
        tolerance = (SAME[0], math.inf if moved else SAME[1])
        return is_near(pose, self._start, tolerance) and not is_near(pose, ZERO, SAME)


class FromFixes:
    """Odometry that carries forward the rare fixes of a localiser such as AMCL.

    Attributes:
        wants_fix: Whether the robot stands for lack of a fresh fix.
    """

    def __init__(self, source: str, reach: float, start: Pose2D | None = None) -> None:
        """Believe odometry for `reach` metres after each fix from `source`; with 0, for ever."""
        self.wants_fix = False
        self._source, self._reach, self._odometer = source, reach, Odometer()
        self._zero = start  # where on the map the odometry's zero is
        self._deviation, self._fixed_at, self._old = 0.0, 0.0, False
        self._fix: Reading | None = None
        self._waited = 0
        self._misled: Pose2D | None = None  # the zero before a reset, until a fix is believed
        self._refused: Pose2D | None = None  # the zero that the last refused fix implied

    def add_fix(self, fix: Reading) -> None:
        """Take a pose on the map. Its stamp is by the same clock as the odometry's."""
        self._fix, self._waited = fix, 0

    def forgive(self) -> None:
        """Believe the last fix, as a person has asked."""
        self._old = False
        if self._refused:
            self._zero, self._refused, self._misled = self._refused, None, None

    def add_odometry(self, stamp: float, pose: Pose2D) -> Reading:
        """Return the pose on the map."""
        if not all(map(math.isfinite, pose)):
            return refuse('')
        if (before := self._odometer.add(stamp, pose)) and self._zero:
            self._misled, self._refused = self._zero, None
            self._zero = compose(compose(self._zero, before), invert(pose))
        self._waited += 1
        if self._fix and (self._fix.stamp <= stamp or self._waited > FIX_WAIT or not self._zero):
            self._apply(self._fix)
        complaint = self._find_complaint()
        self.wants_fix = bool(complaint) and not self._refused
        if self._zero is None:
            return refuse(complaint)
        fault = Fault.OLD_FIX if self._old else Fault.NO_FIX if complaint else Fault.NONE
        return Reading(compose(self._zero, pose), stamp, self._deviation, fault, complaint)

    def _apply(self, fix: Reading) -> None:
        odometer, self._fix = self._odometer, None
        odometry = odometer.recall(fix.stamp)
        zero = compose(fix.pose, invert(odometry))
        if self._misled and self._zero:
            # AMCL takes a reset for a drive. Its word counts again once it is where the robot
            # stood, or has been set anew since that mistake.
            set_anew = self._refused and not is_near(zero, self._refused, AGREE)
            if not set_anew and _measure_apart(zero, self._zero) > min(
                1, _measure_apart(zero, self._misled)
            ):
                self._refused = zero
                return
        oldest = OLD_AT_ZERO if is_near(odometry, ZERO, SAME) else OLD
        old = 0 < fix.stamp < odometer.history[0][0] - oldest
        self._zero, self._deviation, self._fixed_at = zero, fix.deviation, odometer.travel
        self._old, self._misled, self._refused = old and self._reach > 0, None, None

    def _find_complaint(self) -> str:
        source = self._source
        if self._zero is None:
            return f'no pose on {source} places its odometry on the map'
        if self._refused:
            return f'its odometry has restarted, and {source} took that for motion: set it anew'
        if self._misled:
            return f'its odometry has restarted, and {source} has not spoken since'
        if self._old:
            return f'the last pose on {source} is older than its odometry'
        if 0 < self._reach < self._odometer.travel - self._fixed_at:
            return f'it has driven {self._reach:g} m with no pose on {source}'
        return ''


def _can_reach(a: Pose2D, b: Pose2D, seconds: float) -> bool:
    return is_near(a, b, (SAME[0] + FASTEST[0] * seconds, SAME[1] + FASTEST[1] * seconds))


def _measure_apart(a: Pose2D, b: Pose2D) -> float:
    """Return how far two poses are apart, in units of `AGREE`."""
    turn = math.remainder(a[2] - b[2], math.tau)
    return math.hypot(math.dist(a[:2], b[:2]) / AGREE[0], turn / AGREE[1])


def compose(a: Pose2D, b: Pose2D) -> Pose2D:
    """Return the pose that is `b` as seen from `a`."""
    c, s = math.cos(a[2]), math.sin(a[2])
    return a[0] + c * b[0] - s * b[1], a[1] + s * b[0] + c * b[1], a[2] + b[2]


def invert(a: Pose2D) -> Pose2D:
    """Return the origin as seen from a pose."""
    return compose((0, 0, -a[2]), (-a[0], -a[1], 0))


def is_near(a: Pose2D, b: Pose2D, tolerance: tuple[float, float]) -> bool:
    """Tell whether two poses are within so many metres and radians."""
    turn = abs(math.remainder(a[2] - b[2], math.tau))
    return math.dist(a[:2], b[:2]) < tolerance[0] and turn < tolerance[1]
