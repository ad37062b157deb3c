"""Sensors that must see, against Shapely's own lines of sight, brute force and an exact solver."""

import json
from itertools import combinations, islice

import numpy as np
import pytest
import shapely
from PIL import Image
from scipy import sparse
from scipy.optimize import linprog

import wcl_ros
from benchmarks.floors import make_floor, write_scenario
from benchmarks.sensors import count_views, lay_check_points
from wcl_ros.planning.sensors import bound, scene, search
from wcl_ros.planning.sensors.bound import approach_bound
from wcl_ros.planning.sensors.sightlines import Sightlines, Targets
from wcl_ros.planning.sensors.swaps import Swaps

FULL_BOUND_EFFORT = bound.BOUND_EFFORT
HALL = shapely.box(0, 0, 12, 6)
# No point sees into two teeth of a comb, so it takes as many sensors as it has teeth.
COMB = shapely.union_all(
    [shapely.box(0, 0, 16, 1), *(shapely.box(x, 0, x + 1, 7) for x in (0, 5, 10, 15))]
)


@pytest.fixture(autouse=True)
def hurry(monkeypatch):
    monkeypatch.setattr(search, 'SEARCH_EFFORT', 20_000_000)
    monkeypatch.setattr(scene, 'LEAST_TARGETS', 12_000)
    monkeypatch.setattr(bound, 'BOUND_EFFORT', 0)


def place(shape, robots=None, **options):
    return wcl_ros.place(wcl_ros.load_floor(shape), robots, **{'reach': 'sight', **options})


def measure_share(shape, positions, range_m, seen_by=1):
    return np.mean(count_views(shape, positions, lay_check_points(shape, 0.13), range_m) >= seen_by)


