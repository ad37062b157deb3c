"""One robot's state machine: it tells which of the events in `phases` has happened."""

import math
from collections.abc import Iterable

from wcl_ros.navigating import setbacks
from wcl_ros.navigating.headway import Headway, Standstill
from wcl_ros.navigating.ledger import Ledger
from wcl_ros.navigating.phases import BEING_STOPPED, MOVES, UNDER_WAY, Event, Phase
from wcl_ros.navigating.protocol import (
    ALL_GOALS,
    HELPERS,
    NAVIGATE,
    Cancel,
    GoalState,
    News,
    Send,
    Status,
    Task,
)
from wcl_ros.navigating.setbacks import Attempt, Failure, Refusal, Setbacks
from wcl_ros.sensing.assumptions import LEAST_MOVE, OUTLIER_SCORE
from wcl_ros.sensing.readings import Pose2D
from wcl_ros.settings import Settings

ANSWER_TIME = 3.0  # A request that has not shown in the status after this many seconds is lost.
LATEST_ANSWER = 10.0  # After this many seconds, a new goal is not taken for one that we published.
RESTART_TIME = 10.0  # A navigator that has vanished needs at least this many seconds to come back.
CANCEL_DELAY = 0.25  # Nav2's controller brakes this many seconds after a request to cancel.
STANDING_TIME = 1.5  # A robot counts as stopped once it has kept its pose for this many seconds.
STANDING_ANGLE = 0.3  # It may turn this many radians in that time.
SHORT_TOLERANCES = 3  # Nav2's planner may end its path two tolerances from a goal in an obstacle.
MOVED_TOLERANCES = 2  # A robot that goes this far with no goal is moved by someone.


