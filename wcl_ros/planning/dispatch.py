"""Goals into routes: who goes where, and what to do when robots get stuck."""

import numpy as np
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array
from wcl_ros.planning.plan import Situation
from wcl_ros.planning.succession import find_successors
from wcl_ros.routes.roadmap import MOST_ROBOTS_IN_BLOCK
from wcl_ros.routes.territory import Territory
from wcl_ros.work import OVERHEAD, Work

STUCK_REROUTE_PERIOD = 2.0  # Stuck robots are routed afresh at most once in this many seconds.
# After this many reroutings that bring the fleet no nearer, the stuck robots stay where they are.
MOST_SETBACKS = 20
ASSIGNMENT_COST = 4  # Each robot of an assignment costs this many units of `Work`.
SWAP_PARTNERS = 30  # This many robots around a stuck one may swap goals with it.


class Dispatcher:
    """Keeps each robot's goal. The robots are alike, so any may take over another's.

    Attributes:
        goals: For a robot's name, the x and y at which it is to rest.
        blocked: The robots that were stuck for so long that their goals are now where they stand.
        successors: For a robot's name, the one that is to take over its place.
    """

    def __init__(self) -> None:
        self.goals: dict[str, Array] = {}
        self.blocked: set[str] = set()
        self.successors: dict[str, str] = {}
        self._routes: dict[str, Array] = {}
        self._rerouted_at = -np.inf
        self._least_way_left = np.inf
        self._setbacks = 0

    def collect(self) -> dict[str, Array]:
        """Return the routes made since the last call."""
        routes = self._routes
        self._routes = {}
        return routes

    def send(
        self,
        territory: Territory,
        names: list[str],
        starts: Array,
        goals: Array,
        stand_ins: Array | None = None,
    ) -> Work[None]:
        """Share out new goals. Given the `stand_ins`, also find each robot's successor."""
        yield from self._assign(territory, names, starts, goals, stand_ins)
        self.blocked -= set(names)
        self._least_way_left = np.inf
        self._setbacks = 0

    def is_due(self, situation: Situation) -> bool:
        """Tell whether it is time to help stuck robots."""
        waited = abs(situation.time - self._rerouted_at) >= STUCK_REROUTE_PERIOD
        return waited and bool(situation.stuck.any())

    def reroute(self, territories: list[Territory], situation: Situation) -> Work[None]:
        """Let stuck robots swap goals with those around them, and route them afresh."""
        self._rerouted_at = situation.time
        self._count_setback(situation)
        if self._setbacks > MOST_SETBACKS:
            self._give_up(situation)
            return
        names = np.array(situation.names)
        starts = situation.positions
        goals = np.array([self.goals[name] for name in situation.names])
        for territory in territories:
            members = territory.members
            stuck_at = starts[members[situation.stuck[members]]]
            if len(stuck_at):
                _, near = cKDTree(starts[members]).query(stuck_at, min(SWAP_PARTNERS, len(members)))
                group = members[np.unique(near)]
                group_names = names[group].tolist()
                yield from self._assign(territory, group_names, starts[group], goals[group])

    def _count_setback(self, situation: Situation) -> None:
        """Count a setback, unless the fleet has a radius less to drive than ever before."""
        if situation.way_left < self._least_way_left - situation.radius:
            self._least_way_left = situation.way_left
            self._setbacks = 0
        else:
            self._setbacks += 1

    def _give_up(self, situation: Situation) -> None:
        """Make the place of each stuck robot its goal."""
        for robot in np.flatnonzero(situation.stuck):
            name = situation.names[robot]
            self.goals[name] = situation.positions[robot]
            self._routes[name] = situation.positions[[robot, robot]]
            self.blocked.add(name)
        self._least_way_left = np.inf

    def _assign(
        self,
        territory: Territory,
        names: list[str],
        starts: Array,
        goals: Array,
        stand_ins: Array | None = None,
    ) -> Work[None]:
        """Match the robots with the goals, and route each to its own."""
        # The orders get ever better, and the last one is used.
        for order in territory.roadmap.assign(starts, goals):  # noqa: B007
            yield OVERHEAD + ASSIGNMENT_COST * min(len(names), MOST_ROBOTS_IN_BLOCK)
        own_goals = goals[order]
        successors = np.arange(len(names))
        if stand_ins is not None:
            successors = yield from find_successors(territory, starts, own_goals, stand_ins)
        routes = territory.roadmap.route(starts, own_goals)
        self.successors.update(zip(names, (names[other] for other in successors), strict=True))
        self.goals.update(zip(names, own_goals, strict=True))
        self._routes.update(zip(names, routes, strict=True))
