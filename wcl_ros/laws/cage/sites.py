"""The ground that a fleet stands on, an even layout of it, and the sites where holes can open."""

import numpy as np
import shapely
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, norm, sum_by
from wcl_ros.work import Work
from wcl_ros.world.region import Region

SAMPLES = 4000  # The ground is sampled at so many points at least.
SAMPLES_A_ROBOT = 15  # Each robot adds so many points.
SAMPLES_A_VERTEX = 1000  # So many distances take one unit of work, as one vertex of a mesh does.
K_MEANS_ROUNDS = 40  # So many rounds of k-means spread the sites over the ground.
SHRINKING = 0.95  # The radius shrinks by this factor each time that the holes do not fit.
# Sites are so many radii apart. It is under 2, since a hole ends smaller than its aim.
SITE_DISTANCE_RADII = 1.8


def find_ground(region: Region, layout: Array, spacing: float) -> shapely.Geometry:
    """Return the part of a region under a fleet, widened until the robots get that spacing."""
    hull = shapely.MultiPoint(layout).convex_hull
    wanted_area = min(len(layout) * spacing**2, region.polygon.area / 2)
    margin = spacing / 2
    while (ground := hull.buffer(margin).intersection(region.polygon)).area < wanted_area:
        margin += max(spacing, margin) / 2
    return ground


def sample_ground(ground: shapely.Geometry, robots: int, seed: int) -> Array:
    """Return random points of the ground, several for each robot."""
    rng = np.random.default_rng(seed)
    count = SAMPLES + SAMPLES_A_ROBOT * robots
    samples = np.empty((0, 2))
    while len(samples) < count:
        more = rng.uniform(ground.bounds[:2], ground.bounds[2:], (count, 2))
        samples = np.r_[samples, more[shapely.contains_xy(ground, *more.T)]]
    return samples[:count]


def spread_evenly(samples: Array, count: int) -> Work[Array]:
    """Return that many of the samples, each the farthest from those before."""
    chosen = []
    distance = np.full(len(samples), np.inf)
    for _ in range(count):
        chosen.append(samples[distance.argmax()])
        distance = np.minimum(distance, norm(samples - chosen[-1]))
        yield len(samples) // SAMPLES_A_VERTEX
    return np.array(chosen)


def choose_sites(
    ground: shapely.Geometry, samples: Array, count: int, radius: float
) -> Work[tuple[Array, float]]:
    """Return the centres of discs spread over the ground, and a radius at which they all fit."""
    centres = yield from spread_evenly(samples, count)
    for _ in range(K_MEANS_ROUNDS):
        nearest = cKDTree(centres).query(samples)[1]
        sizes = np.bincount(nearest, minlength=count)[:, None]
        centres = (sum_by(nearest, samples, count) + centres) / (sizes + 1)
        yield len(samples) // SAMPLES_A_ROBOT
    rim = shapely.get_coordinates(shapely.segmentize(ground, radius / 10))
    clearance = cKDTree(rim).query(samples)[0]
    while (sites := _fit(centres, samples[clearance >= radius], radius)) is None:
        radius *= SHRINKING
        yield len(samples) // SAMPLES_A_ROBOT
    return sites, radius


def _fit(centres: Array, places: Array, radius: float) -> Array | None:
    """Return a place near each centre and apart from the others, unless the places run out."""
    sites = []
    for centre in centres:
        if not len(places):
            return None
        sites.append(places[norm(places - centre).argmin()])
        places = places[norm(places - sites[-1]) >= SITE_DISTANCE_RADII * radius]
    return np.array(sites)
