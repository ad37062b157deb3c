"""What each figure claims."""

import numpy as np
import shapely
from helpers import find_empty_discs
from PIL import Image
from scipy.spatial import ConvexHull, cKDTree

from wcl_ros import find_holes, spectral_gradient
from wcl_ros.reports import experiments


def test_the_fiedler_vector_tells_the_clusters_apart():
    points, _, vector = experiments.split_clusters()
    assert len(set(zip(points[:, 0] > 9, vector > 0, strict=True))) == 2


def test_three_rings_give_three_small_eigenvalues_with_a_mode_on_each():
    (points, complex_, modes), local = experiments.weigh_three_rings()
    assert modes.values[3] > 10 * modes.values[2]
    assert modes.values[2] < 3 * modes.values[0]
    ring = cKDTree(experiments.RING_CENTRES).query(points[complex_.simplices[1]].mean(axis=1))[1]
    shares = np.array([np.bincount(ring, vector**2) for vector in local.T])
    assert sorted(shares.argmax(axis=1)) == [0, 1, 2]
    assert shares.max(axis=1).min() > 0.8


def test_two_eigenvalues_fall_as_two_patches_fade():
    values = np.array([spectrum.modes.values for spectrum in experiments.fade_two_patches()])
    assert (np.diff(values[:, :2], axis=0) < 0).all()
    assert (values[-1, :2] < values[0, :2] / 100).all()
    assert values[-1, 2] > values[0, 2] / 2


def test_300_robots_repair_in_80_steps():
    first, *between, last = experiments.repair_in_the_open()
    assert (len(first), len(between)) == (300, 79)
    assert len(find_empty_discs(first, 2.2)) == 3
    assert len(find_empty_discs(last, 2.2)) == 0
    assert spectral_gradient(last)[0] > 2 * spectral_gradient(first)[0]
    assert ConvexHull(last).volume > 0.85 * ConvexHull(first).volume


def test_300_robots_open_50_holes_where_the_papers_descent_opens_fewer():
    start, plain, caged = experiments.cage_in_the_open()
    assert len(find_empty_discs(start, 1.9)) == 0
    assert spectral_gradient(plain, 50)[0] < spectral_gradient(start, 50)[0] / 2
    assert 10 < len(find_empty_discs(plain, 1.9)) < 45
    assert len(find_empty_discs(caged, 1.5)) == len(find_holes(caged)) == 50


def test_250_robots_repair_among_three_obstacles():
    floor, layouts = experiments.repair_among_obstacles()
    probes = np.random.default_rng(0).uniform(2, 28, (20_000, 2))
    probes = probes[shapely.contains_xy(floor.free.buffer(-2), *probes.T)]
    before, after = (cKDTree(layout).query(probes)[0].max() for layout in layouts[[0, -1]])
    assert after < 0.6 * before
    assert shapely.contains_xy(floor.free, *layouts.reshape(-1, 2).T).all()
    obstacles = shapely.union_all([shapely.Polygon(corners) for corners in experiments.OBSTACLES])
    clearance = shapely.distance(obstacles, shapely.points(layouts[-1]))
    assert clearance.min() > 0.45  # 0.34 without the repulsion
    assert (clearance < 1.5).sum() > 24  # 15 without the quotient


def test_one_command_draws_them_all(wcl, tmp_path):
    assert wcl('figures', '--out', tmp_path)[0] == 0
    assert sum(np.asarray(Image.open(path)).std() > 10 for path in tmp_path.glob('*.png')) == 6
