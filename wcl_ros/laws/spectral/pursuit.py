"""The velocities with which robots follow their leads."""

import numpy as np

from wcl_ros.arrays import Array, norm, unit
from wcl_ros.routes.territory import Territory

# A speed below this share of the limit is not worth setting off or turning for, and counts as 0.
SLOWEST = 0.04
DETOUR_LIFE_M = 0.5  # After so long a drive, the way to a hidden lead is looked for again.


class Pursuit:
    """A robot's speed grows with the square of the distance to its lead.

    So a lead that only swings to and fro hardly moves its robot. A robot drives straight at its
    lead, or at a waypoint on the way round if a wall hides the lead.
    """

    def __init__(self, territory: Territory) -> None:
        self._territory = territory
        self._waypoints = np.zeros((len(territory.members), 2))
        self._life_left_m = np.zeros(len(territory.members))  # At 0, a waypoint is out of date.

    def steer(self, positions: Array, leads: Array, lag_m: float, drive: float) -> Array:
        """Return the (n, 2) velocities, as fractions of the speed limit.

        Args:
            lag_m: The metres behind its lead at which a robot is at full speed.
            drive: The metres that a robot at full speed has driven since the last call.
        """
        speed = np.minimum(norm(leads - positions) / lag_m, 1) ** 2
        speed[speed < SLOWEST] = 0
        hidden = self._find_hidden(positions, leads, movers=np.flatnonzero(speed))
        self._life_left_m -= drive
        due = hidden[self._life_left_m[hidden] <= 0]
        if len(due):
            self._renew_waypoints(positions, leads, due)
        aims = leads.copy()
        aims[hidden] = self._waypoints[hidden]
        return unit(aims - positions) * speed[:, None]

    def _find_hidden(self, positions: Array, leads: Array, movers: Array) -> Array:
        """Return those of the moving robots that cannot drive straight to their leads."""
        drivable = self._territory.drivable
        in_sight = drivable.sees(drivable.pull_inside(positions[movers]), leads[movers])
        return movers[~in_sight]

    def _renew_waypoints(self, positions: Array, leads: Array, robots: Array) -> None:
        """Route some robots to their leads, and note the next corner of each route."""
        routes = self._territory.roadmap.route(positions[robots], leads[robots])
        reached_m = self._territory.drivable.inset
        self._waypoints[robots] = [_find_waypoint(route, reached_m) for route in routes]
        distance = norm(self._waypoints[robots] - positions[robots])
        self._life_left_m[robots] = np.minimum(distance, DETOUR_LIFE_M)


def _find_waypoint(route: Array, reached_m: float) -> Array:
    """Return the first corner of a route that is not yet as good as reached."""
    ahead = route[norm(route - route[0]) > reached_m]
    return ahead[0] if len(ahead) else route[-1]
