"""Simulated navigators, for robots that take goals.

Goals are handled as by Nav2's bt_navigator and SimpleActionServer in Jazzy. A new goal runs beside
the last for a cycle, and the last is then aborted. An inactive navigator rejects goals, which
leaves no trace in its status. A cancelled goal is first CANCELING. The driving is plain pursuit of
a route, with no regard for other robots but to keep off them, and with no final turn.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from wcl_ros.arrays import Array, norm
from wcl_ros.driving import kinematics
from wcl_ros.driving.follower import LOOKAHEAD, RouteFollower
from wcl_ros.driving.navigation import ACTIVE, GoalState, Place, Status
from wcl_ros.driving.safety import SafetyFilter
from wcl_ros.fleet import Motion
from wcl_ros.planning.plan import Plan
from wcl_ros.sim.robots import SimulatedRobots
from wcl_ros.world.floor import Floor, group_by_region
from wcl_ros.world.region import Region
from wcl_ros.world.roadmap import Roadmap

TOLERANCE, PLANNER_TOLERANCE = 0.25, 0.5  # metres, as in Nav2's default parameters
PROGRESS, PROGRESS_TIME = 0.5, 30.0  # metres in seconds: its progress checker, with two recoveries
REPLANNING = 3.0  # seconds, for a robot that is held up
REMEMBERED = 20  # goals in a status
MARGIN = 0.015  # metres


@dataclass(eq=False)
class _Server:
    """One robot's goals, oldest first, and the place of the one that it drives to."""

    states: dict[bytes, GoalState] = field(default_factory=dict)
    current: bytes | None = None
    pending: tuple[bytes, Place] | None = None
    place: Place = (0.0, 0.0)
    end: Place = (0.0, 0.0)  # of its route
    anchor: Place = (0.0, 0.0)
    anchored_at: float = 0.0
    planned_at: float = 0.0
    reported: Status = ()


class Navigators:
    """The navigators of all robots that take goals."""

    def __init__(self, robots: SimulatedRobots) -> None:
        self._robots, fleet = robots, robots.fleet
        self._servers = {robot: _Server() for robot in np.flatnonzero(fleet.takes_goals).tolist()}
        self._follower, self._motion = RouteFollower(fleet), Motion.blank(len(fleet))
        self._floor: Floor | None = None
        self._roadmaps: dict[Region, Roadmap] = {}
        self._goals = 0

    def send(self, name: str, place: Place) -> None:
        """Take a goal."""
        robot = self._robots.fleet.index[name]
        if self._robots.active[robot] and not self._robots.faults.navigator_inactive[robot]:
            server, self._goals = self._servers[robot], self._goals + 1
            if server.pending:
                server.states[server.pending[0]] = GoalState.ABORTED
            server.pending = self._goals.to_bytes(16, 'big'), place
            server.states = dict(list(server.states.items())[-REMEMBERED:])
            server.states[server.pending[0]] = GoalState.EXECUTING

    def cancel(self, name: str, goal: bytes) -> list[bytes]:
        """Start to cancel a goal, or all for an id of zeros. Return the ids of those that are."""
        states = self._servers[self._robots.fleet.index[name]].states
        chosen = [
            g for g, state in states.items() if state in ACTIVE and (g == goal or not any(goal))
        ]
        states.update(dict.fromkeys(chosen, GoalState.CANCELING))
        return chosen

    def report(self) -> dict[str, Status]:
        """Return the statuses that have changed."""
        statuses: dict[str, Status] = {}
        for robot, server in self._servers.items():
            if (status := tuple(server.states.items())) != server.reported:
                statuses[self._robots.fleet.names[robot]] = server.reported = status
        return statuses

    def step(self) -> None:
        """Serve the goals, and command the robots."""
        if self._servers:
            for robot, server in self._servers.items():
                self._serve(robot, server)
            robots = np.array(list(self._servers))
            self._robots.command(robots, self._drive()[robots])

    def _serve(self, robot: int, server: _Server) -> None:
        now, here = self._robots.time, tuple(self._robots.poses[robot, :2].tolist())
        if server.pending:
            self._end(robot, server, GoalState.ABORTED)
            (server.current, server.place), server.pending = server.pending, None
            server.anchor, server.anchored_at = here, now
            self._plan(robot, server)
        if server.current is None:
            return
        if math.dist(here, server.anchor) > PROGRESS:
            server.anchor, server.anchored_at = here, now
        if (
            server.states[server.current] == GoalState.CANCELING
            or now > server.anchored_at + PROGRESS_TIME
        ):
            self._end(robot, server, GoalState.ABORTED)
        elif math.dist(here, server.end) < TOLERANCE:
            self._end(robot, server, GoalState.SUCCEEDED)
        elif self._follower.progress.stuck[robot] and now > server.planned_at + REPLANNING:
            self._plan(robot, server)

    def _end(self, robot: int, server: _Server, state: GoalState) -> None:
        if server.current is not None:
            cancelled = server.states[server.current] == GoalState.CANCELING
            server.states[server.current] = GoalState.CANCELED if cancelled else state
            server.current = None
            self._follower.forget(np.arange(len(self._robots.fleet)) == robot)

    def _plan(self, robot: int, server: _Server) -> None:
        robots, start = self._robots, self._robots.poses[[robot], :2]
        if robots.site.floor is not self._floor:
            self._floor, self._roadmaps = robots.site.floor, {}
        regions = robots.site.floor.require_regions(robots.fleet.radius[robot], MARGIN)
        ((region, _),) = group_by_region(regions, start)
        end = region.pull_inside(np.array([server.place]))
        if math.dist(end[0], server.place) > PLANNER_TOLERANCE:
            self._end(robot, server, GoalState.ABORTED)
            return
        if region not in self._roadmaps:
            self._roadmaps[region] = Roadmap(robots.site.floor, region)
        (route,) = self._roadmaps[region].route(start, end)
        server.end, server.planned_at = tuple(end[0].tolist()), robots.time
        self._follower.accept(Plan({robots.fleet.names[robot]: route}), robots.poses[:, :2])

    def _drive(self) -> Array:
        robots, fleet, floor = self._robots, self._robots.fleet, self._robots.site.floor
        positions, yaw, radii = robots.poses[:, :2], robots.poses[:, 2], fleet.radius + MARGIN
        clearance = floor.clearance(positions, (1 + LOOKAHEAD) * radii.max()) - radii
        wanted = self._follower.steer(positions, clearance, np.zeros(len(fleet)))
        safety = SafetyFilter(wanted, fleet.horizon)
        safety.keep_off(floor.wall_points, positions, radii, np.zeros_like(positions))
        safety.keep_apart(np.c_[positions, radii], robots.list_discs()[len(fleet) :])
        course = np.where(fleet.differential, 0, np.nan)
        motion = kinematics.follow(fleet, safety, yaw, course, self._motion)
        self._follower.watch(wanted, wanted, motion.velocity, fleet.differential)
        self._motion = Motion(motion.velocity, motion.turn_rate * (norm(wanted) > 0))
        return kinematics.to_commands(fleet, self._motion, yaw)
