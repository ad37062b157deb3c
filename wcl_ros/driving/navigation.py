"""One robot's dealings with its own navigator, which is Nav2's or behaves like it.

A goal on a topic gets no reply. So the next new goal in the navigator's status is taken to be ours,
and any other to be someone else's.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from wcl_ros.sensing.readings import Pose2D
from wcl_ros.settings import Settings

ANSWER_TIME = 3.0  # seconds for a goal to show in the status, before it counts as lost
RETRY_PAUSE = 2.0  # seconds after a failure, for whatever caused it to pass
ATTEMPTS = 3  # at one place, before the place or the robot is given up
CANCEL_PERIOD = 1.0  # seconds between requests, until the status shows that one has worked
STALL_TIME = 45.0  # seconds without progress: longer than Nav2's recoveries, so it has died
COASTING = 3.0  # seconds after its goal has ended in which a robot's motion is still ours
SHORT = 3  # tolerances: Nav2's planner may end its path two from a goal that is in an obstacle
MOVED = 2  # tolerances that a robot with no goal of ours must go to count as sent away
BENCH_TIME, LONGEST_BENCH = 30.0, 300.0  # seconds without goals after it is given up; they double

Place = tuple[float, float]


class GoalState(IntEnum):
    """As in action_msgs/GoalStatus."""

    UNKNOWN = 0
    ACCEPTED = 1
    EXECUTING = 2
    CANCELING = 3
    SUCCEEDED = 4
    CANCELED = 5
    ABORTED = 6


ACTIVE = (GoalState.ACCEPTED, GoalState.EXECUTING, GoalState.CANCELING)

Status = Sequence[tuple[bytes, int]]  # the id and state of a navigator's goals, oldest first


class Requests(NamedTuple):
    """What to tell the navigators: new goals, and goals to cancel, by the robots' names."""

    goals: dict[str, Pose2D]
    cancels: list[tuple[str, bytes]]


