"""Layouts and the rules for resting, against known coverings and independent geometry."""

import json
import math
from itertools import combinations

import numpy as np
import pytest
import shapely
from helpers import play, simulate
from scipy.spatial import cKDTree

import wcl_ros
from benchmarks.failures import fail_in_turn
from benchmarks.floors import make_floor, write_scenario
from benchmarks.lloyd import Lattice
from benchmarks.people import find_in_the_way
from benchmarks.squares import RECORDS, measure_radius
from wcl_ros.cli.main import main
from wcl_ros.laws.law import Problem
from wcl_ros.laws.repair.cover import Cover
from wcl_ros.laws.repair.law import Repair
from wcl_ros.planning import placing
from wcl_ros.reports.outputs import summarize_run
from wcl_ros.resting.parking import find_parking
from wcl_ros.routes.territory import divide
from wcl_ros.sim.scenario import load_scenario
from wcl_ros.work import finish, meter
from wcl_ros.world.floor import Floor

HALL = shapely.box(0, 0, 12, 6)
DOOR = HALL.difference(shapely.box(5.9, 0, 6.1, 6).difference(shapely.box(0, 2.6, 12, 3.4)))
RING = shapely.Point(0, 0).buffer(5.4).difference(shapely.Point(0, 0).buffer(4.6))


@pytest.fixture(autouse=True)
def hurry(monkeypatch):
    monkeypatch.setattr(placing, 'THOROUGH_EFFORT_A_ROBOT', 6000)


def corners(shape):
    return shapely.get_coordinates(shape).tolist()


def make_parking(shape, layout):
    (territory,) = divide(Floor(shape), np.array(layout, float), 0.15, 0.015)
    return find_parking(territory, 0.15, 0.6)


@pytest.mark.parametrize('discs', [7, 12, 16])
def test_the_square_is_covered_as_well_as_is_known(discs):
    found = wcl_ros.place(wcl_ros.load_floor(shapely.box(-0.15, -0.15, 20.15, 20.15)), discs)
    radius = measure_radius(found.positions / 20)
    assert radius == pytest.approx(RECORDS[discs], rel=0.01)
    assert found.gap == pytest.approx(20 * radius, rel=1e-3)


def test_swaps_find_a_cover_wherever_brute_force_does():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        sites, points = (rng.random((count, 2)) @ [1, 1j] for count in (25, 40))
        distance = abs(points[:, None] - sites)
        radius = min(distance[:, three].min(axis=1).max() for three in combinations(range(25), 3))
        cover = Cover(sites, np.arange(3), radius, len(points), rng)
        for point, row in zip(points, distance, strict=True):
            cover.add(point, np.flatnonzero(row <= radius))
        cover.swap(2000)
        assert distance[:, cover.seats].min(axis=1).max() == radius


@pytest.mark.parametrize('kind', ['rooms', 'hall'])
def test_a_place_that_is_allowed_is_in_nobodys_way(kind):
    shape = make_floor(kind, 5)
    parking = make_parking(shape, shapely.get_coordinates(shape.representative_point()))
    places = parking.territory.drivable.lay_lattice(4000)
    places = places[parking.territory.floor.clearance(places, 0.8) < 0.8]
    closing = parking.walkways.are_closed_by(places[:, None], 0.15)
    chosen = np.r_[np.flatnonzero(closing)[:40], np.flatnonzero(~closing)[::15]]
    near = [shape.intersection(shapely.Point(place).buffer(3.5)) for place in places[chosen]]
    truth = [find_in_the_way(s, p[None])[0] for s, p in zip(near, places[chosen], strict=True)]
    assert closing.any()
    assert not (truth & parking.allows(places[chosen])).any()
    assert (truth == closing[chosen]).mean() > 0.8


def test_two_neighbours_may_not_close_a_corridor_together():
    corridor = shapely.box(0, 0, 20, 1.8)
    pair = np.array([[10, 0.5], [10, 1.3]])
    parking = make_parking(corridor, pair)
    assert parking.allows(pair).all()
    assert find_in_the_way(corridor, pair).all()
    assert "2 of the robots stand in people's way" in parking.explain(pair)[0]
    parked = parking.park(pair, np.zeros(2, bool))
    assert not find_in_the_way(corridor, parked).any()
    assert np.abs(parked - pair).max() < 0.5


