"""The search for the fewest sensors that see a share of a floor, or the most that so many see.

It works at two scales. Swaps among some thousand sites, judged on a coarse sample of the floor,
share the sensors out among the rooms. A polish on the fine sample then moves each a little. All
effort is counted and not timed, so that a seed always gives the same layout.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array
from wcl_ros.errors import InputError
from wcl_ros.planning.placement import LowerBound
from wcl_ros.planning.sensors.bound import count_at_least
from wcl_ros.planning.sensors.layout import Layout
from wcl_ros.planning.sensors.request import SensorRequest
from wcl_ros.planning.sensors.scene import build_scene
from wcl_ros.planning.sensors.swaps import Swaps

SEARCH_EFFORT = 220_000_000  # After this many operations, some 12 s, no further attempt is begun.
OVERTIME = 1.3  # A polish goes on up to this share of the effort.

Report = Callable[[int, float], None]


def add_margin(share: float, sensors: int) -> float:
    """Return the share to aim for, so that a check at other points finds the one that is asked.

    Each sensor is fitted to the sample, and their errors add up as independent ones do.
    """
    variance_per_sensor = share * (1 - share) / 250_000
    return float(share + np.sqrt(np.clip(sensors, 1, 100) * variance_per_sensor))


class Search:
    """One search. Its `layout` is the best that it has found."""

    def __init__(self, request: SensorRequest, report: Report) -> None:
        self.scene = build_scene(request)
        self._request = request
        self._report = report
        self._rng = np.random.default_rng(request.seed)
        self._seen_by = request.demand.seen_by
        self._swap_operations = 0
        scene = self.scene
        self.layout = Layout(
            scene.sightlines,
            scene.places,
            scene.targets,
            scene.fixed_views,
            self._seen_by,
            self._rng,
        )
        # The coarse sample gives each view some 400 targets, and each target some 300 sites.
        views = 1 / scene.view_share
        coarse = slice(int(np.clip(400 * views, 4000, max(20_000, 100 * views))))
        self._coarse_targets = scene.targets.select(coarse)
        self._coarse_views = scene.fixed_views[coarse]
        self._sites = np.empty(0, int)
        self._table = scene.sightlines.tabulate(np.empty((0, 2)), self._coarse_targets)
        wanted = int(np.clip(300 * views, 2500, max(12_000, 30 * views)))
        wanted = max(wanted, 2 * (request.count or 0))
        if request.mounts is not None:
            wanted = len(request.mounts)
        self._add_sites(np.arange(min(wanted, len(scene.places))))
        # A floor that is dear to set up has all the more need of a search.
        scene.sightlines.operations = 0

    def find_fewest(self) -> None:
        """Find a layout that meets the demand, and take sensors away while it still can."""
        goal = self._find_enough()
        self._report(len(self._request.fixed) + len(self.layout.chosen), self.layout.share)
        best = self.layout.chosen
        while best:
            self.layout.drop_least_useful()
            if not self._try_to_reach(goal, attempts=4):
                break
            best = self.layout.chosen
        self.layout.move_to(best)
        self._polish(1.0)

    def find_best(self, count: int) -> None:
        """Find the layout of so many sensors, besides the fixed ones, that sees the most."""
        if count > len(self._sites):
            raise InputError(f'there are only {len(self._sites)} places for {count} sensors')
        swaps = self._start_swaps()
        while len(swaps.chosen) < count:
            if not swaps.add_best():
                swaps.add(self._find_lonely_site(swaps.chosen))
        self.layout.move_to(self._sites[swaps.chosen].tolist())
        self._try_to_reach(1.0, attempts=6)

    def find_bound(self) -> LowerBound:
        """Return the bound for the sites and the coarse sample, to which the layout belongs."""
        swaps = self._start_swaps()
        share = min(self._request.demand.share, swaps.share)
        needs = np.maximum(self._seen_by - self._coarse_views, 0)
        sensors = len(self._request.fixed)
        sensors += count_at_least(self._table, needs, share, len(swaps.chosen))
        return LowerBound(sensors, len(self._sites), len(self._coarse_targets))

    def _find_enough(self) -> float:
        """Find a first layout that meets the demand. Return the share that others must reach."""
        share = self._request.demand.share
        swaps = self._start_swaps()
        while swaps.share < add_margin(share, len(swaps.chosen)) and swaps.add_best():
            pass
        self._swap_down(swaps, add_margin(share, len(swaps.chosen)))
        # The margin is that of the next layout to be tried, which has one sensor fewer.
        goal = add_margin(share, len(self.layout.chosen) - 1)
        self._polish(goal)
        self.layout.fill(goal)
        if self.layout.share < share:  # The margin is out of reach, but the share may not be.
            self.layout.fill(share)
        if self.layout.share < share:
            raise InputError(
                f'sensors at the places allowed see only about {self.layout.share:.1%} of the '
                f'floor, not {share:.1%}; allow more places or a longer range, or a smaller share'
            )
        return min(goal, self.layout.share)

    def _swap_down(self, swaps: Swaps, goal: float) -> None:
        """Start the layout with the fewest sites that reach the goal on the coarse sample."""
        best = swaps.chosen.copy()
        while swaps.chosen and swaps.share >= goal and swaps.operations < SEARCH_EFFORT / 2:
            best = swaps.chosen.copy()
            swaps.drop_least_useful()
            swaps.improve(goal, self._find_swap_effort(len(best)))
        self._swap_operations += swaps.operations
        self.layout.move_to(self._sites[best].tolist())

    def _try_to_reach(self, goal: float, attempts: int) -> bool:
        """Polish and swap in turn, keep the best layout, and tell whether it reaches the goal."""
        if self._has_effort_left():
            self._polish(goal)
        best = self.layout.chosen
        best_share = self.layout.share
        for _ in range(attempts):
            if best_share >= goal or not best or not self._has_effort_left():
                break
            swaps = self._start_swaps()
            # The polished sites suit the coarse sample best, so a sensor is moved to leave them.
            swaps.drop_least_useful()
            swaps.add(int(self._rng.choice(np.setdiff1d(range(len(self._sites)), swaps.chosen))))
            swaps.improve(1.0, self._find_swap_effort(len(best)))
            self._swap_operations += swaps.operations
            self.layout.move_to(self._sites[swaps.chosen].tolist())
            self._polish(goal)
            if self.layout.share > best_share:
                best = self.layout.chosen
                best_share = self.layout.share
        self.layout.move_to(best)
        return best_share >= goal

    def _polish(self, goal: float) -> None:
        view_width_m = np.sqrt(self.scene.view_share * self._request.area.area)
        for step_m in view_width_m * np.geomspace(0.15, 0.03, 6):
            if self._has_effort_left(OVERTIME):
                self.layout.polish(step_m, goal)

    def _find_swap_effort(self, sensors: int) -> float:
        return min(2_500_000 * sensors, SEARCH_EFFORT / 8)

    def _has_effort_left(self, share: float = 1.0) -> bool:
        return self.scene.sightlines.operations + self._swap_operations < share * SEARCH_EFFORT

    def _add_sites(self, places: Array) -> None:
        """Make these places candidates for the swaps, if they are not yet."""
        new = np.setdiff1d(places, self._sites)
        rows = self.scene.sightlines.tabulate(self.scene.places.points[new], self._coarse_targets)
        self._sites = np.r_[self._sites, new]
        self._table = sparse.vstack([self._table, rows], format='csr')

    def _start_swaps(self) -> Swaps:
        """Return swaps that start from the present layout."""
        chosen = np.array(self.layout.chosen, int)
        self._add_sites(chosen)
        swaps = Swaps(self._table, self._coarse_views, self._seen_by, self._rng)
        for site in np.flatnonzero(np.isin(self._sites, chosen)).tolist():
            swaps.add(site)
        return swaps

    def _find_lonely_site(self, taken: list[int]) -> int:
        """Return the site that is farthest from all sensors, for one that has nothing to add."""
        points = self.scene.places.points[self._sites]
        distances = cKDTree(np.r_[self._request.fixed, points[taken]]).query(points)[0]
        distances[taken] = -1
        return int(distances.argmax())
