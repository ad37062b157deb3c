"""Opening k holes by descending k eigenvalues of the up part of L~_1, with the paper's weights.

The low modes of an even layout span all of it, and their descent tears it anywhere. So each hole
has a patch of triangles, to which its mode is held. Every other wide triangle is a patch too, and
its eigenvalue climbs. That opens a gap in the spectrum after the k-th eigenvalue.

An attempt chooses a *site* for each hole, spreads the robots evenly, and takes a set number of
steps. Beside the gradient, each step pulls the holes' rims together and parts crowded robots.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy import sparse
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, cap, cross
from wcl_ros.coverage.peaks import find_peaks
from wcl_ros.holes import find_holes
from wcl_ros.laws.cage.sites import choose_sites, find_ground, sample_ground, spread_evenly
from wcl_ros.laws.cage.spacing import CLOSEST_INSETS, pull_together, push_apart
from wcl_ros.routes.territory import Territory
from wcl_ros.topology.complex import WeightedComplex
from wcl_ros.topology.geometric import (
    find_delaunay_simplices,
    find_enclosed,
    pull_back,
    weigh_by_length,
)
from wcl_ros.topology.spectrum import Modes, compute_patch_modes
from wcl_ros.work import OVERHEAD, Work
from wcl_ros.world.region import ROW_HEIGHT

ROBOTS_A_HOLE = 4  # A hole takes at least so many robots.
ROBOTS_A_PLAIN_HOLE = 6  # Fewer robots leave openings in the rims, through which holes merge.
ATTEMPTS = 4  # So many even layouts are tried as starts, since crowded holes may merge.

STEPS = 80  # One descent takes so many steps.
LONGEST_STEP_SPACINGS = 0.25  # The first step is at most so many spacings long.
LAST_GAIN = 0.3  # Steps shrink to this share of their length, so that the descent comes to rest.
DESCENT = 1.0  # This is the gain on the logarithm of a hole's eigenvalue, in square spacings.
ASCENT = 0.1  # This is the same for the eigenvalues that climb.
PUSHES = 3  # Robots are pushed apart so many times in each step, since the descent piles them up.

HOLE_RADIUS = 2.2  # A hole has a radius of so many spacings, where there is room.
MOST_EMPTY = 0.7  # The holes take at most this share of the ground, so that each keeps a rim.
# The next four are shares of a hole's radius.
PATCH_RADIUS = 0.5  # A triangle whose peak is this near to a site is in the patch of that hole.
EASING = 0.08  # A robot's descent fades over this last stretch before the rim.
RIM_BAND = 0.4  # An edge belongs to a hole's rim if its middle is this near to the hole's circle.
RIM_STEP = 0.65  # Robots are pushed at most this far apart, which puts ten around a hole.

# An opening in a rim is at most so many times the least distance between robots, so that no two
# holes merge.
WIDEST_MOUTH = 1.25
# Robots outside the holes keep this share of the distance at which they would jam, and could not
# make way.
FILL = 0.9
# A triangle's eigenvalue climbs if its gap exceeds this share of the distance that they keep.
WIDE_GAP = 0.65
# The robots start at least so many times their closest packing apart, so that a parked fleet has
# room to open.
LEAST_SPACING = 1.5


class Goal(NamedTuple):
    """What the descent aims at, in metres.

    Attributes:
        sites: Where the holes open.
        radius: That of each hole.
        least_distance: The least distance between robots.
        widest_gap: The largest gap that is left open outside the holes.
        spacing: The side of the square that each robot has at the start.
    """

    sites: cKDTree
    radius: float
    least_distance: float
    widest_gap: float
    spacing: float


class _Patches(NamedTuple):
    """A division of t triangles into p patches.

    Attributes:
        of_triangle: (t,) the number of each triangle's patch.
        is_hole: (p,) whether the patch lies at a site. Any other is a single triangle.
        gap: (p,) m, the largest gap in the patch.
    """

    of_triangle: Array
    is_hole: Array
    gap: Array


def open_holes(
    territory: Territory, layout: Array, holes: int, exponent: float
) -> Work[tuple[Array, int]]:
    """Return a layout with that many holes if it can, and how many it has."""
    holes = min(holes, len(layout) // ROBOTS_A_HOLE)
    if not holes:
        return layout, 0
    closest = CLOSEST_INSETS * territory.drivable.inset
    ground = find_ground(territory.drivable, layout, LEAST_SPACING * closest)
    best = layout
    most_opened = -1
    for seed in range(ATTEMPTS):
        samples = sample_ground(ground, len(layout), seed)
        goal = yield from _set_goal(ground, samples, len(layout), holes, closest)
        # The descent is local, and would not bring robots to the far side of a wide gap.
        even = yield from spread_evenly(samples, len(layout))
        start = territory.drivable.pull_inside(even)
        result = yield from _run_descent(territory, start, goal, exponent)
        opened = _count_open(result, goal)
        if opened > most_opened:
            best = result
            most_opened = opened
        if most_opened == holes:
            break
    return best, most_opened


def _count_open(layout: Array, goal: Goal) -> int:
    """Return how many sites have a hole of their own, as the hole finder sees it."""
    peaks = np.reshape(find_holes(layout), (-1, 4))[:, :2]
    distance, site = goal.sites.query(peaks)
    return len(set(site[distance < goal.radius]))


def _run_descent(territory: Territory, layout: Array, goal: Goal, exponent: float) -> Work[Array]:
    """Return the layout after all steps of one descent."""
    for gain in np.linspace(1, LAST_GAIN, STEPS):
        moved = layout.copy()
        triangles = _find_clear_triangles(territory, layout)
        if len(triangles):
            complex_ = weigh_by_length(WeightedComplex.from_simplices(triangles), layout, exponent)
            step = _descend(complex_, layout, goal, exponent) + _mend_rims(complex_, layout, goal)
            moved += gain * cap(step, LONGEST_STEP_SPACINGS * goal.spacing)
        for _ in range(PUSHES):
            moved += push_apart(moved, goal.least_distance)
        layout = territory.slide(layout, moved - layout)
        yield OVERHEAD + len(layout)
    return layout


def _set_goal(
    ground: shapely.Geometry, samples: Array, robots: int, holes: int, closest: float
) -> Work[Goal]:
    """Return sites and sizes with which the holes and the robots all fit on the ground."""
    spacing = float(np.sqrt(ground.area / robots))
    largest_radius = np.sqrt(MOST_EMPTY * ground.area / (holes * np.pi))
    radius = min(HOLE_RADIUS * spacing, largest_radius)
    sites, radius = yield from choose_sites(ground, samples, holes, radius)
    # The robots on a hole's rim stand half within it.
    area_left = ground.area - holes * np.pi * max(radius - spacing / 2, 0) ** 2
    # On a hexagonal grid, each robot has an area of ROW_HEIGHT times the distance squared.
    distance = FILL * np.sqrt(area_left / (ROW_HEIGHT * robots))
    return Goal(
        sites=cKDTree(sites),
        radius=radius,
        least_distance=max(min(distance, RIM_STEP * radius), closest),
        widest_gap=WIDE_GAP * distance,
        spacing=spacing,
    )


def _descend(complex_: WeightedComplex, layout: Array, goal: Goal, exponent: float) -> Array:
    """Return a step down the holes' eigenvalues, and up those of the other wide triangles."""
    corners = layout[complex_.simplices[2]]
    boundary = sparse.csc_array(complex_.boundary(2))
    patches = _divide_into_patches(corners, goal)
    modes = _find_modes(boundary, corners, patches)

    # A hole descends the faster the larger it is. Another triangle climbs if it is too wide.
    descent_gains = DESCENT * patches.is_hole * patches.gap / goal.spacing
    excess_width = np.clip(patches.gap / goal.widest_gap - 1, 0, 1)
    ascent_gains = ASCENT * ~patches.is_hole * excess_width

    # A gain over its eigenvalue gives the gradient of the eigenvalue's logarithm.
    down = pull_back(complex_, boundary, layout, modes, descent_gains / modes.values, exponent)
    up = pull_back(complex_, boundary, layout, modes, ascent_gains / modes.values, exponent)

    # A robot stops descending as it reaches the rim, so that a hole grows no larger than its goal.
    from_site, _ = goal.sites.query(layout)
    depth_in_hole = 1 - from_site / goal.radius
    down *= np.clip(depth_in_hole / EASING, 0, 1)[:, None]

    # The hull does not climb: shrinking the fleet raises every eigenvalue, and closes nothing.
    triangles_at_edge = np.bincount(boundary.indices)
    robots_on_hull = complex_.simplices[1][triangles_at_edge == 1]
    up[robots_on_hull] = 0
    return (up - down) * goal.spacing**2 / exponent


