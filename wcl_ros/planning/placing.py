"""Layouts with no fleet: the best of so many robots, and the fewest robots that reach a gap.

A layout comes from the search of the law `repair`, from a random start. The fewest robots are found
by trying counts. Each next count is guessed from the last gap by a power law, and lies between the
most that were too few and the fewest that were enough.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np
import shapely
from scipy.spatial import cKDTree

from wcl_ros import limits
from wcl_ros.arrays import Array
from wcl_ros.coverage.survey import HEXAGON
from wcl_ros.errors import InputError
from wcl_ros.laws.repair.candidate import Candidate, choose, measure, verify
from wcl_ros.laws.repair.descent import descend
from wcl_ros.laws.repair.lattices import draw_lattice
from wcl_ros.laws.repair.law import find_effort
from wcl_ros.laws.repair.search import FROM_AFAR, POLISH, Search
from wcl_ros.laws.repair.sites import lay_sites
from wcl_ros.planning.packing import even_out, find_spacing, pack
from wcl_ros.resting.parking import ALLOWED_SHORTFALL_M, Parking, Rules
from wcl_ros.work import OVERHEAD, Work, meter

# A thorough search spends this much `Work` on each robot, up to a total that takes some 10 to 25 s.
THOROUGH_EFFORT_A_ROBOT = 110_000
MOST_THOROUGH_EFFORT = 1_000_000
# A quick search spends this share of a fleet's effort, which tells how many robots a gap takes.
QUICK_SHARE = 0.4
QUICK_LOSS = 1.03  # A quick search's gap may be this many times as long as a thorough one's.

FIRST_GUESS = 1.4  # The first count is this multiple of the robots that an open plane would take.
# The robots that are needed go with 1 / gap to this power. It is 2 in halls, and 1 in corridors.
COUNT_POWER = 1.7
COUNT_PRECISION = 0.01  # The fewest robots are found to within this share of their number.
STALLED = 0.98  # If more robots leave this share of the gap, perhaps no number of them will do.
REACH_SITES = 10_000  # A robot at each of this many sites then tells whether any number will.

CROWDED_STARTS = 20  # A crowded floor gets a packing and then lattices, up to this many in all.

# This is told the number of robots and the gap of a layout.
Report = Callable[[int, float], None]


class NoRoomError(InputError):
    """So many robots do not fit. `capacity` is the most that were found to."""

    def __init__(self, robots: int, capacity: int, parking: Parking) -> None:
        super().__init__(
            f'the floor has no room for {robots} robots that rest {find_spacing(parking):.2f} m '
            f'apart: the tightest packing found holds {capacity}'
        )
        self.capacity = capacity


def ignore(_robots: int, _gap: float) -> None:
    """Report nothing."""


@dataclass(eq=False)
class Placer:
    """Places robots in one territory, whatever its members.

    Attributes:
        fixed: (k, 2) m, robots that stay where they are. They come first in each layout.
        report: Is told the robots and the gap after each search.
    """

    parking: Parking
    seed: int = 0
    fixed: Array = field(default_factory=lambda: np.empty((0, 2)))
    report: Report = ignore

    def place(self, count: int, effort: float | None = None) -> Work[Candidate]:
        """Return the best layout found of `count` robots, with the fixed ones."""
        parking = self.parking.for_fleet(count)
        if count == len(self.fixed):
            best = yield from verify((yield from measure(parking.territory, self.fixed)))
        else:
            best = yield from self._search(parking, count, effort or find_thorough_effort(count))
        self.report(count, best.gap)
        return best

    def place_quickly(self, count: int) -> Work[Candidate]:
        """Return a layout that is good enough to tell what gap so many robots reach."""
        return self.place(count, QUICK_SHARE * find_effort(count))

    def estimate_fewest(self, gap: float) -> Work[Candidate]:
        """Return a layout within the gap, of as few robots as quick searches need."""
        area = self.parking.territory.covered.exact.area
        too_few = max(len(self.fixed), 1) - 1
        enough = None
        count = max(too_few + 1, int(FIRST_GUESS * area / (HEXAGON * gap**2)))
        boldness = 1.0
        last_gap = np.inf
        while enough is None or len(enough.layout) - too_few > max(1, COUNT_PRECISION * too_few):
            if count > limits.ROBOTS:
                raise InputError(f'a gap of {gap:g} m takes more than {limits.ROBOTS} robots')
            found = yield from self.place_quickly(count)
            if found.gap <= gap:
                enough = found
            else:
                if enough is None and found.gap > STALLED * last_gap:
                    yield from self._check_reach(gap, count)
                too_few = count
                last_gap = found.gap
            guess = count * min(found.gap / gap, 2) ** COUNT_POWER
            if enough is None:  # Each further failure doubles the step.
                guess = count + boldness * max(guess - count, 1)
                boldness = 2 * boldness
                guess = min(guess, 3 * count)
            most = len(enough.layout) - 1 if enough else np.inf
            count = int(min(max(np.ceil(guess), too_few + 1), most))
        return enough

    def place_fewest(self, gap: float) -> Work[Candidate]:
        """Return the best layout found of the fewest robots that reach the gap."""
        best = yield from self.estimate_fewest(gap)
        count = len(best.layout)
        found = yield from self.place(count)
        best = min(best, found, key=lambda candidate: candidate.gap)
        too_few = max(len(self.fixed), 1) - 1
        while count - too_few > max(1, COUNT_PRECISION * count):
            guess = round(count * (best.gap / gap) ** COUNT_POWER)
            if guess <= too_few:
                guess = (too_few + count) // 2
            fewer = min(guess, count - 1)
            predicted_gap = best.gap * (count / fewer) ** (1 / COUNT_POWER)
            if predicted_gap > QUICK_LOSS * gap:
                break
            found = yield from self.place(fewer)
            if found.gap <= gap:
                best = found
                count = fewer
            else:
                too_few = fewer
        return best

    def _check_reach(self, gap: float, count: int) -> Work[None]:
        """Refuse a gap that a robot at every site would not reach."""
        sites = yield from lay_sites(self.parking.for_fleet(count), REACH_SITES, 0.0, self.fixed)
        occupied = np.r_[np.arange(len(self.fixed)), np.flatnonzero(sites.allowed)]
        need, _ = sites.measure(occupied)
        if need.max() > gap + self.parking.territory.covered.spacing(REACH_SITES):
            x, y = sites.points[need.argmax()]
            raise InputError(
                f'no number of robots reaches a gap of {gap:g} m: '
                f'none may rest near enough to ({x:.1f}, {y:.1f})'
            )

    def _search(self, parking: Parking, count: int, effort: float) -> Work[Candidate]:
        """Search from a random start. If its robots then lack room, search the crowded way."""
        rng = np.random.default_rng(self.seed)
        is_fixed = np.arange(count) < len(self.fixed)
        free = count - len(self.fixed)
        drivable = parking.territory.drivable
        # This is the floor that bodies can cover: that of their centres, and a rim around it.
        floor_area = drivable.exact.area + drivable.exact.length * drivable.inset
        if free > 1 and free * np.pi * parking.radius**2 > floor_area:
            capacity = len(pack(replace(parking, rules=Rules.NONE), self.fixed, free))
            raise NoRoomError(count, len(self.fixed) + capacity, parking)
        places = drivable.lay_lattice(4 * count, rng.uniform(0, np.pi))
        places = np.r_[places, shapely.get_coordinates(drivable.exact.representative_point())]
        places = drivable.pull_inside(rng.choice(places, free, replace=len(places) < free))
        search = Search(parking, is_fixed, rng)
        start = yield from measure(parking.territory, np.r_[self.fixed, places])
        rough = yield from search.spread(start, np.ones(count, bool))
        if search.parking.rules >= Rules.ROOM or count == 1:
            best = yield from search.refine(rough, effort, verified=True)
            if search.parking.rules >= Rules.ROOM or self._keeps_apart(best):
                return best
        return (yield from self._search_crowded(parking, count, effort))

    def _search_crowded(self, parking: Parking, count: int, effort: float) -> Work[Candidate]:
        """Search under the strictest rules that leave a place for every robot.

        The usual search gives a rule up once a start breaks it. This one drops such a start.
        """
        is_fixed = np.arange(count) < len(self.fixed)
        free = count - len(self.fixed)
        for rules in (Rules.ROOM, Rules.ZONES, Rules.NONE):
            parking = replace(parking, rules=rules)
            places = pack(parking, self.fixed, free)
            yield OVERHEAD * len(places)
            if len(places) == free:
                break
        else:
            raise NoRoomError(count, len(self.fixed) + len(places), parking)
        packed = yield from measure(parking.territory, np.r_[self.fixed, places])
        best = yield from verify(packed)
        start: Array | None = packed.layout
        rng = np.random.default_rng(self.seed)
        schedule = replace(FROM_AFAR, verified=True)
        for _ in range(CROWDED_STARTS):
            if start is not None:
                even = yield from measure(parking.territory, even_out(parking, start, is_fixed))
                found, cost = yield from meter(descend(parking, even, is_fixed, schedule))
                best = choose(best, found) if self._keeps_apart(found) else best
                effort -= cost
            if effort <= 0:
                break
            lattice = draw_lattice(parking.territory.drivable, free, self.fixed, rng)
            start = parking.park(np.r_[self.fixed, lattice], is_fixed)
        polished = yield from descend(parking, best, is_fixed, replace(POLISH, verified=True))
        return polished if self._keeps_apart(polished) else best

    def _keeps_apart(self, candidate: Candidate) -> bool:
        """Tell whether each robot that is placed has room beside all the others."""
        least = find_spacing(self.parking) - ALLOWED_SHORTFALL_M
        pairs = cKDTree(candidate.layout).query_pairs(least, output_type='ndarray')
        return bool((pairs < len(self.fixed)).all())  # Only fixed robots may be nearer.


def find_thorough_effort(robots: int) -> float:
    """Return the work that is spent on a layout that nobody is waiting to drive to."""
    return max(min(THOROUGH_EFFORT_A_ROBOT * robots, MOST_THOROUGH_EFFORT), find_effort(robots))
