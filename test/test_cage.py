"""The cage law's search, judged by empty discs that no code of the package finds."""

import numpy as np
import pytest
import shapely
from helpers import find_empty_discs, lattice
from scipy.spatial import cKDTree

from wcl_ros import delaunay_complex, find_holes, spectral_gradient
from wcl_ros.laws.cage import Cage, descent
from wcl_ros.laws.law import Problem
from wcl_ros.routes.territory import divide
from wcl_ros.sim.starts import draw_start
from wcl_ros.work import finish
from wcl_ros.world.floor import Floor

HALL = Floor(shapely.box(0, 0, 34, 26))


def cage(holes, count=300, start='scattered', floor=HALL):
    layout = draw_start(floor, 0.15, count, start, holes)[:, :2]
    (territory,) = divide(floor, layout, 0.15, 0.01)
    return finish(Cage(holes).search(Problem(territory, layout)))


def measure_discs(layout):
    return np.sort(cKDTree(layout).query(find_empty_discs(layout, 0))[0])[::-1]


@pytest.mark.parametrize(
    ('holes', 'count', 'start', 'lead'),
    [
        (1, 150, 'scattered', 2),
        (1, 12, 'scattered', 2),
        (5, 300, 'holes', 2),
        (3, 100, 'parked', 2),
        (50, 300, 'scattered', 1.2),
    ],
)
def test_the_k_holes_are_plainly_the_k_largest(holes, count, start, lead):
    layout = cage(holes, count, start)
    radii = np.r_[measure_discs(layout), 0]
    assert radii[holes - 1] > lead * radii[holes]
    assert len(find_holes(layout)) == holes
    assert cKDTree(layout).query(layout, [2])[0].min() > 0.35


@pytest.mark.parametrize('holes', [1, 5, 50])
def test_it_is_the_eigenvalues_descent_that_opens_them(monkeypatch, holes):
    monkeypatch.setattr(descent, 'DESCENT', 0)
    monkeypatch.setattr(descent, 'ATTEMPTS', 1)
    radii = measure_discs(cage(holes))
    assert radii[holes - 1] < 1.1 * radii[holes]


def test_with_one_patch_for_all_the_step_is_the_papers():
    points = lattice(7, jitter=0.3)
    goal = descent.Goal(cKDTree([[3, 3]]), radius=100, least_distance=1, widest_gap=1, spacing=1)
    step = descent._descend(delaunay_complex(points), points, goal, 1)
    gradient = spectral_gradient(points)[1]
    assert step / np.linalg.norm(step) == pytest.approx(
        -gradient / np.linalg.norm(gradient), abs=1e-3
    )


def test_holes_open_clear_of_an_obstacle():
    layout = cage(2, floor=HALL.without([shapely.box(12, 0, 22, 15)]))
    discs = shapely.points(find_empty_discs(layout, 2.5))
    assert (shapely.distance(discs, shapely.box(12, 0, 22, 15)) > 2.5).sum() == 2


def test_holes_that_have_no_room_to_open_are_reported():
    floor = Floor(shapely.box(0, 0, 40, 2))
    layout = draw_start(floor, 0.15, 24, 'scattered', 0)[:, :2]
    law = Cage(3)
    assert law.list_notes() == []
    finish(law.search(Problem(divide(floor, layout, 0.15, 0.01)[0], layout)))
    assert 'of 3 holes stand out' in law.list_notes()[0]
