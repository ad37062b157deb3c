"""Scans placed on the map, and sorted into what is known, what stays and what moves.

Each new scan of a robot whose pose has no fault takes these steps:

1. Its ranges are read (`scan`), and placed on the map by the robot's pose (`sweep`). A *hit* is a
   beam that returns from outside the robot, and from near enough to be placed.
2. Its hits are sorted into the *known* ones, on a wall or on a robot of the fleet, and the others.
3. Its scanner is judged (`scanner`). Hits that are noise, or part of the robot, are dropped
   (`ghosts`), and the rest are *real*. The scan is compared with the walls that the map foretells
   (`walls`) in each *sector*, a narrow slice of the circle. That shows whether it is frozen
   (`repetition`) or misplaced, and which sectors are *watched*: known to see (`beam_model`).
4. The real hits on unmapped things are remembered (`clutter`), which tells what stands from what
   moves. What stands for long becomes an obstacle for the planner. It goes when a scan looks
   through it: a beam ends beyond it, or has no return in a watched sector.
5. The real hits become a `Sighting`, from which `driving.berth` keeps the robot at a distance.

Then each robot's `lookout` joins the watched sectors of its scanners into its *view*, and says
which way it may drive.
"""

from collections.abc import Mapping, Sequence
from enum import IntEnum
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, bearing, index_points, norm, wrap
from wcl_ros.fleet import Fleet, Motion
from wcl_ros.sensing import sectors
from wcl_ros.sensing.assumptions import RANGE_ERROR, SAME_PLACE
from wcl_ros.sensing.clutter import Clutter
from wcl_ros.sensing.estimate import Estimate
from wcl_ros.sensing.faults import Fault
from wcl_ros.sensing.ground import Ground
from wcl_ros.sensing.lookout import Lookout
from wcl_ros.sensing.scan import Scan
from wcl_ros.sensing.scanner import Scanner, Scanners
from wcl_ros.sensing.sweep import LONGEST_RANGE, Carriers, Sweep, Sweeps
from wcl_ros.sensing.walls import Walls
from wcl_ros.world.floor import Floor

# A scanner has stopped if it is silent for this many seconds, or for `pose_timeout` if that is
# longer. This is the time of two scans of the slowest scanners.
SILENCE = 0.5


class Thing(IntEnum):
    """What a hit is on."""

    KNOWN = 0  # It is on a wall or on a robot of the fleet, or is not on the floor at all.
    UNSURE = 1  # It is too near to a robot of the fleet to be told from that.
    STILL = 2  # It is on something unmapped that stands.
    MOVING = 3  # It is on something unmapped that has not yet been seen to stand.


class Sighting(NamedTuple):
    """The hits of one scan that are of something on the floor.

    Attributes:
        time: Seconds, by the controller's clock.
        points: (h, 2) m, on the map.
        apart: (h,) m from the robot's centre at that time.
        things: (h,) the `Thing` that each is on.
        nearest: m to the nearest hit that may be on a person: one that is neither KNOWN nor thin.
        approached: Whether `nearest` has shrunk by more than the robot's own motion explains.
    """

    time: float
    points: Array
    apart: Array
    things: Array
    nearest: float
    approached: bool


