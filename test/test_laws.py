"""The laws in closed loop, measured on an independent lattice."""

import numpy as np
import pytest
import shapely
from helpers import find_empty_discs, lattice, play, simulate
from scipy.spatial import cKDTree

from benchmarks.floors import make_floor
from benchmarks.lloyd import Lattice
from wcl_ros.world.floor import Floor

SQUARE = shapely.box(0, 0, 12, 12)
ROUGH = {'pose_noise': 0.02, 'yaw_noise': 0.02, 'latency': 0.15, 'dropout': 0.1, 'slip': 0.05}


def measure_gap(shape, layout):
    return Lattice(shape, 0.15, layout).measure_gap(layout)


@pytest.mark.parametrize(
    ('kind', 'count', 'start', 'rough'),
    [
        ('rooms', 25, 'parked', False),
        ('aisles', 3, 'parked', False),
        ('corridors', 15, 'holes', True),
        ('hall', 120, 'holes', False),
    ],
)
def test_repair_settles_near_the_reference_gap(tmp_path, kind, count, start, rough):
    shape = make_floor(kind, 7)
    robots = {'count': count, 'start': start, 'drive': 'differential' if rough else 'holonomic'}
    simulation = simulate(tmp_path, shape, robots=robots, simulator=ROUGH if rough else {})
    trace = play(simulation)
    measure = Lattice(shape, 0.15, trace[0])
    assert simulation.controller.state == 'settled'
    assert measure.measure_gap(trace[-1]) < 1.1 * measure.find_reference(count)
    assert np.linalg.norm(np.diff(trace, axis=0), axis=2).max() <= 0.05 + 1e-9
    assert min(cKDTree(layout).query(layout, [2])[0].min() for layout in trace) > 0.3
    assert shapely.contains_xy(shape.buffer(-0.149), *trace.reshape(-1, 2).T).all()


AWKWARD = {
    'one': [(1, 1)],
    'two': [(1, 1), (2, 1)],
    'collinear': [(1, 6), (2, 6), (3, 6)],
    'grid': lattice(4) + 1,
    'touching': [(3, 3), (3.2, 3), (8, 8)],
    'too close to a wall': [(0.05, 0.05), (0.1, 6), (5, 5)],
}


@pytest.mark.parametrize('law', ['repair', 'paper'])
@pytest.mark.parametrize('name', AWKWARD)
def test_awkward_starts(tmp_path, name, law):
    simulation = simulate(
        tmp_path, SQUARE, AWKWARD[name], law=law, duration=60 if law == 'repair' else 8
    )
    first, *_, last = play(simulation)
    assert simulation.robots.contacts == 0
    assert cKDTree(last).query(last, [2])[0].min() > 0.3
    assert np.abs(last - 6).max() < 5.85
    assert not np.array_equal(first, last)
    if law == 'repair':
        best = {1: 8.27, 2: 6.54, 3: 5.9, 16: 1.98}[len(last)]  # the known coverings of a square
        assert measure_gap(SQUARE, last) < 1.1 * best


def test_a_crowd_gets_through_one_narrow_door(tmp_path):
    wall = shapely.box(4, 0, 4.3, 8).difference(shapely.box(0, 4, 9, 4.5))
    shape = shapely.box(0, 0, 18, 8).difference(wall)
    simulation = simulate(tmp_path, shape, lattice(5) * 0.6 + 0.6)
    last = play(simulation)[-1]
    assert (simulation.controller.state, simulation.robots.contacts) == ('settled', 0)
    assert (last[:, 0] > 4.3).sum() >= 18


def test_robots_find_another_way_when_a_failed_one_blocks_their_door(tmp_path):
    shape = shapely.box(0, 0, 16, 8).difference(shapely.box(4, 1, 4.3, 7.3))
    start = [(4.15, 7.65), *(lattice(2) * 0.7 + [2, 6.5])]
    simulation = simulate(tmp_path, shape, start, events=[{'at': 1, 'fail': ['r0']}])
    last = play(simulation)[-1]
    assert (simulation.controller.state, simulation.robots.contacts) == ('settled', 0)
    assert (last[1:, 0] > 4.3).sum() == 3


