"""How wide a berth a robot gives to what its scans show.

A robot keeps a little room from every hit. From a hit that may be a person it also keeps a
standoff, which is how far a walker comes while the robot reacts. It may crawl into the standoff of
a thing that stands, but not into that of one that moves.
"""

from typing import NamedTuple

import numpy as np

from wcl_ros.arrays import Array, rotate
from wcl_ros.driving.safety import SafetyFilter
from wcl_ros.fleet import Fleet
from wcl_ros.sensing.estimate import Estimate
from wcl_ros.sensing.surroundings import Sighting, Surroundings, Thing

# A robot keeps this many metres from a hit that is KNOWN, UNSURE, STILL or MOVING, in the order of
# `Thing`. A scan measures the distance itself, so no margin for the pose is added.
ROOM = np.array([0.01, 0.25, 0.05, 0.05])
WALKING_SPEED = 1.5  # Anything that moves may come nearer at this many m/s.
# A robot nears a still thing at this many m/s, since that may be a person who then steps off.
CRAWL_SPEED = 0.2
# A standoff also holds this many radians to either side of a hit, since someone who passes beside
# the robot may cut in ahead of it.
PASSING_ANGLE = np.pi / 4


class _Hits(NamedTuple):
    """The h hits that are near to moving robots.

    Attributes:
        robot: (h,) the robot that has seen each.
        points, apart, things, approached: (h,) rows, with the meanings that `Sighting` gives them.
    """

    robot: Array
    points: Array
    apart: Array
    things: Array
    approached: Array


def keep_berth(
    safety: SafetyFilter, fleet: Fleet, estimate: Estimate, seen: Surroundings, moving: Array
) -> None:
    """Keep the `moving` robots off what they see, and off what the fleet remembers out of view."""
    pairs = [
        (robot, sighting)
        for robot in np.flatnonzero(moving).tolist()
        for sighting in seen.list_sightings(robot)
    ]
    if not pairs:
        return
    robots, sightings = zip(*pairs, strict=True)
    # A walker comes this far while a robot notices it, and for half of the time that it brakes.
    braking_time = fleet.max_speed / fleet.max_acceleration
    standoff = WALKING_SPEED * (fleet.horizon - braking_time / 2)
    # A hit beyond this, twice a robot's way in one horizon past the standoff, bounds nothing.
    reach = fleet.radius + standoff + 2 * fleet.max_speed * fleet.horizon
    hits = _gather_hits(robots, sightings, reach)

    # Each entry holds the arguments of `keep_clear`: robots, offsets and distances.
    offset = hits.points - estimate.position[hits.robot]
    bounds = [(hits.robot, offset, fleet.radius[hits.robot] + ROOM[hits.things])]

    # The filter lets a robot use its spare room within one horizon. So a berth that leaves just a
    # crawl's way to spare holds it to `CRAWL_SPEED`. Once something has approached, no hit of that
    # sighting may be crawled towards.
    may_be_walking = hits.approached | (hits.things == Thing.MOVING)
    after_crawling = hits.apart - CRAWL_SPEED * fleet.horizon[hits.robot]
    full_berth = (fleet.radius + standoff)[hits.robot]
    berth = np.minimum(full_berth, np.where(may_be_walking, np.inf, after_crawling))
    unknown = hits.things != Thing.KNOWN
    for angle in (-PASSING_ANGLE, 0, PASSING_ANGLE):
        bounds.append((hits.robot[unknown], rotate(offset[unknown], angle), berth[unknown]))

    for robot in dict.fromkeys(robots):
        hidden = seen.recall(robot, estimate, reach[robot])
        if len(hidden):
            distance = np.full(len(hidden), fleet.radius[robot] + ROOM[Thing.STILL])
            hidden_offset = hidden - estimate.position[robot]
            bounds.append((np.full(len(hidden), robot), hidden_offset, distance))
    all_robots, all_offsets, all_distances = map(np.concatenate, zip(*bounds, strict=True))
    safety.keep_clear(all_robots, all_offsets, all_distances)


def _gather_hits(robots: tuple[int, ...], sightings: tuple[Sighting, ...], reach: Array) -> _Hits:
    """Join sightings, each with its robot, and keep the hits within that robot's (n,) reach."""
    counts = [len(sighting.apart) for sighting in sightings]
    robot = np.repeat(robots, counts)
    apart = np.concatenate([sighting.apart for sighting in sightings])
    near = np.flatnonzero(apart < reach[robot])
    return _Hits(
        robot=robot[near],
        points=np.concatenate([sighting.points for sighting in sightings])[near],
        apart=apart[near],
        things=np.concatenate([sighting.things for sighting in sightings])[near],
        approached=np.repeat([sighting.approached for sighting in sightings], counts)[near],
    )