def _divide_into_patches(corners: Array, goal: Goal) -> _Patches:
    """Join the (t, 3, 2) triangles around each site into a patch, and leave the others single."""
    peaks = find_peaks(corners, corners)
    from_site, site = goal.sites.query(peaks.point)
    # A hole's patch is labelled by its site, and a single triangle by a negative number of its own.
    own_label = -1 - np.arange(len(corners))
    label = np.where(from_site < PATCH_RADIUS * goal.radius, site, own_label)
    patch_labels, of_triangle = np.unique(label, return_inverse=True)
    gap = np.zeros(len(patch_labels))
    np.maximum.at(gap, of_triangle, peaks.gap)
    return _Patches(of_triangle, is_hole=patch_labels >= 0, gap=gap)


def _find_modes(boundary: sparse.csc_array, corners: Array, patches: _Patches) -> Modes:
    """Return the lowest mode of each patch, as a sparse column that is zero outside the patch."""
    values, heights = compute_patch_modes(boundary, patches.of_triangle)
    # The heights are for triangles that all turn the same way round, and the boundary's do not.
    a, b, c = corners.transpose(1, 0, 2)
    heights *= np.sign(cross(b - a, c - a))
    triangles = np.arange(len(corners))
    return Modes(values, sparse.csc_array((heights, (triangles, patches.of_triangle))))


def _mend_rims(complex_: WeightedComplex, layout: Array, goal: Goal) -> Array:
    """Return a step that narrows the openings in the holes' rims."""
    edges = complex_.simplices[1]
    from_site, _ = goal.sites.query(layout[edges].mean(axis=1))
    radii_out = from_site / goal.radius
    on_a_rim = (radii_out > 1 - RIM_BAND) & (radii_out < 1 + RIM_BAND)
    return pull_together(layout, edges[on_a_rim], WIDEST_MOUTH * goal.least_distance)


def _find_clear_triangles(territory: Territory, layout: Array) -> Array:
    """Return the Delaunay triangles that the fleet encloses, and that cross no obstacle."""
    triangles = find_delaunay_simplices(layout)
    if triangles.shape[1] < 3:  # The robots stand in a line.
        return triangles[:0]
    whole = WeightedComplex.from_simplices(triangles)
    clear = territory.drivable.sees(*layout[whole.simplices[1].T])
    sides = whole.boundary(2).indices.reshape(-1, 3)
    return whole.simplices[2][find_enclosed(whole, layout) & clear[sides].all(axis=1)]
