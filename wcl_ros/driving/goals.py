"""Goals for the robots whose own navigators drive them."""

import math
from collections.abc import Callable, Mapping

import numpy as np

from wcl_ros.arrays import Array, bearing
from wcl_ros.driving.navigation import Navigation, Place, Requests, Status
from wcl_ros.driving.release import Way, release
from wcl_ros.fleet import Fleet
from wcl_ros.sensing.estimate import Estimate
from wcl_ros.world.floor import Floor

RELEASE_PERIOD = 0.5  # seconds between two looks at who may set off
REFUSED_RADIUS = 0.35  # metres around a place that could not be reached, taken as an obstacle
REFUSED_TIME = 300.0  # seconds, before such a place may be tried again


class GoalSender:
    """Sends each robot the end of its route, once, and at a time when its way is free."""

    def __init__(self, fleet: Fleet) -> None:
        self._navigations: dict[str, Navigation] = {}
        self._requests = Requests({}, [])
        self._ways: dict[int, tuple[Array, Way]] = {}  # with the route that each is of
        self._waiting: set[int] = set()
        self._refused: list[tuple[float, Place]] = []
        self._time = self._released_at = -math.inf
        self.set_fleet(fleet)

    def set_fleet(self, fleet: Fleet) -> None:
        """Take on new names or limits."""
        self._fleet, self._ways, self._waiting = fleet, {}, set()
        names = [fleet.names[robot] for robot in np.flatnonzero(fleet.takes_goals)]
        old = self._navigations
        self._navigations = {name: old.get(name) or Navigation(fleet.settings) for name in names}
        for navigation in self._navigations.values():
            navigation.settings = fleet.settings

    def hear(self, statuses: Mapping[str, Status]) -> None:
        """Take in what the navigators report."""
        for name in statuses.keys() & self._navigations.keys():
            self._navigations[name].hear(self._time, statuses[name])

    def update(
        self, now: float, floor: Floor | None, estimate: Estimate, routes: Array, enabled: bool
    ) -> None:
        """Bring the goals in line with the routes. Cancel those of robots that may not drive."""
        self._time, self._waiting = now, set()
        for name, navigation in self._navigations.items():
            robot = self._fleet.index[name]
            place, route = tuple(estimate.position[robot].tolist()), routes[robot]
            navigation.watch(now, place)
            if navigation.refused:
                self._refused.append((now, navigation.refused))
                navigation.refused = None
            if route is not None and self._is_done(navigation, place, route[-1]):
                continue
            able = route is not None and estimate.sound[robot]
            if not (able and enabled):
                navigation.drop()
            if able and not (navigation.under_way and self._is_near(navigation.goal, route[-1])):
                self._waiting.add(robot)
        if (
            self._waiting
            and enabled
            and floor is not None
            and not 0 <= now - self._released_at < RELEASE_PERIOD
        ):
            self._release(floor, estimate.position, routes)
        self._cancel()

    def halt(self) -> None:
        """Cancel all our goals."""
        for navigation in self._navigations.values():
            if navigation.under_way:
                navigation.drop()
        self._cancel()

    def restart(self) -> None:
        """Cancel all our goals, and forget all times."""
        self._navigations = {name: n.restart() for name, n in self._navigations.items()}
        self._refused, self._waiting = [], set()

    def collect(self) -> Requests:
        """Return what is to be sent since the last call."""
        requests, self._requests = self._requests, Requests({}, [])
        return requests

    def list_last_cancels(self) -> list[tuple[str, bytes]]:
        """Return all that must be cancelled on exit. An empty id stands for an unknown one."""
        return [
            (name, goal)
            for name, navigation in self._navigations.items()
            for goal in ([b''] if navigation.unanswered else navigation.list_running())
        ]

    @property
    def under_way(self) -> Array:
        """(n,) which robots drive to a goal of ours."""
        return self._find(lambda navigation: navigation.under_way)

    @property
    def busy(self) -> Array:
        """(n,) which do, or are yet to."""
        busy = self.under_way
        busy[list(self._waiting)] = True
        return busy

    @property
    def away(self) -> Array:
        """(n,) which robots someone else is using."""
        return self._find(lambda navigation: self._time < navigation.away_until)

    @property
    def benched(self) -> Array:
        """(n,) which robots are given no goals for a while, since too many have failed."""
        return self._find(lambda navigation: self._time < navigation.benched_until)

    def list_refused(self) -> Array:
        """Return the x, y and radius of the places that navigators could not reach."""
        self._refused = [entry for entry in self._refused if self._time < entry[0] + REFUSED_TIME]
        return np.reshape([(*place, REFUSED_RADIUS) for _, place in self._refused], (-1, 3))

    def explain(self) -> dict[str, str]:
        """Return, for each robot that is kept from its work, the reason."""
        reasons = {name: n.trouble for name, n in self._navigations.items() if n.trouble}
        away = [self._fleet.names[robot] for robot in np.flatnonzero(self.away)]
        return reasons | dict.fromkeys(
            away, 'someone else has sent it away: the others cover for it'
        )

    def _find(self, test: Callable[[Navigation], bool]) -> Array:
        found = np.zeros(len(self._fleet), bool)
        found[self._fleet.takes_goals] = [test(n) for n in self._navigations.values()]
        return found

    def _is_near(self, place: Place | None, goal: Array) -> bool:
        return place is not None and math.dist(place, goal) < self._fleet.settings.goal_tolerance

    def _is_done(self, navigation: Navigation, place: Place, goal: Array) -> bool:
        reached = navigation.arrived and self._is_near(navigation.goal, goal)
        return reached or (not navigation.under_way and self._is_near(place, goal))

    def _release(self, floor: Floor, positions: Array, routes: Array) -> None:
        fleet, self._released_at = self._fleet, self._time
        waiting, driving = {}, []
        for name, navigation in self._navigations.items():
            robot = fleet.index[name]
            if robot in self._waiting and navigation.may_send(self._time):
                waiting[robot] = self._find_way(robot, floor, positions[robot], routes[robot])
                navigation.drop()
            elif navigation.under_way:
                driving.append(self._find_way(robot, floor, positions[robot], routes[robot]))
        for robot in release(waiting, driving):
            *_, before, goal = routes[robot]
            x, y = goal.tolist()
            self._navigations[fleet.names[robot]].send(self._time, (x, y))
            self._requests.goals[fleet.names[robot]] = x, y, float(bearing(goal - before))

    def _find_way(self, robot: int, floor: Floor, position: Array, route: Array) -> Way:
        if robot not in self._ways or self._ways[robot][0] is not route:
            radius, speed = self._fleet.radius[robot], self._fleet.max_speed[robot]
            self._ways[robot] = route, Way.of(route, floor, radius, speed)
        return self._ways[robot][1].trim(position)

    def _cancel(self) -> None:
        for name, navigation in self._navigations.items():
            self._requests.cancels.extend(
                (name, goal) for goal in navigation.list_cancels(self._time)
            )
