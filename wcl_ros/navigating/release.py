"""When robots that navigate by themselves may set off, so that they do not meet in a door.

Their navigators know nothing of one another, and a goal cannot be paused. So each robot waits until
those before it have left, and the narrow parts of its route will be free when it gets there. One
whose goal is in a narrow place lets those go first that must pass there.
"""

from collections.abc import Mapping, Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, dot, norm, rotate, unit
from wcl_ros.world.floor import Floor

STEP = 0.25  # A route is looked at in points that are this many metres apart.
# Two robots can pass if a passage's middle is a body's width and this many metres from its walls.
TWO_WAY_ROOM = 0.35
# That middle is looked for beside the route, at these shares of that distance.
ACROSS = np.linspace(-1, 1, 9)
# Points that are fewer metres apart are one place. Navigators take much the same way through a
# door, but not exactly ours.
MEETING_DISTANCE = 0.6
SAME_WAY = 0.5  # Two directions with a higher cosine are the same way.
# Robots that pass a narrow place the same way keep this many metres of driving between them.
FOLLOWING_DISTANCE = 1.2
MEETING_TIME = 20.0  # Any others keep this many seconds, since their times are only guessed.
IN_THE_WAY = 3.0  # A waiting robot within this many radii of another's route must leave first.


class Way(NamedTuple):
    """What is left of a route.

    Attributes:
        points, directions: (k, 2) m, and unit vectors.
        room: (k,) m from the middle of the passage to its walls, up to what lets two robots pass.
        radius, speed: Those of the robot.
    """

    points: Array
    directions: Array
    room: Array
    radius: float
    speed: float

    @classmethod
    def of(cls, route: Array, floor: Floor, radius: float, speed: float) -> 'Way':
        """Return the way along a polyline."""
        line = shapely.LineString(route)
        steps = np.arange(0, line.length + 1.5 * STEP, STEP)
        points = shapely.get_coordinates(line.interpolate(steps)) if line.length else route
        directions = unit(np.gradient(points, axis=0))
        wide = 2 * radius + TWO_WAY_ROOM
        beside = points + wide * ACROSS[:, None, None] * rotate(directions, np.pi / 2)
        room = floor.clearance(beside.reshape(-1, 2), wide).reshape(len(ACROSS), -1).max(axis=0)
        return cls(points, directions, room, radius, speed)

    @property
    def narrow(self) -> Array:
        """(k,) which points are where two robots cannot pass."""
        return self.room < 2 * self.radius + TWO_WAY_ROOM

    @property
    def length(self) -> float:
        """The metres from its first point to its last."""
        return float(norm(np.diff(self.points, axis=0)).sum())

    def trim(self, position: Array) -> 'Way':
        """Return the part that lies ahead of a position."""
        here = norm(self.points - position).argmin()
        return Way(self.points[here:], self.directions[here:], self.room[here:], *self[3:])

    def measure_from(self, position: Array) -> float:
        """Return the metres from a position to the first point, and on to the last."""
        return float(norm(self.points[0] - position)) + self.length

    def list_bookings(self) -> Array:
        """Return a row for each narrow point: its x and y, its direction's, and seconds to go."""
        seconds = np.arange(len(self.points)) * STEP / self.speed
        return np.c_[self.points, self.directions, seconds][self.narrow]

    def ends_before(self, booked: Array) -> bool:
        """Tell whether its robot would be parked in a place that is booked for later."""
        there = norm(booked[:, :2] - self.points[-1]) < MEETING_DISTANCE
        seconds_to_end = (len(self.points) - 1) * STEP / self.speed
        return bool((booked[there, 4] > seconds_to_end).any())


def release(waiting: Mapping[int, Way], driving: Sequence[Way]) -> list[int]:
    """Return the robots that may set off. One that must wait keeps its turn against later ones."""
    booked = np.concatenate([np.empty((0, 5)), *(way.list_bookings() for way in driving)])
    free = _find_unobstructed(waiting)
    if not free and not driving:
        free = list(waiting)[:1]  # All wait for one another, so one has to go.
    bookings = {robot: waiting[robot].list_bookings() for robot in free}
    released = []
    # The sooner a robot reaches its first narrow point, the earlier is its turn.
    for robot in sorted(free, key=lambda robot: bookings[robot][:1, 4].sum()):
        own = bookings[robot]
        way = waiting[robot]
        if way.ends_before(booked) or _collides(own, booked, FOLLOWING_DISTANCE / way.speed):
            own[:, 4] = np.nan  # It books its places for any time.
        else:
            released.append(robot)
        booked = np.r_[booked, own]
    return released


def _find_unobstructed(waiting: Mapping[int, Way]) -> list[int]:
    """Return the robots that have no waiting one ahead on their way, and will shut none in."""
    starts = np.reshape([way.points[0] for way in waiting.values()], (-1, 2))
    directions = np.reshape([way.directions[0] for way in waiting.values()], (-1, 2))
    ends = np.reshape([way.points[-1] for way in waiting.values()], (-1, 2))
    tree = cKDTree(starts)
    free = np.ones(len(waiting), bool)
    for number, way in enumerate(waiting.values()):
        reach = IN_THE_WAY * way.radius
        near = tree.sparse_distance_matrix(cKDTree(way.points), reach, output_type='ndarray')
        other = near['i']
        point = near['j']
        # Beside the start, both agree on who is ahead. Farther on, one that comes to meet is not.
        ahead = dot(starts[other] - starts[number], directions[other] + directions[number]) > 0
        ahead &= dot(directions[other], way.directions[point]) > 0
        # But one that stands in a narrow place must leave it, whichever way it goes.
        barring = other[way.narrow[point] & (point * STEP > reach) & (other != number)]
        shutting = cKDTree(way.points[way.narrow]).query(ends)[0] < MEETING_DISTANCE
        shutting[[number, *barring]] = False
        free[shutting] = False
        free[number] &= not (len(barring) or (ahead & ~shutting[other]).any())
    return list(compress(waiting, free))


def _collides(own: Array, booked: Array, headway: float) -> bool:
    """Tell whether two sets of bookings have one place too soon after one another."""
    tree = cKDTree(booked[:, :2])
    own_tree = cKDTree(own[:, :2])
    pairs = own_tree.sparse_distance_matrix(tree, MEETING_DISTANCE, output_type='ndarray')
    mine = own[pairs['i']]
    theirs = booked[pairs['j']]
    follows = dot(mine[:, 2:4], theirs[:, 2:4]) > SAME_WAY
    seconds_apart = abs(mine[:, 4] - theirs[:, 4])
    return not (seconds_apart > np.where(follows, headway, MEETING_TIME)).all()