class Navigation:
    """Our dealings with one robot's Nav2.

    Attributes:
        horizon: The seconds that the robot needs to brake.
        attempt: The last goal that was sent, unless someone else has used the robot since.
        refusal: A task that has been given up, until the caller takes it.
        other_work: The action that someone else has last used it for, if any.
    """

    def __init__(self, settings: Settings, horizon: float, ledger: Ledger | None = None) -> None:
        self.settings = settings
        self.horizon = horizon
        self.ledger = ledger or Ledger()
        self.phase = Phase.IDLE
        self.attempt: Attempt | None = None
        self.setbacks = Setbacks()
        self.refusal: Refusal | None = None
        self.other_work = ''
        self._time = -math.inf
        self._entered_at = -math.inf
        self._exact_pose = Standstill()
        self._pose_after_braking = Standstill()
        self._rough_place = Standstill()

    @property
    def under_way(self) -> bool:
        """Whether the robot has a goal of ours to drive to."""
        return self.phase in UNDER_WAY

    @property
    def may_send(self) -> bool:
        """Whether it may be sent a goal now."""
        is_quiet = self.phase is Phase.IDLE and not self.ledger.list_running()
        may_be_back = self._time > self.ledger.deserted_at + RESTART_TIME
        return (is_quiet and may_be_back) or self.phase is Phase.DRIVING

    @property
    def is_moving(self) -> bool:
        """Whether its pose has changed of late."""
        return self._time < self._exact_pose.since + STANDING_TIME

    def send(self, task: Task, has_client: bool) -> Send:
        """Return the request for a task. It uses the action client, if that has been answering."""
        last = self.attempt
        was_ignored = last is not None and last.goal_id and last.failure == setbacks.LOST
        goal_id = None
        if task.action != NAVIGATE or (has_client and not was_ignored):
            goal_id = self.ledger.issue_id()
        else:
            # A late probe does no harm, whereas a user's goal that is taken for one is cancelled.
            patience = ANSWER_TIME if self.setbacks.server_in_doubt else LATEST_ANSWER
            self.ledger.await_goal(self._time + patience)
        self.attempt = Attempt(task, goal_id, Headway(self._time))
        self._move(Event.SEND)
        return Send(task, goal_id)

    def recall(self) -> None:
        """Want the goal no more, so that it is cancelled."""
        self._move(Event.ENDED)

    def take_over(self, goal_ids: Iterable[bytes]) -> None:
        """Come out of standby, and treat a predecessor's goals as our own."""
        self.ledger.inherit(goal_ids)
        self._move(Event.TAKEN_OVER)

    def hear(self, news: News) -> None:
        """Take in what Nav2 says."""
        if isinstance(news, Status):
            self.ledger.hear(self._time, news)
        elif self.attempt and self.attempt.goal_id == news.goal_id:
            self.attempt.error_code = news.error_code
            if news.rejected and self.phase is Phase.SENT:
                self._move(self._fail(setbacks.REJECTED))

    def watch(self, now: float, pose: Pose2D, noise: float) -> None:
        """Move on to a time, at which the robot has a pose with so many metres of `noise`."""
        self.other_work = self.ledger.find_other_work(now, since=self._time)
        if self._time == -math.inf:
            self.ledger.changed_at = now  # What was heard before the first tick has no time.
        self._time = now
        self.ledger.update(now)
        distance = LEAST_MOVE + OUTLIER_SCORE * noise
        self._exact_pose.has_moved(now, pose, distance, STANDING_ANGLE)
        has_stirred = self._pose_after_braking.has_moved(now, pose, distance, STANDING_ANGLE)
        distance = MOVED_TOLERANCES * self.settings.goal_tolerance
        has_left = self._rough_place.has_moved(now, pose, distance)
        if now > max(self._exact_pose.since, self.ledger.changed_at) + self.settings.longest_pause:
            self.ledger.write_off(now)
        if self.other_work:
            self._move(Event.OTHER_WORK)
        elif self.attempt and self.under_way:
            self._move(self._follow_goal(self.attempt, pose))
        elif self.phase in BEING_STOPPED:
            self._move(self._follow_stop(has_stirred))
        else:
            self._move(self._follow_rest(has_left))

    def list_cancels(self) -> list[Cancel]:
        """Return the requests that would stop whatever of ours should not run."""
        if self.under_way:
            return []
        own = self.ledger.list_own()
        cancels = [Cancel(goal.action, goal.lineage[0]) for goal in own]
        is_ours_alone = len(own) == len(self.ledger.list_running())
        if self.phase in (Phase.INSISTING, Phase.RUNAWAY) and is_ours_alone:
            cancels += [Cancel(action, ALL_GOALS) for action in HELPERS]
        return cancels

    def explain(self) -> str:
        """Return why the robot is kept from its work, or nothing."""
        if self.phase is Phase.LENT:
            action = f' ({self.other_work})' if self.other_work else ''
            return f'someone else has sent it away{action}: the others cover for it'
        if self.phase is Phase.RUNAWAY and self.is_moving:
            return 'it still moves, though its goals were cancelled: stop it by other means'
        if self.phase is Phase.RUNAWAY:
            return 'its navigator does not cancel its goal: the others cover for it'
        return self.setbacks.trouble

    def _follow_goal(self, attempt: Attempt, pose: Pose2D) -> Event | None:
        task = attempt.task
        state = self.ledger.get_state(task.action, attempt.goal_id or self.ledger.answer)
        if self.phase is Phase.SENT and state is None:
            return self._fail(setbacks.LOST) if self._has_lasted(ANSWER_TIME) else None
        if state in (GoalState.CANCELING, GoalState.CANCELED):
            return Event.OTHER_WORK
        if state == GoalState.SUCCEEDED:
            reach = SHORT_TOLERANCES * self.settings.goal_tolerance
            is_near = math.dist(pose[:2], task.pose[:2]) < reach
            attempt.succeeded = task.action != NAVIGATE or is_near
            return Event.ENDED if attempt.succeeded else self._fail(setbacks.SHORT)
        if state == GoalState.ABORTED:
            drives_on = any(goal.state == GoalState.EXECUTING for goal in self.ledger.list_own())
            return self._fail(setbacks.OUTLIVED if drives_on else setbacks.ABORTED)
        if state in (None, GoalState.UNKNOWN):
            return self._fail(setbacks.GONE)
        if attempt.headway.is_circling:
            return self._fail(setbacks.CIRCLES)
        if attempt.headway.is_wedged:
            return self._fail(setbacks.WEDGED)
        return Event.ACCEPTED

    def _follow_stop(self, has_stirred: bool) -> Event | None:
        if self._has_lasted(STANDING_TIME) and not self.is_moving and not self.ledger.list_own():
            return Event.STANDS
        braking_time = CANCEL_DELAY + self.horizon
        if not self._has_lasted(braking_time):
            self._pose_after_braking = Standstill()
        elif self.phase is Phase.STOPPING and has_stirred:
            return Event.DRIVES_ON
        return Event.TIME_UP if self._has_lasted(braking_time + ANSWER_TIME) else None

    def _follow_rest(self, has_left: bool) -> Event | None:
        is_lent = self.phase is Phase.LENT
        if self.ledger.list_own():
            # Our goal on a lent robot is being cancelled. If that fails, the robot is stopped.
            is_overdue = is_lent and self._has_lasted(ANSWER_TIME)
            return Event.TIME_UP if is_overdue else Event.OWN_WORK
        if has_left:
            return Event.OTHER_WORK
        wait = self.settings.rejoin_time if is_lent else self.setbacks.bench_time
        return Event.TIME_UP if self._has_lasted(wait) else None

    def _fail(self, failure: Failure) -> Event:
        if self.attempt:
            self.attempt.failure = failure
        return Event.ENDED

    def _has_lasted(self, seconds: float) -> bool:
        return self._time > self._entered_at + seconds

    def _move(self, event: Event | None) -> None:
        if event is None or (self.phase, event) not in MOVES:
            return
        self.phase = MOVES[self.phase, event]
        self._entered_at = self._time
        if self.phase is Phase.LENT:
            # Whatever has just gone wrong may be their doing.
            self.attempt = None
            self.setbacks = Setbacks()
        elif self.phase is Phase.IDLE:
            self._rough_place = Standstill()
            self.setbacks.resume()
            self._judge_attempt()

    def _judge_attempt(self) -> None:
        """Draw the conclusions from a goal. By now its result has come, and any other work."""
        attempt = self.attempt
        if attempt is None or attempt.is_judged:
            return
        attempt.is_judged = True
        if failure := attempt.diagnose():
            self.refusal = self.setbacks.count(attempt, failure)
        elif attempt.succeeded:
            self.setbacks = Setbacks()
        if self.setbacks.bench_time:
            self._move(Event.GIVEN_UP)