def test_a_robot_stands_beside_the_door_that_it_would_stand_in():
    floor = wcl_ros.load_floor(DOOR)
    polite, rude = (wcl_ros.place(floor, 1, walkway=walkway) for walkway in (0.6, 0))
    assert find_in_the_way(DOOR, rude.positions).all()
    assert not find_in_the_way(DOOR, polite.positions).any()
    assert rude.gap < polite.gap < rude.gap + 0.9
    assert polite.notes == ()


def test_a_floor_with_no_place_out_of_the_way_is_called_so(tmp_path):
    found = wcl_ros.place(wcl_ros.load_floor(RING), 4)
    assert "4 of the robots stand in people's way" in found.notes[0]
    assert found.gap < 1.08 * np.pi * 5 / 4
    simulation = simulate(tmp_path, RING, found.positions)
    play(simulation, rest=0)
    assert summarize_run(simulation, True)['warnings'] == list(found.notes)


def test_a_fleet_crosses_and_covers_a_no_parking_zone(tmp_path):
    zone = shapely.box(4.5, -1, 7.5, 7)
    start = [(1, 1), (1, 2), (1, 3)]
    simulation = simulate(tmp_path, HALL, start, no_parking=[{'polygon': corners(zone)}])
    last = play(simulation, rest=0)[-1]
    assert shapely.distance(zone, shapely.points(last)).min() > 0.15
    assert last[:, 0].max() > 7.5
    assert Lattice(HALL, 0.15, last).measure_gap(last) < 3.9


def test_fixed_robots_stay_and_count():
    fixed = [[3, 3], [0.05, 0.05]]
    found = wcl_ros.place(wcl_ros.load_floor(HALL), 3, fixed=fixed)
    assert found.positions[:2].tolist() == fixed
    assert found.positions[2] == pytest.approx([9, 3], abs=0.3)


def test_the_fewest_robots_for_a_gap_are_those_that_a_fleet_asks_for(tmp_path):
    corridor = shapely.box(0, 0, 30, 2.3)
    gap = 1.02 * math.hypot(29.7 / 12, 1)  # six in a row reach this, and five do not
    found = wcl_ros.place(wcl_ros.load_floor(corridor), gap=gap)
    assert (len(found.positions), found.gap <= gap) == (6, True)
    simulation = simulate(tmp_path, corridor, [(7.6, 1.15), (22.4, 1.15)], sensing_radius=gap)
    play(simulation, rest=10)
    assert summarize_run(simulation, True)['warnings'][0].endswith('it takes about 6')


def test_a_gap_that_no_fleet_reaches_is_refused(tmp_path):
    zone = [{'polygon': corners(shapely.box(3, -1, 13, 7))}]
    floor = wcl_ros.load_floor(write_scenario(tmp_path / 's.yaml', HALL, no_parking=zone))
    with pytest.raises(wcl_ros.InputError, match=r'no number of robots .* near enough to \(11'):
        wcl_ros.place(floor, gap=6)


def test_successive_failures_are_covered_for(monkeypatch):
    monkeypatch.setattr('benchmarks.failures.FAILURES', 2)
    floor = wcl_ros.load_floor(DOOR)
    for layout, working in fail_in_turn(floor, 7, seed=1):
        best = wcl_ros.place(floor, working.sum()).gap
        assert wcl_ros.measure_gap(floor, layout[working]) < 1.1 * best
        assert not find_in_the_way(DOOR, layout[working]).any()


def test_a_harmless_obstacle_is_cheap_and_one_that_goes_frees_the_fleet():
    law = Repair()
    names = ['a', 'b', 'c', 'd']

    def search(shape, layout):
        parking = make_parking(shape, layout)
        return finish(meter(law.search(Problem(parking.territory, layout, names, parking=parking))))

    walled = HALL.difference(shapely.box(1, 0, 1.1, 5).union(shapely.box(2, 1, 2.1, 6)))
    first, full_cost = search(walled, np.array([[8.0, 1], [8, 2], [8, 3], [8, 4]]))
    box = shapely.Point(first[first[:, 0].argmax()] - [0.8, 0]).buffer(0.05)
    second, cost = search(walled.difference(box), first)
    assert np.array_equal(first, second)
    assert cost < full_cost / 10
    floor = wcl_ros.load_floor(HALL)
    best = wcl_ros.place(floor, 4).gap
    assert wcl_ros.measure_gap(floor, search(HALL, second)[0]) < 1.07 * best
    assert wcl_ros.measure_gap(floor, second) > 1.1 * best


