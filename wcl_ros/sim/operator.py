"""What the people on a site do to robots that take goals: errands, and restarts of Nav2."""

import math
from itertools import compress

import numpy as np

from wcl_ros.navigating.protocol import NAVIGATORS
from wcl_ros.sim.nav2.navigators import Navigators
from wcl_ros.sim.robots import SimulatedRobots

ERRANDS = (*NAVIGATORS, 'follow_waypoints')
STOPS = 2  # An errand whose action takes several poses has this many stops.
LATTICE_PLACES = 200  # The stops are chosen from a lattice of about this many places.
LEAST_CHARGE = 0.4  # Nobody takes a robot with less charge than this share, or from its charger.


class Operator:
    """Acts at random times, with the mean periods that the scenario gives.

    Attributes:
        errands, restarts: How many there have been.
    """

    def __init__(self, robots: SimulatedRobots, navigators: Navigators) -> None:
        self.errands = 0
        self.restarts = 0
        self._robots = robots
        self._navigators = navigators
        self._rng = np.random.default_rng([robots.fleet.settings.seed, 2])
        self._errand_at = self._draw_time(robots.flaws.errand_period)
        self._restart_at = self._draw_time(robots.flaws.restart_period)

    def step(self) -> None:
        """Do what is due."""
        robots = self._robots
        fleet = robots.fleet
        if robots.time >= self._errand_at:
            self._errand_at = self._draw_time(robots.flaws.errand_period)
            batteries = robots.batteries
            free = fleet.takes_goals & (batteries.charge > LEAST_CHARGE) & ~batteries.plugged
            if names := list(compress(fleet.names, free)):
                self._give_errand(str(self._rng.choice(names)))
        if robots.time >= self._restart_at:
            self._restart_at = self._draw_time(robots.flaws.restart_period)
            if names := list(compress(fleet.names, fleet.takes_goals)):
                self._navigators.restart(str(self._rng.choice(names)))
                self.restarts += 1

    def _give_errand(self, name: str) -> None:
        fleet = self._robots.fleet
        radius = fleet.radius[fleet.index[name]]
        region = self._robots.site.floor.require_regions(2 * radius)[0]
        action = str(self._rng.choice(ERRANDS))
        places = region.lay_lattice(LATTICE_PLACES)
        if len(places):
            stops = 1 if action == NAVIGATORS[0] else STOPS
            self._navigators.send(name, self._rng.choice(places, stops).tolist(), action)
            self.errands += 1

    def _draw_time(self, period: float) -> float:
        return self._robots.time + self._rng.exponential(period) if period else math.inf
