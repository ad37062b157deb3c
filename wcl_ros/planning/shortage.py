"""How many robots the sensing radius takes, by the search of `wcl place`, in spare time."""

from wcl_ros.arrays import Array
from wcl_ros.coverage.survey import describe_shortage
from wcl_ros.errors import InputError
from wcl_ros.planning.placing import Placer
from wcl_ros.planning.plan import Situation
from wcl_ros.resting.parking import Parking
from wcl_ros.settings import Settings
from wcl_ros.work import Work

# A floor whose area has changed by less than this share takes as many robots as before.
SAME_AREA = 0.03


class Shortage:
    """Counts the robots that the territories take, if the fleet's goals leave a gap too long."""

    def __init__(self) -> None:
        self._placed: list[tuple[Parking, Array]] = []
        self._job: Work[None] | None = None
        self._radius = 0.0  # The job is for this sensing radius.
        self._is_short = False
        self._needed = 0
        # `_needed` was counted for this sensing radius, and for this area.
        self._counted_radius = 0.0
        self._counted_area = 0.0

    def update(self, placed: list[tuple[Parking, Array]]) -> None:
        """Take note of the goals in each territory."""
        self._placed = placed
        self._radius = 0.0
        self._is_short = False

    def work(self, settings: Settings, budget: int) -> None:
        """Spend what is left of a tick's work."""
        if settings.sensing_radius != self._radius:
            self._radius = settings.sensing_radius
            self._is_short = False
            self._job = self._count(settings.seed) if self._radius and self._placed else None
        while self._job is not None and budget > 0:
            cost = next(self._job, None)
            if cost is None:
                self._job = None
            budget -= cost or 0

    def describe(self, situation: Situation) -> str:
        """Return how many robots it takes; or nothing, if there are enough or it is unknown."""
        robots = len(situation.names)
        if not self._is_short:
            return ''
        return describe_shortage(robots, self._radius, f'about {max(self._needed, robots + 1)}')

    def _count(self, seed: int) -> Work[None]:
        radius = self._radius
        gap = 0.0
        for parking, goals in self._placed:
            gaps = yield from parking.territory.measure(goals)
            gap = max(gap, gaps.gap.max())
        if gap <= radius:
            return
        area = sum(parking.territory.covered.exact.area for parking, _ in self._placed)
        if self._counted_radius != radius or abs(self._counted_area / area - 1) > SAME_AREA:
            needed = 0
            try:
                for parking, _ in self._placed:
                    fewest = yield from Placer(parking, seed).estimate_fewest(radius)
                    needed += len(fewest.layout)
            except InputError:
                needed = 0  # No number of robots is enough, so the survey's lower bound stands.
            self._needed = needed
            self._counted_radius = radius
            self._counted_area = area
        self._is_short = self._needed > 0
