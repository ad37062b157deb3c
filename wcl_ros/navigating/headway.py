"""Whether a robot stands, and whether it gets anywhere, by its poses alone."""

import math

from wcl_ros.sensing.readings import Pose2D

# Nav2's default progress checker is content if a robot moves so many metres in so many seconds.
CHECKER_DISTANCE = 0.5
CHECKER_TIME = 10.0
RECORD_STEP = 0.25  # A record must be beaten by this many metres, more than a pose's noise.
# A robot circles once it has driven this many seconds to no avail. Nav2 never tires of that.
CIRCLING_TIME = 40.0
# A robot is wedged after this many seconds. Nav2's default tree lets it try for some 140.
RECOVERY_TIME = 160.0


class Standstill:
    """Knows since when a robot has kept to one pose.

    Attributes:
        since: The time at which it last left such a pose.
    """

    def __init__(self) -> None:
        self.since = -math.inf
        self._pose: Pose2D | None = None

    def has_moved(self, now: float, pose: Pose2D, distance: float, angle: float = math.inf) -> bool:
        """Take in a pose, and tell whether it is over so many metres or radians from the last."""
        if math.isnan(pose[0]):
            return False
        if self._pose is None:
            self._pose = pose
            self.since = now
        turn = abs(math.remainder(pose[2] - self._pose[2], math.tau))
        has_moved = math.dist(pose[:2], self._pose[:2]) > distance or turn > angle
        if has_moved:
            self._pose = pose
            self.since = now
        return has_moved


class Headway:
    """Follows the metres that are left along our route to a goal.

    A robot makes headway when fewer are left than ever before. Nav2 may take another way than ours,
    on which they first grow and then shrink. So it also makes headway on an excursion, out and
    back, provided that this leads farther out than the last one did.

    Attributes:
        nearest: The fewest metres that have been left.
        stalled_for: The seconds since it last made headway.
    """

    def __init__(self, now: float) -> None:
        self.nearest = math.inf
        self.stalled_for = 0.0
        self._first = math.nan
        self._farthest = math.inf
        self._nearest_on_return = math.inf
        self._circled_for = 0.0
        self._standstill = Standstill()
        self._time = now

    @property
    def has_advanced(self) -> bool:
        """Whether the robot has come clearly nearer than it was at first."""
        return self.nearest < self._first - CHECKER_DISTANCE

    @property
    def is_circling(self) -> bool:
        """Whether it has long been driving, and gets no nearer."""
        return self._circled_for > CIRCLING_TIME

    @property
    def is_wedged(self) -> bool:
        """Whether it has got no nearer for longer than Nav2's recoveries take."""
        return self.stalled_for > RECOVERY_TIME

    def update(self, now: float, pose: Pose2D, way_left: float, is_waiting: bool) -> None:
        """Take in the way left, in metres. One that waits its turn may shuffle to and fro."""
        elapsed = now - self._time
        self._time = now
        if math.isnan(self._first):
            self._first = way_left
        self._standstill.has_moved(now, pose, CHECKER_DISTANCE)
        if self._sets_a_record(way_left):
            self.stalled_for = 0.0
            self._circled_for = 0.0
            return
        self.stalled_for += elapsed
        if now < self._standstill.since + CHECKER_TIME and not is_waiting:
            self._circled_for += elapsed

    def _sets_a_record(self, way_left: float) -> bool:
        if way_left < self.nearest - RECORD_STEP:
            self.nearest = way_left
            self._farthest = way_left
        elif way_left > self._farthest + CHECKER_DISTANCE:
            self._farthest = way_left
        elif way_left > self._nearest_on_return - CHECKER_DISTANCE:
            return False
        self._nearest_on_return = way_left
        return True
