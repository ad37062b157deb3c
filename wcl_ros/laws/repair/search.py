"""The searches of the repair law. They improve a virtual copy of the fleet, which may jump.

Every search ends after a set amount of work, and keeps the best layout that it saw.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array
from wcl_ros.laws.repair.candidate import Candidate, choose, measure
from wcl_ros.laws.repair.descent import Schedule, descend, estimate_step_cost, step
from wcl_ros.laws.repair.lattices import draw_lattice
from wcl_ros.laws.repair.relocation import Relocation
from wcl_ros.laws.repair.sites import Sites, lay_sites
from wcl_ros.laws.repair.swaps import Swaps
from wcl_ros.resting.parking import Parking
from wcl_ros.work import OVERHEAD, Work, meter

SPREAD_ROUNDS = 14  # Each round of jumps may double the robots that have left a car park.

# A descent starts from afar after a lattice or jumps, and from nearby after swaps. The best layout
# is polished at the end.
FROM_AFAR = Schedule(14, depth=(0.2, 0.01), reach=(0.3, 0.03))
FROM_NEARBY = Schedule(10, depth=(0.05, 0.005), reach=(0.08, 0.015))
POLISH = Schedule(25, depth=(0.02, 0.001), reach=(0.04, 0.004))
POLISH_SHARE = 0.2  # The polish gets this share of the effort.
FEWEST_POLISH_STEPS = 6  # It takes at least so many steps, whatever the effort.

# These choose among the kinds of start.
OPEN_FLOOR_WALL = 1.9  # More spacings of wall than this for each robot leave no lattice intact.
MANY_ROBOTS = 120  # On open floor, jumps serve a larger fleet as well as swaps do, for less work.
LATTICE_EFFORT = 60_000  # A shorter search has time for only one start, and swaps are the surer.
FAIRNESS = 0.06  # A kind of start whose best gap is longer by this share gets no second trial.
JUMPERS = 0.01  # This share of the robots jumps in one trial.

# These size a round of swaps.
ROUND_SHARE = 0.6  # A round gets at most this share of the effort.
LEAST_ROUND = 15_000  # With less work, the result for a few robots depends on their start.
MOST_ROUND = 380_000  # Beyond this work, a second round gains more than a longer one.
MOST_SITES_A_ROBOT = 350  # More sites gain nothing.
FEWEST_SITES_A_ROBOT = 60  # Fewer sites are too coarse to rank layouts.
MOST_SITES = 20_000  # With so many in all, a piece of work stays well under a second.
SITE_EFFORT = 27  # It takes so much work to make use of a site.
FUTILE_SWAPS_A_ROBOT = 60  # A round ends after so many swaps for each robot have found no cover.
KEPT_DEMANDS = 20  # The next round starts with so many of the heaviest points for each robot.
FIRST_RADIUS = 1.02  # A round starts at this multiple of the best gap, since sites are coarse.

# These bound the mending of a layout. Beyond them, a full search is the better use of the work.
MEND_STEPS = 14  # A descent takes at most so many steps.
MEND_JUMPS = 2  # So many single jumps are tried if descent alone fails.
STALL_STEPS = 4  # The pace of a descent is judged over so many steps.
STALL_SHARE = 0.25  # It is given up if they gain less than this share of what is still to gain.
MEND_DEPTH = 0.02  # The level lies this share of the target below it.
MEND_REACH = (0.3, 0.05)  # The trust region shrinks between these shares of the target.

# A draw takes the best layout so far, and returns the local optimum of a new start.
Draw = Callable[[Candidate], Work[Candidate]]


@dataclass
class _StartKind:
    """One way to find starts for descent, and how it has done.

    Attributes:
        gap: The best that it has reached. It is 0 before the first round, which so comes first.
        spent: The work of all its rounds.
        last_cost: The work of its last round.
    """

    draw: Draw
    gap: float = 0.0
    spent: int = 0
    last_cost: int = 0

    def fits(self, effort_left: float) -> bool:
        """Tell whether it may have a round: its first, or one of which at least half fits."""
        return not self.spent or self.last_cost / 2 < effort_left

    def note_round(self, gap: float, cost: int) -> None:
        """Take note of what a round reached, and what it cost."""
        self.gap = min(self.gap or np.inf, gap)
        self.spent += cost + 1
        self.last_cost = cost


class Search:
    """The searches in one territory. Robots in the mask `fixed` never move.

    A subclass may replace an ingredient, by overriding `descend`, `try_jumps`, `try_lattice`,
    `try_swaps`, `make_relocation` or `make_swaps`. `Repair.search_type` puts it to use.
    """

    def __init__(self, parking: Parking, fixed: Array, rng: np.random.Generator) -> None:
        self.parking = parking
        self.fixed = fixed
        self.rng = rng
        self.territory = parking.territory
        self._demands = np.empty((0, 2))  # These points were hardest to cover in the last swaps.

    def settle(self, layout: Array) -> Work[Candidate]:
        """Move the robots that break a rule for resting. Rules that leave no room are given up."""
        self.parking, layout = self.parking.ease(layout, self.fixed)
        return measure(self.territory, layout)

    def spread(self, candidate: Candidate, movable: Array) -> Work[Candidate]:
        """Return a fair layout, quickly, from any start."""
        for _ in range(SPREAD_ROUNDS):
            layout = Relocation(self.territory, candidate).jump_greedily(movable & ~self.fixed)
            if np.array_equal(layout, candidate.layout):
                break
            candidate = yield from measure(self.territory, layout)
        return (yield from self.settle(candidate.layout))

    def refine(self, rough: Candidate, effort: float, verified: bool = False) -> Work[Candidate]:
        """Return the best layout that about this much work finds, with `verified` gaps or not."""
        step_cost = estimate_step_cost(rough)
        affordable_steps = POLISH_SHARE * effort / step_cost
        polish_steps = int(np.clip(affordable_steps, FEWEST_POLISH_STEPS, POLISH.steps))
        effort_left = effort - polish_steps * step_cost
        best = rough
        kinds = [_StartKind(draw) for draw in self._list_starts(len(rough.layout), effort)]
        while kinds := [kind for kind in kinds if kind.fits(effort_left)]:
            # The kind with the best gap goes next, with a handicap for the work that it has had.
            kind = min(kinds, key=lambda kind: kind.gap * (1 + FAIRNESS * kind.spent / effort))
            found, cost = yield from meter(kind.draw(best))
            kind.note_round(found.gap, cost)
            best = choose(best, found)
            effort_left -= cost
        polish = replace(POLISH, steps=polish_steps, verified=verified)
        return (yield from self.descend(best, polish))

    def mend(self, start: Candidate, target: float) -> Work[Candidate]:
        """Bring the gap down to the target, moving only the robots around the holes beyond it."""
        best = yield from self.press(start, target)
        for _ in range(MEND_JUMPS):
            if best.gap > target:
                jumped = yield from self._jump(start, 1, nearby=True)
                pressed = yield from self.press(jumped, target)
                best = choose(best, pressed)
        return best

    def press(self, candidate: Candidate, target: float) -> Work[Candidate]:
        """Mend by descent alone. It gives up once its pace would not reach the target."""
        best = candidate
        gaps = []
        level = (1 - MEND_DEPTH) * target
        for reach in np.geomspace(*MEND_REACH, MEND_STEPS):
            if candidate.gap <= target:
                return candidate
            gaps.append(best.gap)
            gain = gaps[-1 - STALL_STEPS] - best.gap if len(gaps) > STALL_STEPS else np.inf
            if gain < STALL_SHARE * (best.gap - target):
                break
            candidate = yield from step(self.parking, candidate, self.fixed, level, reach * target)
            best = choose(best, candidate)
        return best

    def descend(self, start: Candidate, schedule: Schedule) -> Work[Candidate]:
        """Return the local optimum near a start."""
        return descend(self.parking, start, self.fixed, schedule)

    def try_jumps(self, best: Candidate) -> Work[Candidate]:
        """Have a few spare robots jump into the largest holes, and descend from there."""
        jumps = 1 + int(JUMPERS * len(best.layout))
        jumped = yield from self._jump(best, jumps, nearby=False)
        return (yield from self.descend(jumped, FROM_AFAR))

    def try_lattice(self, best: Candidate) -> Work[Candidate]:
        """Put the robots on a random hexagonal lattice, and descend from there."""
        layout = best.layout.copy()
        free = ~self.fixed
        layout[free] = draw_lattice(self.territory.drivable, free.sum(), layout[~free], self.rng)
        yield OVERHEAD + len(layout)
        start = yield from self.settle(layout)
        return (yield from self.descend(start, FROM_AFAR))

    def try_swaps(self, best: Candidate, effort: float) -> Work[Candidate]:
        """Search on a new lattice of sites, from the best layout so far, and descend from there."""
        layout = best.layout.copy()
        free = ~self.fixed
        robots = len(layout)
        angle = self.rng.uniform(0, np.pi)
        site_count = _count_sites(robots, effort)
        sites = yield from lay_sites(self.parking, site_count, angle, layout[~free])
        allowed = np.flatnonzero(sites.allowed)
        if not len(allowed):
            return best

        _, nearest_allowed = cKDTree(sites.points[allowed]).query(layout[free])
        swaps = self.make_swaps(best, sites, seats=allowed[nearest_allowed])
        _, demands = cKDTree(sites.points).query(self._demands)
        radius = FIRST_RADIUS * best.gap
        patience = FUTILE_SWAPS_A_ROBOT * robots
        yield from swaps.run(radius, np.unique(demands), patience, min(effort, MOST_ROUND))
        self._demands = sites.points[swaps.list_heaviest(KEPT_DEMANDS * robots)]

        layout[free] = sites.points[swaps.seats]
        start = yield from self.settle(layout)
        return (yield from self.descend(start, FROM_NEARBY))

    def make_relocation(self, candidate: Candidate) -> Relocation:
        """Return the gains and losses by which a jump on trial picks its hole and its robot."""
        return Relocation(self.territory, candidate)

    def make_swaps(self, best: Candidate, sites: Sites, seats: Array) -> Swaps:
        """Return a round of swaps, whose free robots start at the seats nearest to `best`."""
        fixed_nodes = np.arange(len(best.layout) - len(seats))  # They come first in the graph.
        return Swaps(sites, seats, fixed_nodes, self.rng)

    def _list_starts(self, robots: int, effort: float) -> list[Draw]:
        """Return the kinds of start that suit the floor and the fleet."""
        region = self.territory.covered
        wall_a_robot = region.exact.length / (robots * region.spacing(robots))
        suits_lattices = wall_a_robot < OPEN_FLOOR_WALL and effort > LATTICE_EFFORT
        starts: list[Draw] = [self.try_lattice] if suits_lattices else []
        too_many_for_swaps = FEWEST_SITES_A_ROBOT * robots > MOST_SITES
        if too_many_for_swaps or (suits_lattices and robots > MANY_ROBOTS):
            return [*starts, self.try_jumps]
        return [*starts, partial(self.try_swaps, effort=max(ROUND_SHARE * effort, LEAST_ROUND))]

    def _jump(self, candidate: Candidate, jumps: int, nearby: bool) -> Work[Candidate]:
        """Return the layout after so many jumps on trial, within the rules for resting."""
        relocation = self.make_relocation(candidate)
        return self.settle(relocation.jump_on_trial(~self.fixed, jumps, nearby, self.rng))


def _count_sites(robots: int, effort: float) -> int:
    """Return how many sites a round of swaps can make use of with this much work."""
    affordable = effort / SITE_EFFORT / robots
    sites_a_robot = int(np.clip(affordable, FEWEST_SITES_A_ROBOT, MOST_SITES_A_ROBOT))
    return min(sites_a_robot * robots, MOST_SITES)
