"""How much of a fleet the repair law disturbs: none of it, the robots around a change, or all."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array
from wcl_ros.laws.law import LayoutLaw, Problem
from wcl_ros.laws.repair.candidate import Candidate, measure
from wcl_ros.laws.repair.search import Search
from wcl_ros.resting.parking import Parking
from wcl_ros.settings import Settings
from wcl_ros.work import Work

# A mended layout may be worse than a full search by these factors, in fleets of these sizes, and in
# proportion between. A larger fleet has more robots to spare a drive, and its best gap is better
# known.
MEND_SLACK = (1.035, 1.065)
MEND_SLACK_ROBOTS = (25, 100)
# An old search still tells the best gap if the area for each robot has changed by this share.
LITTLE_CHANGE = 0.07
RECORDS = 16  # So many old searches serve a few territories, whose obstacles come and go.
WORTH_A_MOVE = 1.03  # A fleet within this factor of the best gap stays put, as after a restart.
WORTH_AN_EARLY_START = 1.1  # Robots set off for a rough layout if it cuts the gap by this factor.
# After a full search, moves shorter than each of these shares of the gap are undone on trial.
SHORT_MOVES = (1.0, 0.5)
# The work of a full search is that for ten robots, and grows by a power of their number. It is
# capped so that a fleet has its goals within some 25 s, but a large one gets a few descents.
TEN_ROBOTS_EFFORT = 30_000
EFFORT_POWER = 2.4
MOST_EFFORT = 450_000
LEAST_EFFORT_A_ROBOT = 80
LONG_SEARCH = 50_000  # So much work takes long enough for an early start to pay.


@dataclass(frozen=True, eq=False)
class _Record:
    """The gap that a full search reached."""

    parking: Parking
    robots: int
    gap: float

    def predict(self, parking: Parking, robots: int) -> float:
        """Return the least gap that a search would reach now; 0 if this record cannot tell."""
        old = self.parking.territory.covered
        new = parking.territory.covered
        ratio = new.spacing(robots) / old.spacing(self.robots)
        if abs(ratio**2 - 1) > LITTLE_CHANGE or not self.parking.asks_the_same(parking):
            return 0.0
        if new is not old and new.exact.difference(old.exact).area > new.inset**2:
            return 0.0  # New floor may be a short cut.
        return ratio * self.gap


@dataclass
class Repair(LayoutLaw):
    """Remembers how good a layout each territory allows, and which robots it has placed.

    Attributes:
        seed: The seed of every search's random draws.
        search_type: The class that searches. A subclass may replace any of its ingredients.
    """

    seed: int = 0
    search_type: type[Search] = Search
    _records: deque[_Record] = field(default_factory=lambda: deque(maxlen=RECORDS), compare=False)
    _placed: set[str] = field(default_factory=set, compare=False)

    @classmethod
    def configure(cls, settings: Settings, targets: Array) -> 'Repair':
        """Return the law with the settings' seed."""
        return cls(settings.seed)

    def forget(self, name: str) -> None:
        """Have a robot count as a newcomer from now on."""
        self._placed.discard(name)

    def search(self, problem: Problem) -> Work[Array]:
        """Mend the layout if little has changed and that is enough; or else search afresh."""
        count = len(problem.layout)
        parking = problem.parking or Parking(problem.territory, problem.territory.covered.inset)
        fixed = np.zeros(count, bool)
        search = self.search_type(parking, fixed, np.random.default_rng(self.seed))
        names = problem.names or [''] * count
        newcomers = np.array([name not in self._placed for name in names])
        before = yield from measure(problem.territory, problem.layout)
        rough = yield from search.spread(before, newcomers)
        predictions = [record.predict(parking, count) for record in self._records]
        target = _find_slack(count) * max(predictions, default=0.0)  # It is 0 if none can tell.
        if target:
            rough = yield from search.mend(rough, target)
        if rough.gap > target:
            effort = find_effort(count)
            if effort > LONG_SEARCH and before.gap > WORTH_AN_EARLY_START * rough.gap:
                yield from problem.set_off(rough.layout)
            best = yield from search.refine(rough, effort)
            self._records.append(_Record(parking, count, best.gap))
            if newcomers.all():
                rough = yield from _stay_or_go(search, before, best)
            else:
                rough = yield from _spare_moves(search, rough, best)
        self._placed.update(problem.names)
        return rough.layout


def find_effort(robots: int) -> float:
    """Return the work that a fleet spends on a full search."""
    effort = min(TEN_ROBOTS_EFFORT * (robots / 10) ** EFFORT_POWER, MOST_EFFORT)
    return max(effort, LEAST_EFFORT_A_ROBOT * robots)


def _find_slack(robots: int) -> float:
    """Return the factor by which a mended layout may be worse than a full search."""
    return float(np.interp(robots, MEND_SLACK_ROBOTS, MEND_SLACK))


def _stay_or_go(search: Search, start: Candidate, best: Candidate) -> Work[Candidate]:
    """Return the start, within the rules for resting, if it is nearly as good as the best."""
    if start.gap <= WORTH_A_MOVE * best.gap:
        start = yield from search.settle(start.layout)
    return start if start.gap <= WORTH_A_MOVE * best.gap else best


def _spare_moves(search: Search, old: Candidate, best: Candidate) -> Work[Candidate]:
    """Return a layout nearly as good as the best, in which many robots keep their place."""
    target = _find_slack(len(best.layout)) * best.gap
    mended = yield from search.press(old, target)
    if mended.gap <= target:
        return mended
    distance, nearest = cKDTree(old.layout).query(best.layout)
    _, nearest_new = cKDTree(best.layout).query(old.layout)
    mutual = nearest_new[nearest] == np.arange(len(nearest))
    for short in SHORT_MOVES:
        stays = mutual & (distance < short * best.gap)
        blend = yield from search.settle(np.where(stays[:, None], old.layout[nearest], best.layout))
        mended = yield from search.press(blend, target)
        if mended.gap <= target:
            return mended
    return best
