"""The safety filter. Under every law, a robot only ever uses a part of the room that it has.

Towards each wall point and each other robot, at a spare distance h, the speed is at most
h / horizon. Two robots split the h between them. Standing still always satisfies all of this.
"""

import numpy as np
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, bearing, dot, heading, norm, unit

PASSING_ROOM = 0.04  # metres between two robots, on top of their margins
SWERVES = np.radians([0, -6, 6, -15, 15, -30, 30, -45, 45, -60, 60, -75, 75, -90, 90, -105, 105])
SWERVE_DISCOUNT = 0.8  # of the angle: so that even a step sideways is worth more than standing
KEEP_RIGHT = 0.02  # less worth for swerving left, which breaks head-on ties
WORTH = np.cos(SWERVE_DISCOUNT * SWERVES) * (1 - KEEP_RIGHT * (SWERVES > 0))
OTHER_SIDE = 0.75  # of its worth, for a swerve against the present course: no dithering
CORNER_SLACK = 1.15  # of the nearest wall's distance: walls within it only must not come nearer
LEAST_SHARE = 0.15  # of the room between two robots, for the one that wants it less


class SafetyFilter:
    """The bounds of one tick on the velocities of the robots that want to move."""

    def __init__(
        self,
        wanted: Array,
        positions: Array,
        radii: Array,
        horizon: Array,
        walls: cKDTree,
        discs: Array,
    ) -> None:
        """Gather the bounds.

        Args:
            wanted: The velocity that each robot would like.
            positions: Where each robot is.
            radii: How far each keeps from walls.
            horizon: The time each needs to notice something and stop.
            walls: Points along the walls.
            discs: The x, y and radius of each robot as the others see it, then of other obstacles.
        """
        self._wanted = wanted
        movers = np.flatnonzero(norm(wanted) > 0)
        travel = float((norm(wanted) * horizon).max(initial=0))
        tree = cKDTree(positions[movers])

        near = tree.sparse_distance_matrix(walls, radii.max() + travel, output_type='ndarray')
        at_wall = movers[near['i']]
        to_wall = unit(walls.data[near['j']] - positions[at_wall])
        # A robot that is already too deep in a corner must still be able to leave it.
        nearest = np.full(len(radii), np.inf)
        np.minimum.at(nearest, at_wall, near['v'])
        wall_room = near['v'] - np.minimum(radii, CORNER_SLACK * nearest)[at_wall]

        placed = np.flatnonzero(np.isfinite(discs[:, 0]))
        # Beyond this, even a small share of the room allows full speed.
        reach = 3 * discs[placed, 2].max(initial=0) + PASSING_ROOM + 4 * travel
        near = tree.sparse_distance_matrix(cKDTree(discs[placed, :2]), reach, output_type='ndarray')
        robot, other = movers[near['i']], placed[near['j']]
        robot, other = robot[robot != other], other[robot != other]
        between = discs[other, :2] - discs[robot, :2]
        room = norm(between) - discs[robot, 2] - discs[other, 2] - PASSING_ROOM
        # Two robots at one spot part along the x axis.
        between[norm(between) == 0, 0] = np.sign(other - robot)[norm(between) == 0]
        to_other = unit(between)
        oncoming = np.r_[wanted, np.zeros((len(discs) - len(wanted), 2))][other]
        mine, theirs = dot(to_other, wanted[robot]).clip(0), -dot(to_other, oncoming).clip(None, 0)
        share = np.clip((mine + 1e-9) / (mine + theirs + 2e-9), LEAST_SHARE, 1 - LEAST_SHARE)

        self._robot = np.r_[at_wall, robot]
        self._normal = np.r_[to_wall, to_other]
        self._bound = np.r_[wall_room, share * room].clip(0) / horizon[self._robot]

    def limit(self, angles: Array) -> Array:
        """Return the highest safe speed of each robot in each of its (n, k) directions."""
        closing = dot(heading(angles)[self._robot], self._normal[:, None])
        speeds = np.full(angles.shape, np.inf)
        bound, direction = np.nonzero(closing > 1e-9)
        allowed = self._bound[bound] / closing[bound, direction]
        np.minimum.at(speeds.ravel(), self._robot[bound] * angles.shape[1] + direction, allowed)
        return np.minimum(speeds, norm(self._wanted)[:, None])

    def steer(self, course: Array) -> Array:
        """Return the safe velocities nearest to the wanted ones.

        Of two ways round an obstacle, a robot prefers the one nearer to its present `course`.
        """
        angles = bearing(self._wanted)[:, None] + SWERVES
        speeds = self.limit(angles)
        side = np.sign(dot(heading(angles[:, 0] + np.pi / 2), course))[:, None]
        best = (speeds * WORTH * np.where(side * SWERVES < 0, OTHER_SIDE, 1)).argmax(axis=1)
        rows = np.arange(len(angles))
        return heading(angles[rows, best]) * speeds[rows, best, None]
