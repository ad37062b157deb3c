"""The slow half of the controller: it runs the law, a bounded piece at a time.

When the fleet or the floor changes, the planner divides the floor into territories and starts a
job: a generator that runs the law in each, and turns its goals into routes. Each tick advances that
job by a budget of `Work`. With no such job, it reroutes the robots that are stuck.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from wcl_ros.arrays import Array, norm
from wcl_ros.laws import make_law
from wcl_ros.laws.law import FlowLaw, Law, LayoutLaw, Problem, SteeringLaw
from wcl_ros.laws.mode import Mode
from wcl_ros.log import log
from wcl_ros.planning.dispatch import Dispatcher
from wcl_ros.planning.plan import Plan, Situation, Velocities
from wcl_ros.planning.shortage import Shortage
from wcl_ros.planning.trips import TripPlanner
from wcl_ros.resting.parking import Parking, find_parking
from wcl_ros.routes.territory import Territory, divide
from wcl_ros.settings import Settings
from wcl_ros.work import REST_OF_TICK, Work
from wcl_ros.world.chargers import Chargers
from wcl_ros.world.floor import Floor, group_by_region, number_regions

BUDGET = 2000  # A tick does this much `Work`, which takes some tens of milliseconds.
BUDGET_RATE = 10.0  # That holds from this many Hz on. At a lower rate a tick has the time for more.
FIRST_BUDGET = 4000  # A tick does this much instead while a robot waits for its first goal.
BUDGET_A_ROBOT = 2  # It does at least this much a robot, since a large fleet's step costs more.
MARGIN_STEP = 0.012  # A margin that changes by fewer metres is noise, and is not planned for.
MAP_WAIT = 3.0  # A flow runs for this many seconds before a new map may interrupt it.
# A goal is given up if new walls displace it by more than this multiple of the distance that a
# robot's centre keeps from walls.
GOAL_SHIFT = 2.0
MODE_PERIOD = 1.0  # While the law's mode is wanted, a plan brings it once in this many seconds.


class Planner:
    """Turns situations into plans, and plans again only when something that matters has changed.

    Args:
        make_law: Returns the law for the settings and the targets. An experiment may bring its own.
    """

    def __init__(self, make_law: Callable[[Settings, Array], Law] = make_law) -> None:
        self._make_law = make_law
        self._law: Law | None = None
        self._dispatcher = Dispatcher()
        self._trips = TripPlanner()
        self._job: Work[None] | None = None
        self._searching = False
        self._flow = Velocities()
        self._steering_since = np.inf
        self._mode_sent_at = -np.inf
        self._notes: list[str] = []
        self._shortage = Shortage()
        self._territories: list[Territory] = []
        self._floor: Floor | None = None
        self._planned_for: Situation  # The territories were made for this one.
        self._latest: Situation  # A job that spans many ticks reads the present from here.

    def plan(self, floor: Floor, situation: Situation) -> Plan:
        """Work for about a tick's worth, and return what is new."""
        plan = Plan()
        if situation.names:
            plan = self._cover(floor, _locate_at_home(floor, situation))
        plan.trips = self._trips.route(floor, situation)
        plan.drives = self._trips.measure(floor, situation)
        plan.mode = self._find_mode(situation)
        return plan

    def _find_mode(self, situation: Situation) -> Mode | None:
        """Return the law's mode if it is wanted and due. A failure at that costs no plan."""
        is_due = abs(situation.time - self._mode_sent_at) >= MODE_PERIOD  # A clock may jump back.
        if self._law is None or not situation.wants_mode or not is_due:
            return None
        self._mode_sent_at = situation.time
        try:
            return self._law.find_mode()
        except Exception as error:
            log.warning(f'cannot show the mode: {error!r}')
            return Mode()

    def _cover(self, floor: Floor, situation: Situation) -> Plan:
        """Return the news for the robots that cover the floor."""
        self._latest = situation
        law = self._make_law(situation.settings, situation.targets)
        if law != self._law:
            self._law = law
            self._dispatcher = Dispatcher()
            self._notes = []
            self._shortage = Shortage()
            self._start(floor, situation)
        elif self._needs_new_start(floor):
            self._start(floor, situation)
        if isinstance(self._law, FlowLaw):
            return self._compute_flow(self._law, situation)
        if self._job is None and self._dispatcher.is_due(situation):
            self._job = self._dispatcher.reroute(self._territories, situation)
        self._work(self._find_budget(situation))
        return Plan(
            self._dispatcher.collect(),
            self._flow,
            searching=self._searching,
            blocked=frozenset(self._dispatcher.blocked),
            notes=tuple(self._notes),
            shortage=self._shortage.describe(situation),
            successors=dict(self._dispatcher.successors),
        )

    def _find_budget(self, situation: Situation) -> int:
        """Return the `Work` that this tick may do."""
        all_have_goals = self._dispatcher.goals.keys() >= set(situation.names)
        budget = BUDGET if all_have_goals else FIRST_BUDGET
        budget = max(budget, BUDGET_A_ROBOT * len(situation.names))
        return round(budget * max(BUDGET_RATE / situation.settings.rate, 1))

    def _work(self, budget: int) -> None:
        """Advance the job. What it leaves of the budget goes to counting a shortage of robots."""
        while self._job is not None and budget > 0:
            cost = next(self._job, None)
            if cost is None:
                self._job = None
                self._searching = False
            budget -= cost or 0
        self._shortage.work(self._latest.settings, budget)

    def _needs_new_start(self, floor: Floor) -> bool:
        if self._latest.names != self._planned_for.names:
            return True
        return self._may_interrupt() and self._has_changed(floor)

    def _may_interrupt(self) -> bool:
        """Tell whether a new map may be taken on. One a second would otherwise starve all work."""
        return self._job is None or self._latest.time - self._steering_since > MAP_WAIT

    def _has_changed(self, floor: Floor) -> bool:
        """Tell whether walls, obstacles or margins differ, or a robot is in another territory."""
        old = self._planned_for
        new = self._latest
        if floor is not self._floor or old.obstacles.shape != new.obstacles.shape:
            return True
        if old.clutter != new.clutter:
            return True
        if np.abs(old.obstacles - new.obstacles).max(initial=0) > new.radius:
            return True
        if abs(old.margin - new.margin) > MARGIN_STEP or old.radius != new.radius:
            return True
        if old.settings.walkway != new.settings.walkway:
            return True
        if not new.stuck.any():
            return False
        regions = self._territories[0].floor.regions(old.radius, old.margin)
        groups = group_by_region(regions, new.positions)
        homes = {region: list(members) for region, members in groups}
        return any(
            homes.get(territory.drivable) != list(territory.members)
            for territory in self._territories
        )

    def _start(self, floor: Floor, situation: Situation) -> None:
        """Divide the floor that obstacles leave into territories, and set the law to work."""
        self._floor = floor
        self._planned_for = situation
        self._hold_steered()
        centres = situation.obstacles[:, :2]
        radii = situation.obstacles[:, 2]
        discs = shapely.buffer(shapely.points(centres), radii, quad_segs=4)
        clear = floor.without([*discs, situation.clutter])
        if approaches := Chargers(situation.settings.chargers).list_approaches(situation.radius):
            clear = replace(clear, no_parking=(*clear.no_parking, *approaches))
        self._territories = divide(clear, situation.positions, situation.radius, situation.margin)
        self._job = self._search(self._law, situation) if isinstance(self._law, LayoutLaw) else None
        self._searching = self._job is not None

    def _compute_flow(self, law: FlowLaw, situation: Situation) -> Plan:
        """Return the velocities of a law that needs no job, since it only looks at the present."""
        flow = np.zeros_like(situation.positions)
        for territory in self._territories:
            problem = Problem(territory, situation.positions[territory.members])
            flow[territory.members] = law.compute_flow(problem)
        return Plan(flow=Velocities(situation.names, flow))

    def _search(self, law: LayoutLaw, situation: Situation) -> Work[None]:
        """Run the law in each territory, send the robots off, and note what falls short."""
        goals = self._dispatcher.goals
        for gone in goals.keys() - set(situation.names):
            del goals[gone]
            law.forget(gone)
        problems = []
        for territory in self._territories:
            problems.append((yield from self._pose_problem(territory, situation)))
        if isinstance(law, SteeringLaw) and not situation.takes_goals:
            yield from self._steer(law, problems)
        else:
            for problem in problems:
                layout = yield from law.search(problem)
                yield from problem.set_off(layout)
        self._flow = Velocities()
        placed = [
            (problem.parking, np.array([goals[name] for name in problem.names]))
            for problem in problems
            if problem.parking
        ]
        self._notes = [note for parking, layout in placed for note in parking.explain(layout)]
        self._notes += law.list_notes()
        self._shortage.update(placed)

    def _pose_problem(self, territory: Territory, situation: Situation) -> Work[Problem]:
        corners = int(shapely.get_num_coordinates(territory.covered.exact))
        yield corners  # This is the cost of shrinking the floor for the robots.
        parking = find_parking(territory, situation.radius, situation.settings.walkway)
        yield corners  # This is the cost of shrinking it for people.
        names = [situation.names[robot] for robot in territory.members]
        layout = self._recall_goals(territory, names, situation.positions[territory.members])
        return Problem(territory, layout, names, partial(self._send, parking, names), parking)

    def _steer(self, law: SteeringLaw, problems: list[Problem]) -> Work[None]:
        """Give velocities at every tick until all flows have ended. Then send their last goals."""
        flows = []
        for problem in problems:
            flows.append((yield from law.start(problem)))
        steered_at = self._latest.time
        self._steering_since = steered_at
        while not all(flow.ended for flow in flows):
            now = self._latest
            driven_m = max(now.time - steered_at, 0) * now.speed
            steered_at = now.time
            fractions = np.zeros_like(now.positions)
            for problem, flow in zip(problems, flows, strict=True):
                members = problem.territory.members
                fractions[members] = flow.steer(now.positions[members], driven_m)
                self._dispatcher.goals.update(zip(problem.names, flow.layout, strict=True))
            self._flow = Velocities(now.names, fractions)
            yield REST_OF_TICK
        self._hold_steered()
        for problem, flow in zip(problems, flows, strict=True):
            yield from problem.set_off(flow.layout)

    def _hold_steered(self) -> None:
        """Have the robots that a flow has been steering stand, until there is news for them."""
        self._flow = Velocities(self._flow.names, np.zeros_like(self._flow.fractions))
        self._steering_since = np.inf

    def _recall_goals(self, territory: Territory, names: list[str], positions: Array) -> Array:
        """Return each robot's goal; or its position, if it has none in this territory."""
        known = self._dispatcher.goals
        goals = np.array(
            [known.get(name, here) for name, here in zip(names, positions, strict=True)]
        )
        layout = territory.drivable.pull_inside(goals)
        lost = norm(layout - goals) > GOAL_SHIFT * territory.drivable.inset
        layout[lost] = territory.drivable.pull_inside(positions[lost])
        return layout

    def _send(self, parking: Parking, names: list[str], layout: Array) -> Work[None]:
        """Route from where the robots are by now, which is not where the search began."""
        _, goals = parking.ease(layout, np.zeros(len(layout), bool))
        starts = self._latest.positions[parking.territory.members]
        stand_ins = self._latest.stand_ins if self._latest.takes_goals else None
        return self._dispatcher.send(parking.territory, names, starts, goals, stand_ins)


def _locate_at_home(floor: Floor, situation: Situation) -> Situation:
    """Put each robot that Nav2 has taken out of its region back where it came from.

    Nav2 crosses keep-out zones and unknown cells, and may pass doors that we would not. The way
    that it has found out of a region also leads back, so the robot still counts for that region.
    """
    known = np.flatnonzero(np.isfinite(situation.origins[:, 0]))
    if not len(known):
        return situation
    # A floor remembers its regions for each margin, so the margin is rounded to reuse them.
    margin = MARGIN_STEP * round(situation.margin / MARGIN_STEP)
    regions = floor.require_regions(situation.radius, margin)
    positions = situation.positions.copy()
    home = number_regions(regions, situation.origins[known])
    strayed = known[number_regions(regions, positions[known]) != home]
    positions[strayed] = situation.origins[strayed]
    return replace(situation, positions=positions)
