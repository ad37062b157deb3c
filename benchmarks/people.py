"""Which robots stand in people's way, by polygon clipping. It shares no code with the product."""

import numpy as np
import shapely

from wcl_ros.arrays import Array

WAY_ROUND_REACH_M = 3.0  # A way round counts if it stays within so many metres of the robot.
# A place that is cut off counts if a person's centre has so many square metres in it.
LARGEST_NOOK_M2 = 1.0


def find_in_the_way(
    free: shapely.Geometry, layout: Array, radius: float = 0.15, walkway: float = 0.6
) -> Array:
    """Tell which robots part the walkable floor around them, with any neighbours that they have."""
    walkable = free.buffer(-walkway / 2)
    body = radius + walkway / 2
    closing = np.zeros(len(layout), bool)
    for robot, place in enumerate(layout):
        window = shapely.Point(place).buffer(WAY_ROUND_REACH_M)
        together = layout[np.linalg.norm(layout - place, axis=1) < 2 * body]
        taken = shapely.multipoints(together).buffer(body)
        for part in shapely.get_parts(walkable.intersection(window)):
            pieces = shapely.get_parts(part.difference(taken))
            leads_on = shapely.dwithin(pieces, window.exterior, 1e-6)
            closing[robot] |= ((shapely.area(pieces) >= LARGEST_NOOK_M2) | leads_on).sum() > 1
    return closing
