"""Rings of robots around given targets."""

import numpy as np
import shapely
from scipy.optimize import linear_sum_assignment
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, heading, norm, unit
from wcl_ros.laws.cage.spacing import CLOSEST_INSETS, NEARLY, NUDGE_M, push_apart
from wcl_ros.routes.territory import Territory
from wcl_ros.world.region import Region

RING_STEP = 0.8  # The robots of a ring stand so many spacings apart.
FEWEST_IN_RING = 8  # Fewer robots than this do not look like a ring.
CLEARING_ROUNDS = 30  # The other robots are pushed out of the rings so many times.


def surround(territory: Territory, layout: Array, targets: Array, radius: float) -> Array:
    """Return a layout with an empty ring of robots around each target in the territory."""
    region = territory.drivable
    targets = targets[shapely.distance(region.exact, shapely.points(targets)) < radius]
    if not len(targets):
        return layout
    ring_radius = radius + region.inset
    least_distance = CLOSEST_INSETS * region.inset
    places = _lay_rings(region, targets, ring_radius, least_distance, len(layout))
    place, robot = linear_sum_assignment(norm(places[:, None] - layout) ** 2)
    layout = layout.copy()
    layout[robot] = region.pull_inside(places[place])
    others = np.delete(np.arange(len(layout)), robot)
    layout[others] = _clear(
        territory, layout[others], targets, ring_radius + least_distance, least_distance
    )
    return layout


def _lay_rings(
    region: Region, targets: Array, radius: float, least_distance: float, robots: int
) -> Array:
    """Return places on a circle around each target, for some of the robots, none too close."""
    circumference = 2 * np.pi * radius
    wanted = max(FEWEST_IN_RING, np.ceil(circumference / (RING_STEP * region.spacing(robots))))
    count = int(max(1, min(wanted, circumference / least_distance, robots // len(targets))))
    circle = radius * heading(np.arange(count) * 2 * np.pi / count)
    places = (targets[:, None] + circle).reshape(-1, 2)

    # A place is dropped if it is in a wall, within another ring, or too near to another place.
    places = places[shapely.contains_xy(region.exact, *places.T)]
    from_target, _ = cKDTree(targets).query(places)
    places = places[from_target > radius * 0.999]
    crowded_pairs = cKDTree(places).query_pairs(NEARLY * least_distance, output_type='ndarray')
    return np.delete(places, crowded_pairs[:, 1], axis=0)


def _clear(
    territory: Territory, layout: Array, targets: Array, radius: float, least_distance: float
) -> Array:
    """Push robots out of the discs around the targets, and `least_distance` apart."""
    tree = cKDTree(targets)
    for _ in range(CLEARING_ROUNDS if len(layout) else 0):
        moved = layout + push_apart(layout, least_distance)
        distance, nearest = tree.query(moved)
        outwards = unit(moved - targets[nearest] + NUDGE_M)
        moved += outwards * (radius - distance).clip(0)[:, None]
        layout = territory.slide(layout, moved - layout)
    return layout
