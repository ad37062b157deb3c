"""The cage law: open holes in a virtual copy of the fleet, anywhere or around targets."""

from dataclasses import dataclass, field

import numpy as np
import shapely
from scipy.optimize import linear_sum_assignment
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, cap, heading, norm, sum_by, unit
from wcl_ros.laws.law import LayoutLaw, Problem
from wcl_ros.settings import Settings
from wcl_ros.topology.complex import WeightedComplex
from wcl_ros.topology.geometric import (
    find_delaunay_simplices,
    find_enclosed,
    pull_back,
    weigh_by_length,
)
from wcl_ros.topology.spectrum import compute_column_modes
from wcl_ros.work import OVERHEAD, Work
from wcl_ros.world.territory import Territory

STEPS = 30
STEP = 0.08  # of the spacing
CLOSEST = 2.8  # of the inset: how close together robots may be packed
RING_STEP = 0.8  # of the spacing: the distance between the robots of a cage
SEED = 1.5  # of the spacing: the radius of a hole before it is grown, where there is room
SEED_SHARE = 0.52  # of the distance to the next seed: a little over half, so that seeds touch
SEED_CLEARANCE = 0.4  # of the distance between seeds: the room that one would like from walls
ROOMY, CRAMPED = 0.7, 0.8  # a quantile of that room, and the share of it below which a seed moves
LEAST_SPACING = 1.5  # of the closest packing, so that a parked fleet has room to open
NEARLY = 0.9  # of a distance that pushing can only approach
LAST_GAIN = 0.2  # steps shrink to this, so that the descent comes to rest
FEWEST_IN_RING = 8  # robots: fewer do not look like a ring
ROBOTS_A_HOLE = 4


@dataclass
class Cage(LayoutLaw):
    """Opens a number of `holes`; or, given `targets`, one of that `radius` around each."""

    holes: int = 1
    exponent: float = 1.0
    radius: float = 1.0
    targets: list[list[float]] = field(default_factory=list)
    _opened: set[str] = field(default_factory=set, compare=False)  # robots whose holes are open

    @classmethod
    def configure(cls, settings: Settings, targets: Array) -> 'Cage':
        """Return the law that the settings and targets ask for."""
        return cls(settings.holes, settings.weight_exponent, settings.cage_radius, targets.tolist())

    def find_shortage(self, robots: int) -> str:
        """Return why a fleet cannot open the holes, or nothing."""
        holes = len(self.targets) or self.holes
        if robots >= ROBOTS_A_HOLE * holes:
            return ''
        return f'{robots} robots cannot open {holes} holes: each takes at least {ROBOTS_A_HOLE}'

    def search(self, problem: Problem) -> Work[Array]:
        """Return the layout with the holes. Those that are open already stay as they are."""
        territory, layout = problem.territory, problem.layout
        if self.targets:
            return surround(territory, layout, np.array(self.targets), self.radius)
        if self._opened.isdisjoint(problem.names):
            layout = yield from open_holes(territory, layout, self.holes, self.exponent)
            self._opened.update(problem.names)
        return layout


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
    room = CLOSEST * territory.drivable.inset
    spacing = max(float(np.sqrt(ground.area / len(layout))), LEAST_SPACING * room)
    room = max(room, RING_STEP * spacing)
    centres = _place_seeds(territory, layout, ground, holes)
    seed = np.minimum(SEED * spacing, SEED_SHARE * cKDTree(centres).query(centres, 2)[0][:, 1])
    layout = _clear(territory, layout, centres, seed, max(room, NEARLY * spacing), rounds=100)
    for gain in np.linspace(1, LAST_GAIN, STEPS):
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
    ring, room = radius + region.inset, CLOSEST * region.inset
    wanted = max(
        FEWEST_IN_RING, np.ceil(2 * np.pi * ring / (RING_STEP * region.spacing(len(layout))))
    )
    count = int(max(1, min(wanted, 2 * np.pi * ring / room, len(layout) // len(targets))))
    places = (targets[:, None] + ring * heading(np.arange(count) * 2 * np.pi / count)).reshape(
        -1, 2
    )
    places = places[shapely.contains_xy(region.exact, *places.T)]
    places = places[cKDTree(targets).query(places)[0] > ring * 0.999]
    places = np.delete(
        places, cKDTree(places).query_pairs(NEARLY * room, output_type='ndarray')[:, 1], 0
    )
    place, robot = linear_sum_assignment(norm(places[:, None] - layout) ** 2)
    layout = layout.copy()
    layout[robot] = region.pull_inside(places[place])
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
    wanted = SEED_CLEARANCE * np.sqrt(ground.area / count) + territory.drivable.inset
    room = territory.floor.clearance(samples, wanted)
    roomy = samples[room >= np.quantile(room, ROOMY)]
    cramped = territory.floor.clearance(centres, wanted) < CRAMPED * np.quantile(room, ROOMY)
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
