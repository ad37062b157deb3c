"""The slow half of the controller: it runs the law, a bounded piece at a time."""

import numpy as np
import shapely

from wcl_ros.arrays import Array, norm
from wcl_ros.control import cage, paper
from wcl_ros.control.dispatch import Dispatcher
from wcl_ros.control.plan import Plan, Situation
from wcl_ros.control.repair import TOLERANCE, Repair
from wcl_ros.control.territory import Territory, Work, divide
from wcl_ros.world.floor import Floor, group_by_region

BUDGET = 2500  # mesh vertices a step, or two for each robot of a larger fleet
MENDABLE = 0.07  # the share of a territory's robots that may leave or join without a full search
SLACK = 1.07  # how much worse than a full search a mended layout may be
WORTH_A_MOVE = 1.04  # a fleet this close to the best found stays put, as after a restart
WORTH_A_SKETCH = 1.5  # robots set off before the search ends if a sketch cuts the gap this much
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
        # For each robot, gap / spacing of the last full search that it was part of.
        self._standard: dict[str, float] = {}
        self._company: dict[str, int] = {}  # and the number of robots in its territory since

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
            self._standard, self._dispatcher = {}, Dispatcher()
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
            self._standard.pop(gone, None)
        for territory in self._territories:
            names = [situation.names[robot] for robot in territory.members]
            layout = self._recall_goals(territory, names, situation.positions[territory.members])
            if settings.law == 'repair':
                rng = np.random.default_rng(settings.seed)
                layout = yield from self._repair(Repair(territory, rng), names, layout)
            elif len(situation.targets):
                targets, radius = situation.targets, settings.cage_radius
                layout = cage.surround(territory, layout, targets, radius)
            elif not self._standard.keys() >= set(names):
                holes, exponent = settings.holes, settings.weight_exponent
                layout = yield from cage.open_holes(territory, layout, holes, exponent)
                self._standard.update(dict.fromkeys(names, np.inf))
            yield from self._send(territory, names, layout)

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

    def _repair(self, repair: Repair, names: list[str], layout: Array) -> Work[Array]:
        spacing = repair.territory.covered.spacing(len(names))
        start = yield from repair.measure(layout)
        standards = np.array([self._standard.get(name, np.nan) for name in names])
        newcomers = np.isnan(standards)
        left = max(self._company.get(name, 0) for name in names) - (~newcomers).sum()
        self._company.update(dict.fromkeys(names, len(names)))
        if max(left, newcomers.sum()) <= MENDABLE * len(names):
            standard = float(np.nanmedian(standards))
            mended = yield from repair.mend(start, newcomers, SLACK * standard * spacing)
            if mended.gap <= TOLERANCE * SLACK * standard * spacing:
                self._standard.update(dict.fromkeys(names, standard))
                return mended.layout
        sketch = yield from repair.sketch(start)
        if start.gap > WORTH_A_SKETCH * sketch.gap:
            yield from self._send(repair.territory, names, sketch.layout)
        best = yield from repair.refine(sketch)
        self._standard.update(dict.fromkeys(names, best.gap / spacing))
        return best.layout if start.gap > WORTH_A_MOVE * best.gap else start.layout

    def _send(self, territory: Territory, names: list[str], layout: Array) -> Work[None]:
        """Route from where the robots are by now, which is not where the search began."""
        known = self._dispatcher.goals
        moved = np.array(
            [not np.array_equal(known.get(n, ()), p) for n, p in zip(names, layout, strict=True)]
        )
        goals = layout.copy()
        goals[moved] = territory.roadmap.ease_from_walls(layout[moved])
        return self._dispatcher.send(
            territory, names, self._now.positions[territory.members], goals
        )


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
