"""The paths and the driving of all simulated navigators.

The driving is plain pursuit of a path, which keeps off walls and robots, and has no final turn.
"""

import math

import numpy as np
import shapely

from wcl_ros.arrays import Array, bearing, cap, heading, norm
from wcl_ros.driving import kinematics
from wcl_ros.driving.follower import LOOKAHEAD_RADII, RouteFollower
from wcl_ros.driving.safety import SafetyFilter
from wcl_ros.fleet import Motion
from wcl_ros.planning.plan import Plan
from wcl_ros.routes.roadmap import Roadmap
from wcl_ros.sim.robots import SimulatedRobots
from wcl_ros.world.floor import Floor, group_by_region
from wcl_ros.world.region import Region

# A path may end this many metres from its goal, as with Nav2's default parameters.
PLANNER_TOLERANCE = 0.5
OBSTACLE_RANGE = 2.5  # With those, a costmap holds the other robots within this many metres.
# If a box stands on its goal, a robot takes the far side to be open, and so circles the box. Each
# path leads this many radians further round.
CIRCLING_STEP = 2.0
MARGIN = 0.015  # Paths and driving add this many metres to a robot's radius.


class Paths:
    """Nav2's planner. It knows nothing of the coordinator's zones."""

    def __init__(self, robots: SimulatedRobots) -> None:
        self._robots = robots
        self._floor: Floor | None = None
        self._roadmaps: dict[Region, Roadmap] = {}

    def is_boxed(self, place: Array) -> bool:
        """Tell whether something that is not on the map stands on a place."""
        return any(shapely.contains_xy(thing.area, *place) for thing in self._robots.site.present)

    def plan(self, robot: int, place: Array, avoid_robots: bool) -> Array | None:
        """Return a path to a place, or round the box that is on it; None if there is none."""
        floor = self._robots.site.floor
        if floor is not self._floor:
            self._floor = floor
            self._roadmaps = {}
        if avoid_robots:
            path = self._plan_on(floor.without(self._list_neighbours(robot)), robot, place, {})
            if path is not None:
                return path
        return self._plan_on(floor, robot, place, self._roadmaps)

    def _list_neighbours(self, robot: int) -> Array:
        """Return the outlines of the robots and people that a robot's costmap holds."""
        discs = np.delete(self._robots.list_discs(), robot, axis=0)
        discs = discs[norm(discs[:, :2] - self._robots.poses[robot, :2]) < OBSTACLE_RANGE]
        return shapely.buffer(shapely.points(discs[:, :2]), discs[:, 2], quad_segs=2)

    def _plan_on(
        self, floor: Floor, robot: int, place: Array, roadmaps: dict[Region, Roadmap]
    ) -> Array | None:
        start = self._robots.poses[[robot], :2]
        regions = floor.require_regions(self._robots.fleet.radius[robot], MARGIN)
        ((region, _),) = group_by_region(regions, start)
        end = region.pull_inside(place[None])
        if self.is_boxed(place):
            reach = math.dist(end[0], place) + PLANNER_TOLERANCE
            further_round = heading(bearing(start - place) + CIRCLING_STEP)
            end = region.pull_inside(place + reach * further_round)
        elif math.dist(end[0], place) > PLANNER_TOLERANCE:
            return None
        if region not in roadmaps:
            roadmaps[region] = Roadmap(floor, region)
        return roadmaps[region].route(start, end)[0]


class Wheels:
    """Drives the robots as their behaviours ask. What is not asked for again at a cycle stops."""

    def __init__(self, robots: SimulatedRobots) -> None:
        count = len(robots.fleet)
        self._robots = robots
        self._follower = RouteFollower(robots.fleet)
        self._motion = Motion.blank(count)
        self._speed = np.zeros(count)
        self._spin = np.zeros(count)

    def is_stuck(self, robot: int) -> bool:
        """Tell whether a robot is held up on its path."""
        return bool(self._follower.progress.stuck[robot])

    def follow(self, robot: int, path: Array, speed: float = math.inf) -> None:
        """Have a robot follow a path during this cycle."""
        if self._follower.progress.route[robot] is not path:
            plan = Plan({self._robots.fleet.names[robot]: path})
            self._follower.accept(plan, self._robots.poses[:, :2])
        self._speed[robot] = min(speed, self._robots.fleet.max_speed[robot])

    def spin(self, robot: int, turn_rate: float) -> None:
        """Have a robot turn on the spot during this cycle."""
        self._spin[robot] = turn_rate

    def drive(self) -> Array:
        """End the cycle, and return the (n, 3) commands."""
        fleet = self._robots.fleet
        self._follower.forget(self._speed == 0)
        self._motion = self._pursue() if self._speed.any() else Motion.blank(len(fleet))
        motion = Motion(self._motion.velocity, self._motion.turn_rate + self._spin)
        self._speed[:] = 0
        self._spin[:] = 0
        return kinematics.to_commands(fleet, motion, self._robots.poses[:, 2])

    def _pursue(self) -> Motion:
        """Return the motion along the paths that keeps off walls, robots and people."""
        robots = self._robots
        fleet = robots.fleet
        floor = robots.site.floor
        positions = robots.poses[:, :2]
        radii = fleet.radius + MARGIN
        clearance = floor.clearance(positions, (1 + LOOKAHEAD_RADII) * radii.max()) - radii
        wanted = self._follower.steer(positions, clearance, np.zeros(len(fleet)))
        wanted = cap(wanted, np.where(self._speed > 0, self._speed, 1))
        safety = SafetyFilter(wanted, fleet.horizon)
        safety.keep_off(floor.wall_points, positions, radii, np.zeros_like(positions))
        safety.keep_apart(np.c_[positions, radii], robots.list_discs()[len(fleet) :])
        course = np.where(fleet.differential, 0, np.nan)
        motion = kinematics.follow(fleet, safety, robots.poses[:, 2], course, self._motion)
        self._follower.notice_stuck(wanted, wanted, motion.velocity, fleet.differential)
        return Motion(motion.velocity, motion.turn_rate * (norm(wanted) > 0))
