"""What a failed goal is put down to, and what follows from several in a row."""

import math
from dataclasses import dataclass
from enum import Enum, auto
from typing import NamedTuple

from wcl_ros.navigating.headway import CIRCLING_TIME, Headway
from wcl_ros.navigating.protocol import Task

TRIES_AT_A_PLACE = 3  # A place is given up after this many attempts.
MOST_FAILED_PLACES = 3  # The robot is given up after this many places in a row.
PROBE_PERIOD = 10.0  # Once in this many seconds, a goal asks whether a silent navigator is back.
FIRST_BENCH_TIME = 30.0  # A robot that is given up gets no goal for this many seconds at first.
LONGEST_BENCH_TIME = 300.0  # That doubles each time, up to this many seconds.


class Blame(Enum):
    """What a failure is put down to."""

    SERVER = auto()  # Nav2 did not take the goal, or has gone.
    ROBOT = auto()  # No other place would have done better.
    PLACE = auto()  # The place, or the way there, may be blocked.


class Failure(NamedTuple):
    """Why a goal has failed. If it is `conclusive`, another attempt would show nothing new."""

    text: str
    blame: Blame
    conclusive: bool = False


LOST = Failure('its goal was lost or rejected', Blame.SERVER)
REJECTED = Failure('its navigator is inactive, and rejected its goal', Blame.SERVER)
GONE = Failure('its navigator has gone, or has restarted', Blame.SERVER)
ABORTED = Failure('its navigator aborted its goal', Blame.PLACE)
OUTLIVED = Failure('its navigator aborted its goal, while its controller drove on', Blame.ROBOT)
SHORT = Failure('its navigator stopped short of its goal', Blame.PLACE)
CIRCLES = Failure('it circles its goal, and gets no nearer', Blame.PLACE, conclusive=True)
WEDGED = Failure('it makes no way towards its goal', Blame.PLACE, conclusive=True)

# These are the error codes of Nav2's controller, planner and docking server, from Jazzy on.
ERRORS = {
    0: ('with no error, as when one of its servers answers too late', Blame.ROBOT),
    101: ('its controller is invalid', Blame.ROBOT),
    102: ('its controller lacks a transform', Blame.ROBOT),
    104: ('its controller found no safe command', Blame.PLACE),
    105: ('it made no progress', Blame.PLACE),
    106: ('its controller found no safe command', Blame.PLACE),
    107: ('its costmap is out of date', Blame.ROBOT),
    201: ('its planner is invalid', Blame.ROBOT),
    202: ('its planner lacks a transform', Blame.ROBOT),
    203: ('it is outside its costmap', Blame.ROBOT),
    204: ('the goal is outside its costmap', Blame.PLACE),
    205: ('it stands in an obstacle of its costmap', Blame.ROBOT),
    206: ('the goal is in an obstacle of its costmap', Blame.PLACE),
    208: ('its planner found no path', Blame.PLACE),
    902: ('dock_type is not valid', Blame.ROBOT),
    903: ('it could not reach the front of the dock', Blame.PLACE),
    904: ('it did not see the dock', Blame.PLACE),
    905: ('it could not drive into the dock, or out of it', Blame.PLACE),
    906: ('the dock did not charge it', Blame.PLACE),
}


@dataclass(eq=False)
class Attempt:
    """One goal that we have sent.

    Attributes:
        goal_id: None if it went over `goal_pose`.
        error_code: The one that its result had, if that has come.
        is_judged: Whether its outcome has been counted.
    """

    task: Task
    goal_id: bytes | None
    headway: Headway
    succeeded: bool = False
    failure: Failure | None = None
    error_code: int | None = None
    is_judged: bool = False

    def diagnose(self) -> Failure | None:
        """Return its failure, in the light of the error code."""
        if self.failure not in (ABORTED, OUTLIVED) or self.error_code is None:
            return self.failure
        cause, blame = ERRORS.get(self.error_code, ('its cause is unknown', Blame.PLACE))
        return Failure(f'{ABORTED.text} (code {self.error_code}: {cause})', blame)


class Refusal(NamedTuple):
    """A task that is given up.

    Attributes:
        blocked_for: The metres that were left when the robot was nearest.
        is_repeated: Whether the task before it was given up too.
    """

    task: Task
    blame: Blame
    blocked_for: float
    is_repeated: bool


class Setbacks:
    """A robot's failures since it last succeeded.

    Attributes:
        trouble: The last of them, and what is done about it, in words.
        bench_time: The seconds for which the robot is to get no goal; 0 if it is not given up.
        server_in_doubt: Whether its navigator must take a goal before the plan counts on it again.
    """

    def __init__(self) -> None:
        self.trouble = ''
        self.bench_time = 0.0
        self.server_in_doubt = False
        self._attempts = 0
        self._places = 0
        self._benchings = 0

    def count(self, attempt: Attempt, failure: Failure) -> Refusal | None:
        """Count a failure. Return the task if it is to be given up."""
        headway = attempt.headway
        self._attempts = 1 if headway.has_advanced else self._attempts + 1
        self.server_in_doubt &= failure.blame is Blame.SERVER
        has_tried_long = headway.stalled_for > CIRCLING_TIME
        is_conclusive = failure.conclusive or has_tried_long or self.server_in_doubt
        if self._attempts < TRIES_AT_A_PLACE and not is_conclusive:
            self.trouble = f'{failure.text}: trying again'
            return None
        self._attempts = 0
        if failure.blame is Blame.SERVER:
            self.server_in_doubt = True
            self._bench(failure, PROBE_PERIOD)
            return None
        self._places += 1
        self.trouble = f'{failure.text}: it is moved'
        is_stuck = has_tried_long and failure != CIRCLES and not headway.has_advanced
        if failure.blame is Blame.ROBOT or is_stuck or self._places >= MOST_FAILED_PLACES:
            doubled = math.ldexp(FIRST_BENCH_TIME, self._benchings)
            if doubled < LONGEST_BENCH_TIME:
                self._benchings += 1
            self._bench(failure, min(doubled, LONGEST_BENCH_TIME))
        return Refusal(attempt.task, failure.blame, headway.nearest, self._places > 1)

    def resume(self) -> None:
        """Take note that the robot may have goals again."""
        self.bench_time = 0.0
        if not self.server_in_doubt:
            self.trouble = self.trouble.replace('the others cover for it', 'trying again')

    def _bench(self, failure: Failure, seconds: float) -> None:
        self.bench_time = seconds
        self.trouble = f'{failure.text}: the others cover for it'
