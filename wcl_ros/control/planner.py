"""The slow half of the controller: it runs the law, a bounded piece at a time."""

from functools import partial

import numpy as np
import shapely

from wcl_ros.arrays import Array, norm
from wcl_ros.control import cage, paper
from wcl_ros.control.dispatch import Dispatcher
from wcl_ros.control.plan import Plan, Situation
from wcl_ros.control.repair import Repair
from wcl_ros.control.territory import Territory, Work, divide
from wcl_ros.control.upkeep import Upkeep
from wcl_ros.world.floor import Floor, group_by_region

BUDGET = 2500  # mesh vertices a step, or two for each robot of a larger fleet
MARGIN_STEP = 0.012  # metres: a smaller change of the margin is not planned for


class Planner:
    """Turns situations into plans, and plans again only when something that matters has changed."""

    def __init__(self) -> None:
        self._dispatcher = Dispatcher()
        self._job: Work[None] | None = None
        self._searching = False
        self._territories: list[Territory] = []
        self._floor: Floor | None = None
        self._planned: Situation | None = None
        self._now: Situation
        self._upkeep = Upkeep()
        self._caged: set[str] = set()  # robots whose holes are open already

    def plan(self, floor: Floor, situation: Situation) -> Plan:
        """Work for about a tick's worth, and return what is new."""
        self._now = situation
        # A new map waits for the search in hand, or a map a second would starve every search.
        if self._has_changed(situation) or (self._job is None and self._has_moved(floor)):
            self._start(floor, situation)
        if situation.settings.law == 'paper':
            return self._flow(situation)
        if self._job is None and self._dispatcher.is_due(situation):
            self._job = self._dispatcher.reroute(self._territories, situation)
        spent = 0
        while self._job is not None and spent < max(BUDGET, 2 * len(situation.names)):
            cost = next(self._job, None)
            if cost is None:
                self._job, self._searching = None, False
            spent += cost or 0
        blocked = frozenset(self._dispatcher.blocked)
        return Plan(self._dispatcher.collect(), searching=self._searching, blocked=blocked)

    def _has_changed(self, new: Situation) -> bool:
        old = self._planned
        return old is None or old.names != new.names or _get_orders(old) != _get_orders(new)

    def _has_moved(self, floor: Floor) -> bool:
        """Tell whether walls, obstacles or margins differ, or a robot is in another territory."""
        old, new = self._planned, self._now
        if old is None or floor is not self._floor or old.obstacles.shape != new.obstacles.shape:
            return True
        if np.abs(old.obstacles - new.obstacles).max(initial=0) > new.radius:
            return True
        if abs(old.margin - new.margin) > MARGIN_STEP or old.radius != new.radius:
            return True
        if not new.troubled.any():
            return False
        regions = self._territories[0].floor.regions(old.radius, old.margin)
        homes = {
            region: list(members) for region, members in group_by_region(regions, new.positions)
        }
        return any(homes.get(t.drivable) != list(t.members) for t in self._territories)

    def _start(self, floor: Floor, situation: Situation) -> None:
        if self._planned is None or _get_orders(self._planned) != _get_orders(situation):
            self._dispatcher, self._upkeep, self._caged = Dispatcher(), Upkeep(), set()
        self._floor, self._planned = floor, situation
        centres, radii = situation.obstacles[:, :2], situation.obstacles[:, 2]
        clear = floor.without(shapely.buffer(shapely.points(centres), radii, quad_segs=4))
        self._territories = divide(clear, situation.positions, situation.radius, situation.margin)
        self._searching = situation.settings.law != 'paper'
        self._job = self._search(situation) if self._searching else None

    def _flow(self, situation: Situation) -> Plan:
        flow, exponent = np.zeros_like(situation.positions), situation.settings.weight_exponent
        for territory in self._territories:
            positions = situation.positions[territory.members]
            flow[territory.members] = paper.compute_flow(territory, positions, exponent)
        return Plan(flow=dict(zip(situation.names, flow, strict=True)))

    def _search(self, situation: Situation) -> Work[None]:
        settings, goals = situation.settings, self._dispatcher.goals
        for gone in goals.keys() - set(situation.names):
            del goals[gone]
            self._upkeep.forget(gone)
        for territory in self._territories:
            names = [situation.names[robot] for robot in territory.members]
            layout = self._recall_goals(territory, names, situation.positions[territory.members])
            send = partial(self._send, territory, names)
            if settings.law == 'repair':
                repair = Repair(territory, np.random.default_rng(settings.seed))
                layout = yield from self._upkeep.improve(repair, names, layout, send)
            elif len(situation.targets):
                targets, radius = situation.targets, settings.cage_radius
                layout = cage.surround(territory, layout, targets, radius)
            elif not self._caged.intersection(names):
                holes, exponent = settings.holes, settings.weight_exponent
                layout = yield from cage.open_holes(territory, layout, holes, exponent)
                self._caged.update(names)
            yield from send(layout)

    def _recall_goals(self, territory: Territory, names: list[str], positions: Array) -> Array:
        """Return each robot's goal; or its position, if it has none in this territory."""
        known = self._dispatcher.goals
        goals = np.array(
            [known.get(name, here) for name, here in zip(names, positions, strict=True)]
        )
        seats = territory.drivable.pull_inside(goals)
        lost = norm(seats - goals) > 2 * territory.drivable.inset
        seats[lost] = territory.drivable.pull_inside(positions[lost])
        return seats

    def _send(self, territory: Territory, names: list[str], layout: Array) -> Work[None]:
        """Route from where the robots are by now, which is not where the search began."""
        known, goals = self._dispatcher.goals, layout.copy()
        moved = (layout != [known.get(name, (np.nan, np.nan)) for name in names]).any(axis=1)
        goals[moved] = territory.roadmap.ease_from_walls(layout[moved])
        starts = self._now.positions[territory.members]
        return self._dispatcher.send(territory, names, starts, goals)


def _get_orders(situation: Situation) -> tuple[object, ...]:
    """Return all that says what the fleet is to do."""
    settings = situation.settings
    if settings.law != 'cage':
        return (settings.law,)
    return (
        settings.holes,
        settings.weight_exponent,
        settings.cage_radius,
        situation.targets.tolist(),
    )
