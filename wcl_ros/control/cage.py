"""The cage law: open holes in a virtual copy of the fleet, anywhere or around targets."""

import numpy as np
import shapely
from scipy.optimize import linear_sum_assignment
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, cap, heading, norm, sum_by, unit
from wcl_ros.control.territory import OVERHEAD, Territory, Work
from wcl_ros.topology.complex import WeightedComplex
from wcl_ros.topology.geometric import (
    find_delaunay_simplices,
    find_enclosed,
    pull_back,
    weigh_by_length,
)
from wcl_ros.topology.spectrum import compute_column_modes

STEPS = 30
STEP = 0.08  # of the spacing
ELBOW_ROOM = 2.8  # of the inset: how close together robots may be packed
BARS = 0.8  # of the spacing: the distance between the robots of a cage
SEED = 1.5  # of the spacing: the radius of a hole before it is grown, where there is room
ROBOTS_A_HOLE = 4


def find_shortage(robots: int, holes: int) -> str:
    """Return why a fleet cannot open that many holes, or nothing."""
    if robots >= ROBOTS_A_HOLE * holes:
        return ''
    return f'{robots} robots cannot open {holes} holes: each takes at least {ROBOTS_A_HOLE}'


def open_holes(territory: Territory, layout: Array, holes: int, exponent: float) -> Work[Array]:
    """Return a layout with that many holes, by descending the eigenvalue of that rank.

    The low modes of an even layout span all of it, and their descent tears it anywhere. So each
    hole is seeded with a vacancy. The lower eigenvalues, which the k-th keeps crossing, descend
    with it in proportion to how near they are.
    """
    holes = min(holes, len(layout) // ROBOTS_A_HOLE)
    if not holes:
        return layout
    ground = shapely.MultiPoint(layout).convex_hull.intersection(territory.drivable.polygon)
    room = ELBOW_ROOM * territory.drivable.inset
    spacing = max(float(np.sqrt(ground.area / len(layout))), 1.5 * room)
    room = max(room, BARS * spacing)
    centres = _place_seeds(territory, layout, ground, holes)
    seed = np.minimum(SEED * spacing, 0.52 * cKDTree(centres).query(centres, 2)[0][:, 1])
    layout = _clear(territory, layout, centres, seed, max(room, 0.9 * spacing), rounds=100)
    for gain in np.linspace(1, 0.2, STEPS):
        step = _find_descent(territory, layout, holes, exponent) * STEP * spacing * gain
        layout = _clear(territory, territory.slide(layout, step), centres, seed, room, rounds=3)
        yield OVERHEAD + len(layout) + 10 * holes
    return layout


def surround(territory: Territory, layout: Array, targets: Array, radius: float) -> Array:
    """Return a layout with an empty ring of robots around each target in the territory."""
    region = territory.drivable
    targets = targets[shapely.distance(region.exact, shapely.points(targets)) < radius]
    if not len(targets):
        return layout
    ring, room = radius + region.inset, ELBOW_ROOM * region.inset
    wanted = max(8, np.ceil(2 * np.pi * ring / (BARS * region.spacing(len(layout)))))
    bars = int(max(1, min(wanted, 2 * np.pi * ring / room, len(layout) // len(targets))))
    posts = (targets[:, None] + ring * heading(np.arange(bars) * 2 * np.pi / bars)).reshape(-1, 2)
    posts = posts[shapely.contains_xy(region.exact, *posts.T)]
    posts = posts[cKDTree(targets).query(posts)[0] > ring * 0.999]
    posts = np.delete(posts, cKDTree(posts).query_pairs(0.9 * room, output_type='ndarray')[:, 1], 0)
    post, robot = linear_sum_assignment(norm(posts[:, None] - layout) ** 2)
    layout = layout.copy()
    layout[robot] = region.pull_inside(posts[post])
    others = np.delete(np.arange(len(layout)), robot)
    layout[others] = _clear(
        territory, layout[others], targets, np.full(len(targets), ring + room), room
    )
    return layout


def _place_seeds(
    territory: Territory, layout: Array, ground: shapely.Geometry, count: int
) -> Array:
    """Return points spread evenly over the ground that the fleet stands on, by k-means."""
    rng = np.random.default_rng(0)
    samples = rng.uniform(layout.min(axis=0), layout.max(axis=0), (200 * count + 2000, 2))
    samples = samples[shapely.contains_xy(ground, *samples.T)]
    if len(samples) < 10 * count:
        samples = layout
    centres = samples[:1]
    while len(centres) < count:
        centres = np.r_[centres, samples[[cKDTree(centres).query(samples)[0].argmax()]]]
    for _ in range(40):
        nearest = cKDTree(centres).query(samples)[1]
        sizes = np.bincount(nearest, minlength=count)[:, None]
        centres = (sum_by(nearest, samples, count) + 1e-9 * centres) / (sizes + 1e-9)
    # A seed beside a wall could not be surrounded.
    wanted = 0.4 * np.sqrt(ground.area / count) + territory.drivable.inset
    room = territory.floor.clearance(samples, wanted)
    roomy = samples[room >= np.quantile(room, 0.7)]
    cramped = territory.floor.clearance(centres, wanted) < 0.8 * np.quantile(room, 0.7)
    centres[cramped] = roomy[cKDTree(roomy).query(centres[cramped])[1]]
    return centres


def _find_descent(territory: Territory, layout: Array, holes: int, exponent: float) -> Array:
    """Return steps of at most length 1. Triangles across obstacles are no holes."""
    triangles = find_delaunay_simplices(layout)
    if triangles.shape[1] == 3:
        whole = WeightedComplex.from_simplices(triangles)
        triangles = whole.simplices[2][find_enclosed(whole, layout)]
        sides = layout[triangles], layout[np.roll(triangles, 1, axis=1)]
        clear = territory.drivable.sees(*(ends.reshape(-1, 2) for ends in sides))
        triangles = triangles[clear.reshape(-1, 3).all(axis=1)]
    if triangles.shape[1] < 3 or not len(triangles):
        return np.zeros_like(layout)
    complex_ = weigh_by_length(WeightedComplex.from_simplices(triangles), layout, exponent)
    boundary = complex_.boundary(2)
    modes = compute_column_modes(boundary, holes)
    gradient = pull_back(complex_, boundary, layout, modes, modes.values, exponent)
    # The rim stays: spreading the whole fleet lowers every eigenvalue and opens nothing.
    gradient[complex_.simplices[1][boundary.getnnz(axis=1) == 1]] = 0
    return cap(-gradient / max(np.sort(norm(gradient))[-holes], 1e-300) * 2, 1)


def _clear(
    territory: Territory,
    layout: Array,
    centres: Array,
    radius: Array,
    room: float,
    rounds: int = 30,
) -> Array:
    """Push robots out of the discs around the centres, and `room` apart from each other."""
    tree = cKDTree(centres)
    for _ in range(rounds if len(layout) else 0):
        a, b = cKDTree(layout).query_pairs(room, output_type='ndarray').T
        between = layout[b] - layout[a]
        push = unit(between + 1e-9) * ((room - norm(between)) / 2)[:, None]
        moved = layout + sum_by(b, push, len(layout)) - sum_by(a, push, len(layout))
        distance, nearest = tree.query(moved)
        moved += (
            unit(moved - centres[nearest] + 1e-9) * (radius[nearest] - distance).clip(0)[:, None]
        )
        layout = territory.slide(layout, moved - layout)
    return layout
