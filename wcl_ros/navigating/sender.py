"""Goals for a whole fleet: which robot is to do what, and when it may set off."""

import math
from collections.abc import Callable, Iterable, Mapping

import numpy as np

from wcl_ros.arrays import Array, bearing, norm
from wcl_ros.fleet import Fleet
from wcl_ros.navigating.closures import Closures
from wcl_ros.navigating.navigation import Navigation
from wcl_ros.navigating.phases import BEING_STOPPED, Phase
from wcl_ros.navigating.protocol import ALL_GOALS, DOCK, NAVIGATE, Cancel, News, Request, Task
from wcl_ros.navigating.release import Way
from wcl_ros.navigating.setbacks import Blame
from wcl_ros.navigating.traffic import Traffic
from wcl_ros.sensing.estimate import Estimate
from wcl_ros.sensing.faults import Fault
from wcl_ros.sensing.readings import Pose2D
from wcl_ros.world.floor import Floor

# Who gets on, and who may set off, is looked at once in this many seconds.
TRAFFIC_REVIEW_PERIOD = 0.5
CANCEL_PERIOD = 0.5  # A request to cancel is repeated after this many seconds.
# A robot that is within this many metres of another, and not of its goal, may be in a queue.
QUEUE_REACH = 2.0

# For a robot's number, this has a task in the place of covering; None if it is to get no goal.
Orders = Mapping[int, Task | None]