@pytest.mark.parametrize('kind', ['rooms', 'corridors', 'hall'])
def test_sight_is_exact(kind):
    shape = make_floor(kind, 3).segmentize(0.1)
    points = lay_check_points(shape, 0.53)
    sites = points[:: len(points) // 6] + np.array([0.0123, 0.0345])
    table = Sightlines(shape).tabulate(sites, Targets(points, np.full(len(points), 9.0)))
    for site, row in zip(sites, table.toarray(), strict=True):
        assert np.array_equal(row, count_views(shape, site[None], points, 9))


def test_a_comb_takes_a_sensor_for_each_tooth():
    found = place(COMB, gap=30)
    assert (len(found.positions), found.lower_bound.sensors) == (4, 4)
    assert measure_share(COMB, found.positions, 30) >= 0.99
    assert len(place(COMB, gap=30, reach='straight').positions) == 1
    assert len(place(COMB, gap=30, share=0.65).positions) == 2


def test_the_share_is_what_an_outside_check_finds(monkeypatch):
    monkeypatch.setattr(bound, 'BOUND_EFFORT', FULL_BOUND_EFFORT)
    shape = make_floor('rooms', 1)
    found = place(shape, gap=5)
    share = measure_share(shape, found.positions, 5)
    assert share >= 0.99
    assert found.covered_fraction == pytest.approx(share, abs=0.003)
    assert 0.8 * len(found.positions) <= found.lower_bound.sensors <= len(found.positions)


def test_so_many_sensors_see_the_most_that_they_can():
    found = place(HALL, 2, gap=2.5)
    assert found.covered_fraction == pytest.approx(2 * np.pi * 2.5**2 / (11.7 * 5.7), abs=0.01)
    assert np.array_equal(place(HALL, 2, gap=2.5).positions, found.positions)
    assert len(np.unique(place(HALL, 3).positions, axis=0)) == 3


def test_each_point_is_seen_twice():
    found = place(COMB, gap=30, seen_by=2)
    assert len(np.unique(found.positions, axis=0)) == 8
    assert measure_share(COMB, found.positions, 30, seen_by=2) >= 0.99


def test_sensors_go_on_walls():
    found = place(HALL, gap=4.5, on_walls=True)
    assert shapely.distance(HALL.boundary, shapely.points(found.positions)).max() < 0.06
    assert measure_share(HALL, found.positions, 4.5) >= 0.99
    # Out of range are 9.5 by 3.5 m, of the 11.7 by 5.7 m that count.
    with pytest.raises(wcl_ros.InputError, match=r'see only about (49|50)\.\d%'):
        place(HALL, gap=1.2, on_walls=True)


def test_the_choice_among_mounts_is_that_of_brute_force():
    shape = make_floor('hall', 2)
    points = lay_check_points(shape, 0.3)
    mounts = np.random.default_rng(0).permutation(points)[:14] + 0.01
    views = np.array([count_views(shape, mount[None], points, 9) for mount in mounts])
    best = max(views[list(rows)].any(axis=0).mean() for rows in combinations(range(14), 4))
    found = place(shape, 4, gap=9, mounts=mounts)
    assert np.array_equal(mounts[list(found.mount_rows)], found.positions)
    assert views[list(found.mount_rows)].any(axis=0).mean() > best - 0.004


def test_swaps_beat_the_greedy_choice():
    # Greedy takes the three sets that each halve what is left. The two rows would do.
    columns = np.tile([0] * 8 + [1] * 4 + [2] * 2, 2)
    sets = [columns == 0, columns == 1, columns == 2, np.arange(28) < 14, np.arange(28) >= 14]
    table = sparse.csr_matrix(np.array(sets), dtype=np.float32)
    swaps = Swaps(table, np.zeros(28, int), 1, np.random.default_rng(0))
    swaps.add_best()
    swaps.add_best()
    assert swaps.share < 1
    swaps.improve(1.0, 2e6)
    assert sorted(swaps.chosen) == [3, 4]


@pytest.mark.parametrize(('seen_by', 'share'), [(1, 1.0), (1, 0.9), (2, 0.95)])
def test_the_bound_is_that_of_the_linear_relaxation(seen_by, share):
    rng = np.random.default_rng(0)
    sites = rng.random((80, 1, 2))
    points = rng.random((300, 2))
    table = sparse.csr_matrix(np.linalg.norm(sites - points, axis=2) < 0.25, dtype=np.float32)
    needs = rng.integers(seen_by - 1, seen_by, 300, endpoint=True)
    is_blindness = np.r_[np.zeros(80), np.ones(300)]
    rows = np.r_[-np.c_[table.T.toarray(), np.diag(needs)], [is_blindness]]
    exact = linprog(1 - is_blindness, rows, np.r_[-needs, (1 - share) * 300]).fun
    assert 0.97 * exact < max(islice(approach_bound(table, needs, share), 10)) < 1.0001 * exact


def test_zones_bind_sensors_as_they_should(tmp_path):
    def zone(*bounds, **more):
        return [{'polygon': shapely.get_coordinates(shapely.box(*bounds)).tolist(), **more}]

    def count(**zones):
        return len(place(write_scenario(tmp_path / 's.yaml', HALL, **zones), gap=9).positions)

    assert count(no_parking=zone(-1, -1, 13, 7), keepout=zone(3, 1, 9, 5)) == 1
    assert count(priority=zone(0, 0, 12, 6, factor=2)) == 2


def test_every_room_of_a_plan_counts():
    rooms = shapely.MultiPolygon([HALL, shapely.box(13, 0, 16, 6)])
    assert sorted(place(rooms, gap=20).positions[:, 0] > 12.5) == [False, True]


def test_the_command(wcl, tmp_path):
    (tmp_path / 'fixed.csv').write_text('label,x,y\nCAM-01,0.5,7\n')
    (tmp_path / 'mounts.csv').write_text(
        'name,x,y\n' + ''.join(f'M {x},{x},-0.1\n' for x in np.arange(0.5, 16))
    )
    command = ['place', write_scenario(tmp_path / 's.yaml', COMB), '--reach', 'sight', '--gap', 8]
    command += ['--fixed', tmp_path / 'fixed.csv', '--mounts', tmp_path / 'mounts.csv']
    answer = json.loads(wcl(*command, '--json')[1])
    assert answer['names'] == ['CAM-01', 'M 5.5', 'M 10.5', 'M 15.5']
    assert answer['positions'][:2] == [[0.5, 7], [5.5, -0.1]]
    assert answer['covered_fraction'] > 0.99
    assert 'Lower bound: 4, for any choice among 16 mounts' in wcl(*command)[1]
    reds = []
    for sensors in (3, 4):
        wcl(*command, '--robots', sensors, '--picture', tmp_path / 'p.png')
        pixels = np.asarray(Image.open(tmp_path / 'p.png').convert('RGB'))
        reds.append((pixels == [0xB2, 0x18, 0x2B]).all(axis=2).sum())
    assert reds[0] > 10 * reds[1]


@pytest.mark.parametrize(
    ('options', 'message'),
    [
        ('--gap 5 --robots 2', 'either --robots or --gap'),
        ('--gap 5 --seen-by 2', '--seen-by needs --reach'),
        ('--reach straight --robots 2', 'give its range'),
        ('--reach sight --gap 5 --share 99', '--share: must be between'),
        ('--reach sight --gap 0.02', 'over the limit'),
        ('--reach sight --robots 1 --seen-by 2', 'cannot see a point 2 times'),
    ],
)
def test_the_command_refuses(wcl, tmp_path, options, message):
    status, _, errors = wcl('place', write_scenario(tmp_path / 's.yaml', HALL), *options.split())
    assert (status, message in errors) == (2, True)