def test_a_settled_fleet_ignores_noise_and_wakes_for_each_change(tmp_path):
    events = [
        {'at': 45, 'fail': ['r4']},
        {'at': 70, 'recover': ['r4']},
        {'at': 95, 'carry': {'r0': [11.6, 11.6]}},
    ]
    simulation = simulate(
        tmp_path,
        SQUARE,
        lattice(3) * 3 + 3,
        events=events,
        simulator={'pose_noise': 0.02},
        duration=170,
    )
    layouts = {}
    for now in simulation.play():
        layouts[round(now, 1)] = simulation.robots.poses[:, :2].copy()
        if round(now, 1) == 130:
            floor = Floor(shapely.box(0, 0, 18, 12))
            simulation.controller.floor = floor
            simulation.robots.site.floor = floor
    for start, end in ((20, 45), (65, 70), (90, 94), (125, 130), (165, 170)):
        assert np.array_equal(layouts[start], layouts[end])
    assert measure_gap(SQUARE, np.delete(layouts[70], 4, axis=0)) < 3.5
    assert measure_gap(SQUARE, layouts[94]) < 3.1
    assert measure_gap(SQUARE, layouts[130]) < 3.1
    assert measure_gap(shapely.box(0, 0, 18, 12), layouts[170]) < 3.9


def test_repair_is_thrifty(tmp_path):
    shape = shapely.box(0, 0, 24, 24)
    simulation = simulate(
        tmp_path, shape, lattice(12) * 2 + 1, events=[{'at': 25, 'fail': ['r39']}]
    )
    trace = play(simulation)
    before, after = np.delete(trace[[250, -1]], 39, axis=1)
    moved = np.linalg.norm(after - before, axis=1)
    far = np.linalg.norm(before - trace[250, 39], axis=1) > 8
    # The failed robot is an obstacle, so the floor that it stands on does not count.
    left = shape.difference(shapely.Point(trace[250, 39]).buffer(0.15))
    bound = 1.1 * measure_gap(shape, trace[250])
    assert measure_gap(left, after) < bound < measure_gap(left, before)
    assert moved[far].mean() < 0.02 < moved.max()


def test_robots_in_unconnected_parts_cover_their_own(tmp_path):
    wall = [[[6, -1], [7, -1], [7, 7], [6, 7]]]
    simulation = simulate(
        tmp_path, shapely.box(0, 0, 19, 6), [(1, 1), (8, 1), (8, 2)], obstacles=wall
    )
    last = play(simulation)[-1]
    assert last[np.argsort(last[:, 0])] == pytest.approx(
        np.array([[3, 3], [10, 3], [16, 3]]), abs=0.3
    )


def test_zones(tmp_path):
    dense = shapely.box(1, 1, 5, 5)
    banned = shapely.box(7, 3, 9, 12)
    start = lattice(6) * [1, 2] + 0.7
    simulation = simulate(
        tmp_path, SQUARE, start,
        priority=[{'polygon': shapely.get_coordinates(dense).tolist(), 'factor': 2}],
        keepout=[{'polygon': shapely.get_coordinates(banned).tolist()}],
    )  # fmt: skip
    trace = play(simulation)
    measure = Lattice(SQUARE.difference(banned), 0.15, trace[-1])
    drives = measure.measure_drives(trace[-1])
    assert drives[shapely.contains_xy(dense, *measure.points.T)].max() < 0.65 * drives.max() < 1.3
    assert not shapely.contains_xy(banned.buffer(0.149), *trace.reshape(-1, 2).T).any()


def test_a_fleet_that_is_too_small_is_called_so(tmp_path):
    for radius, short in ((3, True), (4.6, False)):
        simulation = simulate(
            tmp_path, SQUARE, lattice(2) * 6 + 3, sensing_radius=radius, duration=0
        )
        play(simulation)
        coverage = simulation.recording.frames[-1].coverage
        assert ('too few' in coverage.shortage) == short
        assert coverage.fraction == pytest.approx(0.81 if short else 1, abs=0.03)


@pytest.mark.parametrize(('holes', 'radius'), [(1, 2.5), (5, 2.5), (50, 1.6)])
def test_cage_opens_k_holes_and_comes_to_rest(tmp_path, holes, radius):
    start = lattice(18, jitter=0.25)[:306] * [1.65, 1.75] + 1
    simulation = simulate(tmp_path, shapely.box(0, 0, 30, 30), start, law='cage', holes=holes)
    last = play(simulation)[-1]
    assert (simulation.controller.state, simulation.robots.contacts) == ('settled', 0)
    assert len(find_empty_discs(start, radius)) == 0
    assert len(find_empty_discs(last, radius)) == holes


def test_cage_surrounds_targets(tmp_path):
    targets = [[3.5, 4], [8.5, 8]]
    simulation = simulate(
        tmp_path, SQUARE, lattice(7) * 1.6 + 1.2, law='cage', targets=targets, cage_radius=2
    )
    last = play(simulation)[-1]
    assert cKDTree(last).query(targets)[0].min() > 2
    assert cKDTree(find_empty_discs(last, 1.5)).query(targets)[0].max() < 0.3