def test_the_command_writes_a_table_that_a_scenario_reads(tmp_path, capsys):
    dense = shapely.box(8, 0, 12, 6)
    zones = {'priority': [{'polygon': corners(dense), 'factor': 2}]}
    path = write_scenario(tmp_path / 'floor.yaml', HALL, **zones)
    (tmp_path / 'fixed.csv').write_text('name,x,y\nrobot_1,2,3\n')
    out = tmp_path / 'layout.csv'
    picture = tmp_path / 'layout.png'
    command = ['place', path, '--robots', 8, '--fixed', tmp_path / 'fixed.csv', '--out', out]
    assert main([*map(str, command), '--json', '--picture', str(picture)]) == 0
    printed = capsys.readouterr()
    answer = json.loads(printed.out)
    scenario = load_scenario(write_scenario(path, HALL, robots={'positions': 'layout.csv'}))
    layout = scenario.poses[:, :2]
    assert layout == pytest.approx(np.array(answer['positions']), abs=1e-4)
    assert (scenario.names[0], *layout[0]) == ('robot_1', 2, 3)
    lattice = Lattice(HALL, 0.15, layout)
    drives = cKDTree(layout).query(lattice.points)[0]
    assert answer['gap'] == pytest.approx(drives.max(), abs=0.15)
    assert answer['longest_drive'] == pytest.approx(drives.max(), abs=0.15)
    assert drives[lattice.points[:, 0] > 8.1].max() < 0.58 * answer['gap']
    assert picture.stat().st_size > 10_000
    assert '8 robots reach a gap' in printed.err
    assert main(list(map(str, command))) == 2
    assert 'exists already' in capsys.readouterr().err


def test_the_gap_has_one_meaning_with_priority_zones(tmp_path, wcl):
    dense = shapely.box(0, 0, 3, 6)
    path = write_scenario(
        tmp_path / 's.yaml', HALL, priority=[{'polygon': corners(dense), 'factor': 3}]
    )
    _, out, progress = wcl('place', path, '--robots', 3, '--json')
    answer = json.loads(out)
    points = Lattice(HALL, 0.15, np.array(answer['positions'])).points
    drives = cKDTree(answer['positions']).query(points)[0]
    weighted = drives * np.where(points[:, 0] <= 3, 3, 1)
    assert answer['gap'] == pytest.approx(weighted.max(), rel=0.06)
    assert answer['gap'] > 1.1 * answer['longest_drive']
    assert f'3 robots reach a gap of {answer["gap"]:.2f} m' in progress
    assert len(wcl_ros.place(wcl_ros.load_floor(path), gap=1.05 * answer['gap']).positions) == 3


def test_parts_share_the_robots_by_their_gaps(tmp_path, wcl):
    """By area the hall would get six, and leave the corridor a gap of 15 m."""
    wall = corners(shapely.box(0, 2, 60, 23).difference(shapely.box(0, 3, 20, 23)))
    path = write_scenario(
        tmp_path / 's.yaml',
        shapely.box(0, 0, 60, 23),
        obstacles=[wall],
        robots={'positions': {'a': [1, 1], 'b': [5, 10]}},
    )
    answer = json.loads(wcl('place', path, '--robots', 8, '--json')[1])
    assert sum(y < 2 for _, y in answer['positions']) == 4
    assert answer['gap'] == pytest.approx(math.hypot(59.7 / 8, 0.85), rel=0.02)


def test_no_room_is_said_only_past_the_tightest_packing():
    floor = wcl_ros.load_floor(shapely.box(0, 0, 1.8, 1.3))
    with pytest.raises(wcl_ros.InputError, match=r'no room for 40 .* holds 1\d') as refusal:
        wcl_ros.place(floor, 40)
    capacity = int(str(refusal.value).split()[-1])
    for robots in (capacity - 2, capacity):
        layout = wcl_ros.place(floor, robots).positions
        assert cKDTree(layout).query(layout, 2)[0][:, 1].min() > 0.39
        assert np.minimum(layout, [1.8, 1.3] - layout).min() > 0.15


