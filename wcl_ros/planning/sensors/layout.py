"""A layout of sensors on a fine sample of the floor, improved one sensor at a time."""

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.planning.sensors.sightlines import Sightlines, Targets
from wcl_ros.planning.sensors.swaps import tabulate_worth

PLACES_TRIED = 12  # This many places are tried for a sensor at once.


class Layout:
    """Sensors at some of the allowed places, at most one at each.

    Attributes:
        views: For each target, how many sensors see it, with the fixed ones.
    """

    def __init__(
        self,
        sightlines: Sightlines,
        places: Targets,
        targets: Targets,
        fixed_views: Array,
        seen_by: int,
        rng: np.random.Generator,
    ) -> None:
        """Start with no sensor. The places are held as targets, since sight works both ways."""
        self.views = fixed_views.copy()
        self._sightlines = sightlines
        self._places = places
        self._targets = targets
        self._seen_by = seen_by
        self._rng = rng
        self._worth = tabulate_worth(seen_by, len(places) + fixed_views.max())
        self._seen_from: dict[int, Array] = {}
        self._seen_count = int(np.count_nonzero(fixed_views >= seen_by))

    @property
    def chosen(self) -> list[int]:
        """The rows of the places that have a sensor."""
        return list(self._seen_from)

    @property
    def share(self) -> float:
        """The share of the targets that enough sensors see."""
        return self._seen_count / len(self.views)

    def move_to(self, places: list[int]) -> None:
        """Have sensors at these places, and nowhere else."""
        for place in set(self.chosen) - set(places):
            self._remove(place)
        for place in places:
            if place not in self._seen_from:
                self._add(place)

    def drop_least_useful(self) -> None:
        """Take away the sensor that the fewest targets depend on."""
        losses = {place: self._count_dependent(seen) for place, seen in self._seen_from.items()}
        self._remove(min(losses, key=losses.__getitem__))

    def fill(self, goal: float) -> None:
        """Add sensors until the share reaches the goal, or is sure not to."""
        is_hopeless = np.zeros(len(self._targets), bool)
        while self.share < goal <= 1 - is_hopeless.mean():
            blind = np.flatnonzero((self.views < self._seen_by) & ~is_hopeless)
            if not len(blind):
                return
            target = self._rng.choice(blind)
            point = self._targets.points[target]
            near = self._places.find_within(point, self._targets.ranges_m[target])
            (viewers,) = self._sightlines.look(point[None], self._places, near)
            viewers = np.setdiff1d(viewers, self.chosen)
            if len(viewers):
                trials = self._rng.permutation(viewers)[:PLACES_TRIED]
                near = self._targets.find_near(point, self._targets.longest_range_m)
                self._add(self._find_best(trials, near))
            else:
                is_hopeless[target] = True

    def polish(self, step_m: float, goal: float) -> None:
        """Move each sensor to the best of a few places within a step, until the goal is met."""
        for place in self._rng.permutation(self.chosen).tolist():
            if self.share >= goal:
                return
            self._nudge(place, step_m)

    def _nudge(self, place: int, step_m: float) -> None:
        here = self._places.points[place]
        around = self._places.find_within(here, step_m)
        trials = self._rng.permutation(around)[:PLACES_TRIED]
        trials = trials[[trial not in self._seen_from for trial in trials.tolist()]]
        if not len(trials):
            return
        self._remove(place)
        self._add(self._find_best(np.r_[place, trials], self._targets.find_near(here, step_m)))

    def _find_best(self, places: Array, near: Array) -> int:
        """Return the first of the places that add the most to the targets near them."""
        lacking = near[self.views[near] < self._seen_by]
        views = self._sightlines.look(self._places.points[places], self._targets, lacking)
        gains = [self._worth[self.views[seen]].sum() for seen in views]
        return int(places[np.argmax(gains)])

    def _add(self, place: int) -> None:
        here = self._places.points[place]
        near = self._targets.find_near(here, 0)
        (seen,) = self._sightlines.look(here[None], self._targets, near)
        self._seen_from[place] = seen
        self.views[seen] += 1
        self._seen_count += self._count_dependent(seen)

    def _remove(self, place: int) -> None:
        seen = self._seen_from.pop(place)
        self._seen_count -= self._count_dependent(seen)
        self.views[seen] -= 1

    def _count_dependent(self, seen: Array) -> int:
        """Return how many of these targets have no view to spare."""
        return int(np.count_nonzero(self.views[seen] == self._seen_by))