class Surroundings:
    """Keeps what the scanners have seen."""

    def __init__(self, fleet: Fleet) -> None:
        self.clutter = Clutter()
        self._fleet = fleet
        self._lookouts: dict[int, Lookout] = {}
        self._scanners = Scanners()
        self._sightings: dict[Scanner, Sighting] = {}
        self._remembered = np.empty((0, 2))
        self._walls: Walls | None = None
        self._time = -np.inf

    def set_fleet(self, fleet: Fleet) -> None:
        """Take on new names or limits."""
        names = self._fleet.names
        self._lookouts = {
            fleet.index[names[robot]]: lookout
            for robot, lookout in self._lookouts.items()
            if names[robot] in fleet.index
        }
        self._fleet = fleet

    def forgive(self) -> None:
        """Judge the scanners afresh, as a person has asked."""
        self._lookouts.clear()

    def update(
        self,
        now: float,
        scans: Mapping[int, Sequence[Scan]],
        estimate: Estimate,
        motion: Motion,
        ground: Ground | None,
    ) -> None:
        """Take in the new scans of each scanning robot, and add their advice to the estimate."""
        self._time = now
        self._lookouts = {robot: self._lookouts.get(robot) or Lookout() for robot in scans}
        sound = estimate.sound
        driven = norm(motion.velocity) > 0
        heard: dict[Scanner, int] = {}
        for robot, lookout in self._lookouts.items():
            heard |= dict.fromkeys(lookout.hear(scans[robot]), robot)
            lookout.note_motion(driven[robot], motion.turn_rate[robot] * self._fleet.period)
            if not (ground and sound[robot]):
                lookout.forget_place()
        lookouts = self._lookouts.values()
        self._scanners.enrol([scanner for lookout in lookouts for scanner in lookout.scanners])
        self._scanners.measure_lateness(list(heard))
        placeable = {scanner: robot for scanner, robot in heard.items() if sound[robot]}
        if placeable and ground:
            robots = np.array(list(placeable.values()))
            self._take_in(list(placeable), robots, estimate, motion, ground)
        # A sighting goes when it is old, or when its robot's pose is in doubt, which clears `last`.
        self._sightings = {
            scanner: sighting
            for scanner, sighting in self._sightings.items()
            if scanner.last and sighting.time >= now - self._timeout
        }
        memory = self._fleet.settings.obstacle_memory
        self.clutter.redraw(now, memory, estimate.position[estimate.placed])
        self._remembered = self.clutter.list_points()
        self._advise(estimate)

    def list_sightings(self, robot: int) -> list[Sighting]:
        """Return the last sighting of each of a robot's scanners."""
        scanners = self._lookouts[robot].scanners if robot in self._lookouts else []
        return [self._sightings[scanner] for scanner in scanners if scanner in self._sightings]

    def list_moving(self) -> Array:
        """Return the (k, 2) points at which something is seen to move."""
        moving = Thing.MOVING.value
        points = [seen.points[seen.things == moving] for seen in self._sightings.values()]
        return np.concatenate([np.empty((0, 2)), *points])

    def recall(self, robot: int, estimate: Estimate, reach: float) -> Array:
        """Return the (k, 2) remembered points within reach of a robot that it cannot see now."""
        points = self._remembered[norm(self._remembered - estimate.position[robot]) < reach]
        for scanner in self._lookouts[robot].scanners:
            if len(points) and scanner in self._sightings and scanner.last:
                sweep = scanner.last.sweep
                offset = points - sweep.origin
                in_view = scanner.last.view[sectors.to_sector(bearing(offset) - sweep.yaw)]
                too_near_to_see = norm(offset) < sweep.scan.limits[0]
                points = points[~in_view | too_near_to_see]
        return points

    def find_unseen(self, estimate: Estimate, robots: Array, directions: Array) -> Array:
        """Return the bearing at which each robot must look before it drives in a direction.

        It is NaN for those that need not, and for those that are not among the masked `robots`.
        """
        looks = np.full(len(directions), np.nan)
        for robot, lookout in self._lookouts.items():
            if robots[robot] and not lookout.view.all():
                position = estimate.position[robot]
                unseen = lookout.find_unseen(position, self._fleet.radius[robot], directions[robot])
                if len(unseen):
                    facing = estimate.yaw[robot] + estimate.course[robot]
                    looks[robot] = unseen[abs(wrap(unseen - facing)).argmin()]
        return looks

    def explain(self, robot: int) -> str:
        """Return in which directions a robot is blind, and why."""
        return self._lookouts[robot].explain() if robot in self._lookouts else ''

    @property
    def _timeout(self) -> float:
        return max(SILENCE, self._fleet.settings.pose_timeout)

    def _advise(self, estimate: Estimate) -> None:
        """Write into the estimate what each robot's lookout allows it."""
        sound = estimate.sound
        for robot, lookout in self._lookouts.items():
            advice = lookout.advise(self._time, self._timeout, self._fleet.differential[robot])
            if sound[robot]:
                estimate.fault[robot] = advice.fault.value
                estimate.looking[robot] = advice.looking
            if advice.course is None:
                estimate.top_speed[robot] = 0
            else:
                estimate.course[robot] = advice.course

    def _place(
        self, scanners: list[Scanner], robots: Array, estimate: Estimate, motion: Motion
    ) -> Sweeps:
        """Place each scanner's newest scan by the pose that its robot had when that was taken."""
        velocity = motion.velocity[robots]
        turn_rate = motion.turn_rate[robots]
        taken_at = [s.scan.arrived - min(s.lateness, self._timeout) for s in scanners]
        age = self._time - np.array(taken_at)
        carriers = Carriers(
            centre=estimate.position[robots] - age[:, None] * velocity,
            yaw=estimate.yaw[robots] - age * turn_rate,
            speed=norm(velocity),
            turn_rate=turn_rate,
            radius=self._fleet.radius[robots],
            margin=estimate.margin[robots],
        )
        scans = [scanner.scan for scanner in scanners]
        greatest_ranges = np.array([scanner.range for scanner in scanners])
        return Sweeps(scans, greatest_ranges, carriers, self._fleet.settings.max_latency)

    def _take_in(
        self,
        scanners: list[Scanner],
        robots: Array,
        estimate: Estimate,
        motion: Motion,
        ground: Ground,
    ) -> None:
        """Take the newest scans of some scanners, each with its robot, through all the steps."""
        if self._walls is None or self._walls.ground is not ground:
            self._walls = Walls(ground)
        sweeps = self._place(scanners, robots, estimate, motion)
        seen_by = robots[sweeps.owners]
        known, things = self._classify(seen_by, sweeps, estimate, ground.floor)
        real, thin = self._scanners.judge(self._time, scanners, sweeps, known, self._walls)

        # Until here, each unmapped thing has been taken to move. The clutter knows which stand.
        unmapped = real & (things == Thing.MOVING)
        under_way = motion.velocity.any(axis=1) | (motion.turn_rate != 0)
        self.clutter.add(self._time, sweeps.points[unmapped], under_way[seen_by[unmapped]])
        self._clear_away(scanners)
        # A thin hit is real only if earlier scans had it in the same place, so it stands.
        still = thin[unmapped] | self.clutter.find_still(sweeps.points[unmapped])
        things[unmapped] = np.where(still, Thing.STILL, Thing.MOVING)
        self._scanners.note_still(scanners, sweeps, real & (things != Thing.MOVING))

        speeds = norm(motion.velocity[robots]).tolist()
        self._note_sightings(scanners, sweeps, things, real, thin, speeds)

    def _note_sightings(
        self,
        scanners: list[Scanner],
        sweeps: Sweeps,
        things: Array,
        real: Array,
        thin: Array,
        speeds: list[float],
    ) -> None:
        """Keep each scanner's real hits, and whether a person may be coming nearer to its robot."""
        may_walk = real & ~thin & (things != Thing.KNOWN)
        nearest = sweeps.find_least(may_walk, sweeps.apart).min(axis=1).tolist()
        points = sweeps.points.compress(real, axis=0)
        apart = sweeps.apart[real]
        real_things = things[real]
        for number, own in enumerate(sweeps.split(real)):
            # The clutter takes a person for still until they have left its cells. A comparison of
            # two ranges, each with its error, shows their first step sooner.
            last = self._sightings.get(scanners[number])
            expected = last.nearest - speeds[number] * (self._time - last.time) if last else np.inf
            approached = nearest[number] < expected - np.hypot(RANGE_ERROR, RANGE_ERROR)
            self._sightings[scanners[number]] = Sighting(
                self._time, points[own], apart[own], real_things[own], nearest[number], approached
            )

    def _clear_away(self, scanners: list[Scanner]) -> None:
        """Drop the clutter that scans look through."""
        faultless = [s.last for s in scanners if s.last and s.last.fault == Fault.NONE]
        views = [(judged.sweep, judged.view) for judged in faultless]
        self.clutter.remove(self._time, partial(_find_clear, views))
        # When a thing vanishes and its sector falls silent, `doubt_vanished` sets the log odds to
        # 0: a door may have opened on open space, or the sector may have gone blind. So what a
        # silent sector with no evidence either way seems to look through is only questioned.
        hopeful_views = []
        for judged in faultless:
            untested = judged.outcomes.silent & (judged.odds == 0)
            if untested.any():
                hopeful_views.append((judged.sweep, judged.view | untested))
        if hopeful_views:
            self.clutter.question(self._time, partial(_find_clear, hopeful_views))

    def _classify(
        self, seen_by: Array, sweeps: Sweeps, estimate: Estimate, floor: Floor
    ) -> tuple[Array, Array]:
        """Tell which hits the map or the fleet explains, and return the `Thing` of each.

        Every unmapped thing is called MOVING here. The two results differ on a hit deep in a wall
        or off the map. It is not `known`, so it may count against its scanner. But it is nothing
        new on the floor, so its thing is KNOWN.
        """
        points = sweeps.points
        tolerance = sweeps.tolerances
        to_wall, _ = floor.wall_points.query(points, distance_upper_bound=tolerance.max(initial=0))
        known = to_wall < tolerance
        off_walls = np.flatnonzero(~known)
        on_floor = off_walls[floor.contains(points[off_walls])]

        fleet = self._fleet
        placed = np.flatnonzero(estimate.placed)
        # Three robots are tried for each hit. The nearest may be the scanner's own, and the next
        # may be smaller than the third.
        to_centre, nearest = cKDTree(estimate.disc[placed, :2]).query(points[on_floor], [1, 2, 3])
        other = placed.take(nearest, mode='clip')
        is_own = other == seen_by[on_floor, None]
        to_disc = np.where(is_own, np.inf, to_centre - estimate.disc[other, 2])
        may_have_moved = fleet.settings.max_latency * fleet.max_speed[other]
        off_robots = to_disc.min(axis=1) >= SAME_PLACE
        surely_off_robots = (to_disc - may_have_moved).min(axis=1) >= tolerance[on_floor]

        # A hit beside a robot is UNSURE while that robot's motion, or the blur, may explain it.
        things = np.full(len(points), Thing.KNOWN.value)
        things[on_floor[off_robots]] = Thing.UNSURE
        things[on_floor[surely_off_robots]] = Thing.MOVING
        known[on_floor] = things[on_floor] == Thing.KNOWN
        return known, things


def _find_clear(views: list[tuple[Sweep, Array]], points: Array) -> Array:
    """Tell which points some sweep looks through, given the sectors in which each is believed."""
    clear = np.zeros(len(points), bool)
    if not len(points):
        return clear
    origins = np.reshape([sweep.origin for sweep, _ in views], (-1, 2))
    in_range = index_points(points).query_ball_point(origins, LONGEST_RANGE)
    for (sweep, view), near in zip(views, in_range, strict=True):
        if near:
            clear[near] |= sweep.looks_through(points[near], view)
    return clear