class GoalSender:
    """Sends each robot the end of its route, once, and at a time when its way is free.

    Attributes:
        clients: For a robot's name, the actions that an action client can call.
        stops_others: Whether other people's goals are to be cancelled too.
        outcomes: For a robot's number, whether its order has been carried out or given up.
    """

    def __init__(self, fleet: Fleet) -> None:
        self.navigations: dict[str, Navigation] = {}
        self.closures = Closures()
        self.clients: dict[str, frozenset[str]] = {}
        self.traffic = Traffic(fleet)
        self.stops_others = False
        self.outcomes: dict[int, bool] = {}
        self._requests: list[tuple[str, Request]] = []
        self._cancelled_at: dict[tuple[str, Cancel], float] = {}
        self._time = -math.inf
        self._reviewed_at = -math.inf
        self._origins: dict[str, Array] = {}
        self._in_charge = True
        self.set_fleet(fleet)

    def set_fleet(self, fleet: Fleet) -> None:
        """Take on new names or limits."""
        self._fleet = fleet
        self.traffic.set_fleet(fleet)
        self._waiting: dict[int, Task] = {}
        old = self.navigations
        self.navigations = {}
        for robot in np.flatnonzero(fleet.takes_goals).tolist():
            name = fleet.names[robot]
            navigation = old.get(name) or Navigation(fleet.settings, fleet.horizon[robot])
            navigation.settings = fleet.settings
            navigation.horizon = fleet.horizon[robot]
            navigation.ledger.in_charge = self._in_charge
            self.navigations[name] = navigation

    def hear(self, name: str, news: News) -> None:
        """Take in what a robot's Nav2 says."""
        if name in self.navigations:
            self.navigations[name].hear(news)

    def stand_by(self) -> None:
        """Leave the goals of another coordinator alone."""
        self._in_charge = False
        for navigation in self.navigations.values():
            navigation.ledger.in_charge = False

    def take_over(self, goal_ids: Iterable[bytes]) -> None:
        """Treat a predecessor's goals as our own. The ids are of those that it published."""
        self._in_charge = True
        inherited = list(goal_ids)
        for navigation in self.navigations.values():
            navigation.take_over(inherited)

    def update(
        self,
        now: float,
        floor: Floor | None,
        estimate: Estimate,
        routes: Array,
        orders: Orders,
        enabled: bool,
    ) -> None:
        """Bring the goals in line with the routes. Cancel those of robots that may not drive."""
        self._time = now
        self._waiting = {}
        self.outcomes = {}
        self.closures.update(now)
        for name, navigation in self.navigations.items():
            robot = self._fleet.index[name]
            pose = _get_pose(estimate, robot)
            navigation.watch(now, pose, estimate.noise[robot])
            self._keep_origin(name, navigation, estimate, floor)
            if navigation.refusal:
                self._take_refusal(robot, navigation, estimate, robot in orders)
            elif task := self._choose_task(robot, navigation, pose, routes[robot], orders):
                self._pursue(robot, navigation, pose, task, robot in orders)
            else:
                navigation.recall()
            if not (enabled and estimate.sound[robot]):
                navigation.recall()
            if not estimate.sound[robot]:
                self._waiting.pop(robot, None)
        is_review_due = not 0 <= now - self._reviewed_at < TRAFFIC_REVIEW_PERIOD
        if enabled and floor is not None and is_review_due:
            self._reviewed_at = now
            self._review(floor, estimate, routes, orders)
        self._cancel()

    def halt(self) -> None:
        """Cancel all our goals now, even those for which that has just been asked."""
        for navigation in self.navigations.values():
            navigation.recall()
        self._cancelled_at = {}
        self._cancel()

    def restart(self) -> None:
        """Cancel all our goals, and forget all times."""
        for name, old in self.navigations.items():
            old.ledger.forget_times()
            self.navigations[name] = Navigation(old.settings, old.horizon, old.ledger)
        self.closures = Closures()
        self._waiting = {}

    def collect(self) -> list[tuple[str, Request]]:
        """Return what is to be sent since the last call, with the robots' names."""
        requests = self._requests
        self._requests = []
        return requests

    def list_unmarked(self) -> dict[str, bytes]:
        """Return, by robot, the id that Nav2 gave to our last goal over `goal_pose`."""
        answers = {name: each.ledger.answer for name, each in self.navigations.items()}
        return {name: goal_id for name, goal_id in answers.items() if goal_id}

    def list_runaways(self) -> list[str]:
        """Return the robots that we have tried to stop, and could not."""
        return [name for name, each in self.navigations.items() if each.phase is Phase.RUNAWAY]

    def list_unstopped(self) -> list[str]:
        """Return the robots that something of ours may still drive."""
        return [
            name
            for name, navigation in self.navigations.items()
            if navigation.under_way
            or navigation.phase in BEING_STOPPED
            or navigation.ledger.list_own()
            or navigation.ledger.is_awaiting
        ]

    @property
    def origins(self) -> Array:
        """(n, 2) m, a place of the plan from which each robot has driven to where it is; or NaN."""
        origins = np.full((len(self._fleet), 2), np.nan)
        for name in self._origins.keys() & self.navigations.keys():
            origins[self._fleet.index[name]] = self._origins[name]
        return origins

    @property
    def docking(self) -> Array:
        """(n,) which robots Nav2 can dock and undock."""
        docking = np.zeros(len(self._fleet), bool)
        for name in self.navigations:
            docking[self._fleet.index[name]] = DOCK in self.clients.get(name, ())
        return docking

    @property
    def under_way(self) -> Array:
        """(n,) which robots drive to a goal of ours."""
        return self._find(lambda navigation: navigation.under_way)

    @property
    def busy(self) -> Array:
        """(n,) which robots drive to a goal of ours, or wait to be sent one."""
        busy = self.under_way
        busy[list(self._waiting)] = True
        return busy & ~self.benched

    @property
    def away(self) -> Array:
        """(n,) which robots are in other hands than ours."""
        return self._find(lambda navigation: navigation.phase in (Phase.LENT, Phase.RUNAWAY))

    @property
    def benched(self) -> Array:
        """(n,) which robots the plan cannot count on, since too many goals have failed."""
        return self._find(
            lambda navigation: (
                navigation.phase is Phase.BENCHED or navigation.setbacks.server_in_doubt
            )
        )

    def explain(self) -> dict[str, str]:
        """Return, for each robot that is kept from its work, the reason."""
        reasons = {}
        for name, navigation in self.navigations.items():
            if self.stops_others and navigation.phase is Phase.LENT and navigation.is_moving:
                reasons[name] = 'it still moves, though all its goals were cancelled'
            elif reason := navigation.explain():
                reasons[name] = reason
        return reasons

    def _find(self, test: Callable[[Navigation], bool]) -> Array:
        found = np.zeros(len(self._fleet), bool)
        found[self._fleet.takes_goals] = [test(each) for each in self.navigations.values()]
        return found

    def _keep_origin(
        self, name: str, navigation: Navigation, estimate: Estimate, floor: Floor | None
    ) -> None:
        robot = self._fleet.index[name]
        attempt = navigation.attempt
        if navigation.refusal or estimate.fault[robot] == Fault.JUMPED:
            self._origins.pop(name, None)
        elif attempt and attempt.succeeded and attempt.task.action == NAVIGATE:
            self._origins[name] = np.array(attempt.task.pose[:2])
        elif name not in self._origins and floor and estimate.sound[robot]:
            self._origins[name] = estimate.position[robot].copy()

    def _take_refusal(
        self, robot: int, navigation: Navigation, estimate: Estimate, is_order: bool
    ) -> None:
        refusal = navigation.refusal
        navigation.refusal = None
        if is_order:
            self.outcomes[robot] = False
        elif refusal and refusal.blame is Blame.PLACE and (way := self.traffic.recall_way(robot)):
            self.closures.close(self._time, refusal, way.trim(estimate.position[robot]))

    def _choose_task(
        self, robot: int, navigation: Navigation, pose: Pose2D, route: Array | None, orders: Orders
    ) -> Task | None:
        order = orders.get(robot)
        if robot in orders and (order is None or order.action != NAVIGATE):
            return order
        if navigation.setbacks.server_in_doubt:
            return Task(NAVIGATE, pose)  # This only asks whether its navigator is back.
        # A route to a place that has just been closed is about to be replaced.
        if route is None or (order is None and self.closures.covers(route[-1])):
            return None
        *_, before, end = route
        x, y = end.tolist()
        return Task(NAVIGATE, (x, y, order.pose[2] if order else float(bearing(end - before))))

    def _pursue(
        self, robot: int, navigation: Navigation, pose: Pose2D, task: Task, is_order: bool
    ) -> None:
        """Note whether a robot has done its task, or has yet to be sent it."""
        attempt = navigation.attempt
        is_sent = attempt is not None and self._is_same(attempt.task, task)
        if navigation.under_way and is_sent:
            return
        is_probe = navigation.setbacks.server_in_doubt
        has_succeeded = attempt is not None and is_sent and attempt.succeeded
        is_there = self._is_same(Task(NAVIGATE, pose), task) and not navigation.under_way
        if not (has_succeeded or (is_there and not is_probe)):
            self._waiting[robot] = task
        elif navigation.phase is Phase.IDLE:
            navigation.setbacks.trouble = ''
            if is_order:
                self.outcomes[robot] = True

    def _is_same(self, one: Task, other: Task) -> bool:
        apart = math.dist(one.pose[:2], other.pose[:2])
        return one.action == other.action and apart < self._fleet.settings.goal_tolerance

    def _review(self, floor: Floor, estimate: Estimate, routes: Array, orders: Orders) -> None:
        """Measure the headway of those that drive, and send off those whose way is free."""
        waiting = {}
        driving = {}
        for name, navigation in self.navigations.items():
            robot = self._fleet.index[name]
            task = self._waiting.get(robot) if navigation.may_send else None
            if task is None and not navigation.under_way:
                continue
            way = self.traffic.find_way(robot, floor, estimate.position[robot], routes[robot])
            if task is None:
                self._measure_headway(robot, navigation, estimate, way)
                if way:
                    driving[robot] = way
            elif way and task.action == NAVIGATE:
                waiting[robot] = way
            else:
                self._send(robot)
        released = self.traffic.choose(waiting, driving, self.under_way, off_duty=orders.keys())
        for robot in waiting:
            if robot in released:
                self._send(robot)
            else:
                self.navigations[self._fleet.names[robot]].recall()

    def _measure_headway(
        self, robot: int, navigation: Navigation, estimate: Estimate, way: Way | None
    ) -> None:
        attempt = navigation.attempt
        if attempt is None:
            return
        position = estimate.position[robot]
        way_left = math.dist(position, attempt.task.pose[:2])
        # With no route it docks or undocks, for which it may go to and fro.
        is_waiting = True
        if way:
            self.closures.note_passage(way, position)
            way_left = way.measure_from(position)
            neighbours = np.count_nonzero(norm(estimate.position - position) < QUEUE_REACH) - 1
            is_waiting = bool(neighbours) and way_left > QUEUE_REACH
        attempt.headway.update(self._time, _get_pose(estimate, robot), way_left, is_waiting)

    def _send(self, robot: int) -> None:
        name = self._fleet.names[robot]
        has_client = NAVIGATE in self.clients.get(name, ())
        request = self.navigations[name].send(self._waiting.pop(robot), has_client)
        self._requests.append((name, request))

    def _cancel(self) -> None:
        """Ask at once for each new cancellation, and again for those that have not worked."""
        wanted = []
        for name, navigation in self.navigations.items():
            cancels = navigation.list_cancels()
            if self.stops_others:
                running = navigation.ledger.list_running()
                cancels += [Cancel(goal.action, ALL_GOALS) for goal in running]
            wanted += [(name, cancel) for cancel in cancels]
        last = self._cancelled_at
        self._cancelled_at = {request: last.get(request, math.nan) for request in wanted}
        for request, asked_at in self._cancelled_at.items():
            if not 0 <= self._time - asked_at < CANCEL_PERIOD:
                self._cancelled_at[request] = self._time
                self._requests.append(request)


def _get_pose(estimate: Estimate, robot: int) -> Pose2D:
    x, y = estimate.position[robot].tolist()
    return x, y, float(estimate.yaw[robot])