@dataclass(eq=False)
class Navigation:
    """The state of one robot. Times are the controller's.

    Attributes:
        goal: The place of the goal that is under way, or was reached.
        arrived: Whether it was reached.
        trouble: Why the last attempt failed, until one succeeds.
        refused: A place that it has given up, until the caller takes it.
        away_until, benched_until: While someone else uses it, and while it is given up.
    """

    settings: Settings
    goal: Place | None = None
    arrived: bool = False
    trouble: str = ''
    refused: Place | None = None
    away_until: float = -math.inf
    benched_until: float = -math.inf
    _states: dict[bytes, int] = field(default_factory=dict)
    _ours: set[bytes] = field(default_factory=set)
    _current: bytes | None = None  # the id of `goal`, once it has shown
    _unanswered: int = 0  # goals sent that may still show
    _sent_at: float = -math.inf
    _cancelled_at: float = -math.inf
    _failed_at: float = -math.inf
    _attempts: int = 0
    _given_up: int = 0  # places in a row
    _anchor: Place = (math.nan, math.nan)  # where it last made progress, or came to rest
    _anchored_at: float = -math.inf
    _driven_at: float = -math.inf

    @property
    def under_way(self) -> bool:
        """Whether it has a goal of ours to drive to."""
        return self.goal is not None and not self.arrived

    @property
    def unanswered(self) -> bool:
        """Whether a goal of ours may be running that has not shown in the status."""
        return self._unanswered > 0

    def may_send(self, now: float) -> bool:
        """Tell whether a goal may be sent now."""
        return now > max(self.away_until, self.benched_until, self._failed_at + RETRY_PAUSE)

    def send(self, now: float, goal: Place) -> None:
        """Take note that a goal is sent."""
        self.goal, self.arrived, self._current = goal, False, None
        self._unanswered, self._sent_at, self._anchored_at = self._unanswered + 1, now, now

    def restart(self) -> 'Navigation':
        """Return the state with no goal and no times, which still knows which goals are ours."""
        return Navigation(self.settings, _states=self._states, _ours=self._ours)

    def drop(self) -> None:
        """Give up the goal, so that it is cancelled."""
        self.goal, self.arrived, self._current = None, False, None

    def list_cancels(self, now: float) -> list[bytes]:
        """Return the ids of our goals that run but should not, if it is time to ask again."""
        if self.under_way or 0 <= now - self._cancelled_at < CANCEL_PERIOD:
            return []
        running = self.list_running()
        self._cancelled_at = now if running else self._cancelled_at
        return running

    def list_running(self) -> list[bytes]:
        """Return the ids of our goals that the status shows as active."""
        return [goal for goal in self._ours if self._states[goal] in ACTIVE]

    def hear(self, now: float, status: Status) -> None:
        """Take in the navigator's status."""
        new = [(goal, state) for goal, state in status if goal not in self._states]
        # The first status may list goals from long ago, which have ended.
        new = new if self._states else [entry for entry in new if entry[1] in ACTIVE] or new[-1:]
        for goal, state in new:
            if self._unanswered:
                self._unanswered -= 1
                self._ours.add(goal)
                self._current = goal if self.under_way else None
            elif self._states or state in ACTIVE:
                self._leave(now)
        self._states = dict(status)
        self._ours &= self._states.keys()

    def watch(self, now: float, place: Place) -> None:
        """Judge how the robot, which is at a place, is getting on."""
        tolerance = self.settings.goal_tolerance
        if any(state in ACTIVE and goal not in self._ours for goal, state in self._states.items()):
            self._leave(now)
        if self.under_way or self.list_running():
            self._driven_at = now
        coasting = not self.under_way and now < self._driven_at + COASTING
        if coasting or not math.dist(place, self._anchor) < MOVED * tolerance:
            if now >= self._driven_at + COASTING and math.dist(place, self._anchor) < math.inf:
                self._leave(now)
            self._anchor, self._anchored_at = place, now
        overdue = now > self._sent_at + ANSWER_TIME
        if self.goal is not None and not self.arrived:
            self._judge(now, math.dist(place, self.goal) < SHORT * tolerance, overdue)
        if now > self._sent_at + ANSWER_TIME + RETRY_PAUSE + 1:
            self._unanswered = 0

    def _judge(self, now: float, near: bool, overdue: bool) -> None:
        state = self._states.get(self._current or b'')
        if state == GoalState.SUCCEEDED and near:
            self.arrived, self.trouble, self._attempts, self._given_up = True, '', 0, 0
        elif state == GoalState.CANCELED:
            self._leave(now)
        elif state == GoalState.SUCCEEDED:
            self._fail(now, 'its navigator stopped short of its goal', place_in_doubt=True)
        elif state == GoalState.ABORTED:
            self._fail(now, 'its navigator aborted its goal', place_in_doubt=True)
        elif state is None and overdue:
            self._fail(now, 'its goal was lost or rejected', place_in_doubt=False)
        elif now > self._anchored_at + STALL_TIME:
            self._fail(now, 'it makes no way towards its goal', place_in_doubt=True)

    def _fail(self, now: float, trouble: str, place_in_doubt: bool) -> None:
        self._attempts += 1
        self.trouble, self._failed_at = f'{trouble}: trying again', now
        if self._attempts >= ATTEMPTS:
            self._attempts, self._given_up = 0, self._given_up + 1
            self.refused = self.goal if place_in_doubt else None
            self.trouble = f'{trouble}: it is moved'
            if not place_in_doubt or self._given_up > 1:
                self.benched_until = now + min(
                    BENCH_TIME * 2 ** (self._given_up - 1), LONGEST_BENCH
                )
                self.trouble = f'{trouble}: the others cover for it'
        self.drop()

    def _leave(self, now: float) -> None:
        """Leave the robot to whoever else is using it."""
        self.away_until, self.trouble = now + self.settings.rejoin_time, ''
        self.drop()