def test_a_crowded_floor_gets_an_even_layout():
    found = wcl_ros.place(wcl_ros.load_floor(shapely.box(0, 0, 4, 3)), 44)
    # Forty robots in the middles of 8 by 5 equal cells already reach this gap.
    assert found.gap < math.hypot(3.7 / 8, 2.7 / 5) / 2
    assert cKDTree(found.positions).query(found.positions, 2)[0][:, 1].min() > 0.39


@pytest.mark.parametrize('robots', ['', 'robots: {count: 2}'])
def test_a_layout_needs_no_room_for_a_random_start(tmp_path, wcl, robots):
    (tmp_path / 's.yaml').write_text(f'boundary: [[0, 0], [4, 0], [4, 0.6], [0, 0.6]]\n{robots}')
    options = [] if robots else ['--robots', 2]
    answer = json.loads(wcl('place', tmp_path / 's.yaml', *options, '--json')[1])
    assert answer['gap'] == pytest.approx(math.hypot(3.7 / 4, 0.15), rel=0.03)


def test_a_floor_that_is_all_no_parking_has_room(tmp_path):
    path = write_scenario(tmp_path / 's.yaml', HALL, no_parking=[{'polygon': corners(HALL)}])
    found = wcl_ros.place(wcl_ros.load_floor(path), 2)
    assert found.gap == pytest.approx(math.hypot(11.7 / 4, 2.85), rel=0.02)
    assert 'no place outside the no-parking zones' in found.notes[0]


def test_fixed_sensors_have_any_name_and_may_be_on_a_wall_or_in_a_door(tmp_path, wcl):
    (tmp_path / 'f.csv').write_text('id,x,y\nAP-01,0,3\n2,12.1,3\nspare,,\n,6,3\n')
    path = write_scenario(tmp_path / 's.yaml', DOOR)
    answer = json.loads(
        wcl('place', path, '--robots', 4, '--fixed', tmp_path / 'f.csv', '--json')[1]
    )
    assert answer['names'] == ['AP-01', '2', 'robot_0', 'robot_1']
    assert answer['positions'][:3] == [[0, 3], [12.1, 3], [6, 3]]
    assert answer['notes'] == []


@pytest.mark.parametrize(
    ('options', 'message'),
    [
        ([], 'say how many robots'),
        (['--robots', '0'], '--robots: must be between'),
        (['--gap', 'nan'], '--gap: '),
        (['--robots', '2', '--radius', '9'], 'wide enough'),
        (['--robots', '5000'], 'no room for 5000'),
        (['--robots', '2', '--out', 'no/such/folder.csv'], 'there is no folder'),
    ],
)
def test_the_command_refuses(tmp_path, capsys, options, message):
    assert main(['place', str(write_scenario(tmp_path / 's.yaml', HALL)), *options]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    ('call', 'message'),
    [
        (lambda _: wcl_ros.load_floor(3), 'name of a file or a polygon'),
        (lambda _: wcl_ros.place(HALL, 2), 'what load_floor returns'),
        (lambda floor: wcl_ros.place(floor), "either 'robots' or 'gap'"),
        (lambda floor: wcl_ros.place(floor, 1, fixed=[[1, 1], [2, 2]]), 'fewer than the 2'),
        (lambda floor: wcl_ros.measure_gap(floor, [[1, 1], [99, 1]]), 'row 1 at'),
        (lambda floor: wcl_ros.measure_gap(floor, [1, 1]), 'rows of 2 numbers'),
        (lambda floor: wcl_ros.FleetController(floor, 2, max_sped=1), "mean 'max_speed'"),
        (lambda floor: wcl_ros.FleetController(floor, 2).step(0, [[1, 1, 0]]), 'each of 2 robots'),
    ],
)
def test_the_api_refuses(call, message):
    with pytest.raises(wcl_ros.InputError, match=message):
        call(wcl_ros.load_floor(HALL))
