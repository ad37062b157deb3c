"""One robot's Nav2: its actions, and how they call one another. The figures are Nav2's defaults."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from wcl_ros.arrays import Array, heading
from wcl_ros.navigating.headway import CHECKER_DISTANCE, CHECKER_TIME
from wcl_ros.navigating.protocol import ALL_GOALS, DOCK, NAVIGATE, NAVIGATORS, UNDOCK, GoalState
from wcl_ros.sim.nav2.motion import Paths, Wheels
from wcl_ros.sim.nav2.servers import Behaviour, Goal, Server
from wcl_ros.sim.robots import SimulatedRobots
from wcl_ros.world.chargers import STAGING_DISTANCE

GOAL_TOLERANCE = 0.25  # A robot has arrived within this many metres of the end of its path.
REPLANNING_PERIOD = 3.0  # A robot that is held up gets a new path after this many seconds.
# The default behaviour tree tries twice before each of these recoveries. None stands for one that
# calls no action, such as clearing the costmaps.
RECOVERIES = (None, 'spin', 'wait', 'backup', None, 'spin', None)
SPIN_RATE = 1.0  # The recovery `spin` turns at this many radians a second.
SPIN_TIME = 1.57  # It lasts this many seconds, which makes a quarter turn.
WAIT_TIME = 5.0  # The recovery `wait` lasts this many seconds.
BACKUP_DISTANCE = 0.3  # The recovery `backup` reverses by this many metres.
CREEP_SPEED = 0.15  # A robot creeps at this many metres a second to back up, dock or undock.
CREEP_TIME = 10.0  # It is allowed this many seconds for that.
DOCK_TOLERANCE = 0.06  # A robot that creeps has arrived within this many metres.
PRESTAGING_TOLERANCE = 0.5  # Within this many metres of the staging pose, a robot docks at once.
DETECTION_TIME = 3.0  # It first looks for the dock for this many seconds.
WAYPOINT_PAUSE = 12.0  # A robot stands at a waypoint for this many seconds, as if being loaded.

# These are Nav2's error codes. A goal that is aborted with no cause given has `NO_ERROR`.
NO_ERROR = 0
NO_PROGRESS = 105
NO_PATH = 208
FAILED_TO_STAGE = 903
FAILED_TO_CONTROL = 905


class Stack:
    """The action servers of one robot.

    Attributes:
        servers: By action, in the order of their steps. A caller stands before those that it calls.
    """

    def __init__(
        self,
        robots: SimulatedRobots,
        robot: int,
        paths: Paths,
        wheels: Wheels,
        ids: Iterator[bytes],
    ) -> None:
        self._robots = robots
        self._robot = robot
        self._paths = paths
        self._wheels = wheels
        self._ids = ids
        # Progress is measured from this place and this time.
        self._anchor = self._position
        self._anchored_at = 0.0
        self.servers = {
            'follow_waypoints': Server(self._follow_waypoints),
            DOCK: Server(self._dock),
            UNDOCK: Server(self._undock),
            **{action: Server(self._navigate) for action in NAVIGATORS},
            'follow_path': Server(self._follow_path),
            'spin': Server(self._spin),
            'backup': Server(self._back_up),
            'wait': Server(self._wait),
        }

    def start(self, action: str, request: Any, goal_id: bytes | None = None) -> Goal:
        """Give an action a goal. While one navigator runs, the other aborts its goals at once."""
        goal = Goal(goal_id or next(self._ids), request)
        self.servers[action].accept(goal)
        others = [self.servers[other] for other in NAVIGATORS if other != action]
        if action in NAVIGATORS and any(other.is_busy for other in others):
            goal.error_code = NO_ERROR
            self.servers[action].end(goal, GoalState.ABORTED)
        return goal

    @property
    def _position(self) -> Array:
        return self._robots.poses[self._robot, :2].copy()

    def _call(self, action: str, request: Any) -> Behaviour:
        """Run a goal of another action, and cancel that if the caller ends first."""
        goal = self.start(action, request)
        try:
            while goal.running:
                yield
        finally:
            self.servers[action].cancel(goal.id)
        if goal.state == GoalState.SUCCEEDED:
            return None
        return goal.error_code or NO_ERROR

    def _follow_waypoints(self, poses: Sequence[Array]) -> Behaviour:
        for pose in poses:
            error = yield from self._call(NAVIGATE, [pose])
            if error is None:
                yield from self._wait(WAYPOINT_PAUSE)
        return None

    def _dock(self, poses: Sequence[Array]) -> Behaviour:
        dock = poses[0]
        staging = dock[:2] - STAGING_DISTANCE * heading(dock[2])
        if math.dist(self._position, staging) > PRESTAGING_TOLERANCE:
            error = yield from self._call(NAVIGATE, [staging])
            if error is not None:
                return FAILED_TO_STAGE
        yield from self._wait(DETECTION_TIME)
        return (yield from self._creep(dock[:2]))

    def _undock(self, _poses: Sequence[Array]) -> Behaviour:
        return (yield from self._creep(self._locate_behind(STAGING_DISTANCE)))

    def _navigate(self, poses: Sequence[Array]) -> Behaviour:
        if self._robots.faults.navigator_busy[self._robot]:
            # It gives up waiting for its controller, which has taken the path and drives on.
            path = self._paths.plan(self._robot, poses[0][:2], avoid_robots=False)
            if path is not None:
                self._reset_progress()
                self.start('follow_path', path)
            return NO_ERROR
        for pose in poses:
            error = yield from self._drive_with_recoveries(pose[:2])
            if error is not None:
                return error
        return None

    def _drive_with_recoveries(self, place: Array) -> Behaviour:
        error = None
        for recovery in RECOVERIES:
            for _ in range(2):
                error = yield from self._drive_to(place, avoid_robots=error is not None)
                if error is None:
                    return None
            if recovery:
                yield from self._call(recovery, WAIT_TIME)  # Only `wait` reads its request.
        return error

    def _drive_to(self, place: Array, avoid_robots: bool) -> Behaviour:
        """Have the controller follow a path. Each new path is a goal that pre-empts the last."""
        self._reset_progress()
        while (path := self._paths.plan(self._robot, place, avoid_robots)) is not None:
            goal = self.start('follow_path', path)
            due_at = self._robots.time + REPLANNING_PERIOD
            avoid_robots = False
            try:
                while goal.running and not avoid_robots:
                    yield
                    avoid_robots = self._robots.time > due_at and self._wheels.is_stuck(self._robot)
            except GeneratorExit:
                self.servers['follow_path'].cancel(goal.id)
                raise
            if goal.state in (GoalState.ABORTED, GoalState.CANCELED):
                return goal.error_code or NO_ERROR
            if goal.state == GoalState.SUCCEEDED and not self._paths.is_boxed(place):
                return None
        self.servers['follow_path'].cancel(ALL_GOALS)
        return NO_PATH

    def _follow_path(self, path: Array) -> Behaviour:
        while math.dist(self._position, path[-1]) > GOAL_TOLERANCE:
            if math.dist(self._position, self._anchor) > CHECKER_DISTANCE:
                self._reset_progress()
            if self._robots.time > self._anchored_at + CHECKER_TIME:
                return NO_PROGRESS
            self._wheels.follow(self._robot, path)
            yield
        return None

    def _spin(self, _request: object) -> Behaviour:
        for _ in self._wait(SPIN_TIME):
            self._wheels.spin(self._robot, SPIN_RATE)
            yield
        return None

    def _back_up(self, _request: object) -> Behaviour:
        return (yield from self._creep(self._locate_behind(BACKUP_DISTANCE)))

    def _wait(self, seconds: float) -> Behaviour:
        until = self._robots.time + seconds
        while self._robots.time < until:
            yield
        return None

    def _creep(self, place: Array) -> Behaviour:
        path = np.array([self._position, place])
        for _ in self._wait(CREEP_TIME):
            if math.dist(self._position, place) < DOCK_TOLERANCE:
                return None
            self._wheels.follow(self._robot, path, CREEP_SPEED)
            yield
        return FAILED_TO_CONTROL

    def _locate_behind(self, metres: float) -> Array:
        return self._position - metres * heading(self._robots.poses[self._robot, 2])

    def _reset_progress(self) -> None:
        self._anchor = self._position
        self._anchored_at = self._robots.time
