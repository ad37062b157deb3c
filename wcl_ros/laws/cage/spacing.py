"""Keeping the robots of a virtual fleet apart."""

from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, norm, sum_by, unit

# Robots are packed no closer than so many insets. An inset is about a body's radius.
CLOSEST_INSETS = 2.8
NEARLY = 0.9  # This share of a distance is as good as all of it, which pushing can only approach.
NUDGE_M = 1e-9  # So many metres give a direction to points that coincide.


def push_apart(layout: Array, least_distance: float) -> Array:
    """Return the steps by which each pair of robots would get `least_distance` apart."""
    a, b = cKDTree(layout).query_pairs(least_distance, output_type='ndarray').T
    between = layout[b] - layout[a]
    push = unit(between + NUDGE_M) * ((least_distance - norm(between)) / 2)[:, None]
    return sum_by(b, push, len(layout)) - sum_by(a, push, len(layout))


def pull_together(layout: Array, edges: Array, most: float) -> Array:
    """Return the steps that would shorten to `most` the edges that no other robot stands beside."""
    a, b = edges.T
    between = layout[b] - layout[a]
    length = norm(between)
    middle_to_nearest, _ = cKDTree(layout).query(layout[a] + between / 2)
    alone = middle_to_nearest > length / 2 - NUDGE_M
    excess = (length - most).clip(0)
    pull = unit(between) * (alone * excess / 2)[:, None]
    return sum_by(a, pull, len(layout)) - sum_by(b, pull, len(layout))
