"""Who takes over whose place, when a fleet that covers well changes to another layout.

If all set off at once, a room is empty from when its robot leaves until the next one arrives. So
a robot should stay until its successor is near. That takes longer, and so it is wrong while the
floor has a hole that the new layout closes.
"""

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.routes.territory import Territory
from wcl_ros.work import OVERHEAD, Work

# If the present gap is over this multiple of the new one, there is a hole and all are in a hurry.
HOLE_RATIO = 1.2
MOST_ROBOTS = 100  # In a denser fleet the places are so near that no hole opens between them.


def find_successors(
    territory: Territory, starts: Array, goals: Array, stand_ins: Array
) -> Work[Array]:
    """Return, for each robot, the one whose goal is nearest to its start; itself, if in a hurry.

    `stand_ins` are robots that are about to leave, and cover their places until the others have.
    """
    own = np.arange(len(starts))
    if len(starts) > MOST_ROBOTS:
        return own
    here = np.r_[starts, stand_ins[territory.drivable.contains(stand_ins)]]
    before = yield from territory.measure(territory.drivable.pull_inside(here))
    after = yield from territory.measure(goals)
    if before.gap.max() > HOLE_RATIO * after.gap.max():
        return own
    yield OVERHEAD + len(starts) ** 2
    return territory.roadmap.measure(starts, goals).argmin(axis=1)
