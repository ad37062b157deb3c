"""Scanners that fail, and drivers with odd habits: what the beam model makes of them."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from beeline import Beeline
from helpers import simulate

from benchmarks import faults
from wcl_ros.controller import Controller
from wcl_ros.sensing.faults import Fault
from wcl_ros.sensing.ground import Ground
from wcl_ros.world.floor import Floor
from wcl_ros.world.grid import FREE, OCCUPIED, UNKNOWN, Grid

ROOM = shapely.box(0, 0, 6, 4)
ALL_ROUND = 6.2832


class Drive:
    """One robot on its way along x, with a round thing 1.1 m ahead that is not on the map."""

    def __init__(
        self, folder, fault=None, at=0, thing=0.2, drive='differential', floor=ROOM, x=0.8, **lidar
    ):
        y = floor.centroid.y
        corners = shapely.get_coordinates(shapely.Point(x + 1.1, y).buffer(thing, 3))[:-1]
        self.simulation = simulate(
            folder,
            floor,
            [(x, y, 0)],
            {'drive': drive, 'radius': 0.18, 'max_speed': 0.3},
            events=[{'at': at, 'faults': {'r0': fault}}] if fault else [],
            unmapped=[{'polygon': corners.tolist(), 'from': at + 0.1}] if thing else [],
            simulator={'lidar_range': 6} | lidar,
        )
        scenario = self.simulation.scenario
        self.controller = Controller(
            scenario.names, scenario.settings, scenario.floor, planner=Beeline([(x + 3.5, y)])
        )
        self.controller.estimator.scanning = {'r0'}
        self.simulation.controller = self.controller
        self.robots = self.simulation.robots
        self.faults = set()
        self._beyond = x + 1.5
        self._ticks = self.simulation.play(recorded=False)

    def convert(self, change):
        scan = self.robots.scan
        self.robots.scan = lambda: {'r0': [replace(s, ranges=change(s)) for s in scan()['r0']]}

    def gets_past(self, seconds):
        """Tell whether the robot passes the thing in that time. It must touch nothing."""
        for _ in range(round(10 * seconds)):
            next(self._ticks)
            self.faults.add(Fault(self.controller.estimate.fault[0]))
            assert self.robots.contacts == 0
            if self.robots.poses[0, 0] > self._beyond:
                return True
        return False

    @property
    def alarms(self):
        return self.faults - {Fault.NONE, Fault.NO_POSE}


@pytest.mark.parametrize(
    ('drive', 'fault', 'at'),
    [
        ('differential', {'mask_angle': 2.1, 'no_return': 'zero'}, 0),
        ('differential', {'mask_angle': 1.0}, 1.2),
        ('differential', {'mask_angle': 1.0, 'mask_range': 0.25}, 0),
        ('differential', {'mask_angle': 2.0, 'mask_range': 5.9}, 0),
        ('holonomic', {'mask_angle': 4.0, 'no_return': 'beyond'}, 0),
        ('holonomic', {'mask_angle': 1.5, 'mask_range': 0.04}, 1.2),
    ],
)
def test_a_robot_that_is_blind_ahead_turns_a_sound_side_to_its_way(tmp_path, drive, fault, at):
    run = Drive(tmp_path, fault, at, drive=drive)
    assert run.gets_past(25)
    assert np.cos(run.robots.poses[0, 2]) < 0.7
    assert not run.alarms


@pytest.mark.parametrize('code', ['inf', 'nan', 'zero', 'beyond'])
@pytest.mark.parametrize(('floor', 'x'), [(ROOM, 0.8), (shapely.box(0, 0, 8, 8), 4)])
def test_a_blank_scan_is_a_fault_where_the_map_has_a_wall_in_range(tmp_path, code, floor, x):
    run = Drive(tmp_path, {'mask_angle': ALL_ROUND, 'no_return': code}, floor=floor, x=x)
    assert not run.gets_past(2)
    assert run.simulation.travel[0] == 0
    assert 'nothing comes back' in run.simulation.explain()['r0']


def test_a_blank_scan_is_no_fault_where_the_map_has_none(tmp_path):
    run = Drive(tmp_path, {'no_return': 'nan'}, thing=0, floor=shapely.box(0, 0, 30, 30), x=12)
    assert run.gets_past(8)
    assert not run.alarms


def test_a_camera_that_faces_open_space_finds_a_wall_to_show_that_it_sees(tmp_path):
    hall = shapely.box(0, 0, 12, 12)
    run = Drive(tmp_path, {'no_return': 'nan'}, thing=0, floor=hall, lidar_field=1, lidar_range=4)
    assert run.gets_past(20)
    assert not run.alarms


def test_dirt_is_named_with_its_directions(tmp_path):
    run = Drive(tmp_path, {'mask_angle': 1, 'mask_range': 0.1}, lidar_field=3)
    assert not run.gets_past(2)
    assert 'from -25 to 25 degrees, beams end on the robot' in run.simulation.explain()['r0']


def test_a_scanner_that_goes_blind_after_a_whole_turn_does_not_clear_the_floor(tmp_path):
    run = Drive(tmp_path, {'mask_angle': 1, 'mask_range': 0.1}, thing=0, lidar_field=3)
    assert not run.gets_past(30)
    lookout = run.controller.estimator.surroundings._lookouts[0]
    assert lookout.scanners[0].turned_round
    assert lookout.view.any()
    run.convert(lambda scan: np.full_like(scan.ranges, np.inf))
    assert not run.gets_past(1)
    assert not lookout.view.any()


@pytest.mark.parametrize('noise', [0, 0.01])
def test_a_frozen_scan_is_found_out_whatever_its_noise(tmp_path, noise):
    rng = np.random.default_rng(0)
    run = Drive(tmp_path, {'scan_frozen': True})
    run.convert(lambda scan: scan.ranges + rng.normal(0, noise, 360))
    assert not run.gets_past(5)
    assert run.controller.estimate.fault[0] == Fault.SCAN_FROZEN
    assert run.simulation.travel[0] < 0.3


def test_a_merged_scan_whose_front_is_frozen_is_believed_only_behind(tmp_path):
    run = Drive(tmp_path)
    first = run.robots.scan()['r0'][0].ranges
    run.convert(lambda scan: np.where(abs(scan.angles) < 1, first, scan.ranges))
    assert run.gets_past(25)


def test_a_featureless_corridor_is_no_frozen_scan(tmp_path):
    run = Drive(tmp_path, thing=0, floor=shapely.box(0, 0, 40, 2), x=15, lidar_noise=0)
    assert run.gets_past(8)
    assert not run.alarms


@pytest.mark.parametrize(
    'change',
    [lambda s: np.roll(s.ranges, 180), lambda s: np.full(360, 3.0)],
    ids=['back to front', 'constant'],
)
def test_a_scan_that_contradicts_the_map_stops_its_robot(tmp_path, change):
    run = Drive(tmp_path)
    run.convert(change)
    assert not run.gets_past(2)
    assert run.controller.estimate.fault[0] == Fault.SCAN_MISPLACED
    assert run.simulation.travel[0] == 0


@pytest.mark.parametrize(
    'habit',
    [
        {'speckle': 6},
        {'uneven_beams': True, 'no_return': 'zero'},
        {'limits_follow_readings': True},
        {'two_scanners': True},
        {'mask_angle': 0.05, 'mask_range': 0.04},
    ],
    ids=lambda habit: next(iter(habit)),
)
def test_the_habits_of_drivers_cost_no_time(tmp_path, habit):
    run = Drive(tmp_path, habit, thing=0, drive='holonomic')
    assert run.gets_past(7)
    assert run.robots.poses[0, 2] == 0
    assert not run.alarms


def test_a_ring_of_few_beams_is_a_view_all_round(tmp_path):
    run = Drive(tmp_path, thing=0, lidar_beams=16)
    assert run.gets_past(7)
    assert not run.alarms


def test_a_thin_leg_is_not_taken_for_speckle(tmp_path):
    assert Drive(tmp_path, {'speckle': 4}, thing=0.012).gets_past(15)


def test_only_occupied_cells_are_expected_to_return_beams():
    cells = np.full((20, 30), FREE, np.int8)
    cells[:, 0] = OCCUPIED
    cells[:, -1] = UNKNOWN
    grid = Grid(cells, 0.1, (5, 5, np.pi / 2))
    surfaces = Ground.of(Floor.from_grid(grid), grid).surfaces
    assert np.ptp(surfaces[:, 0]) == pytest.approx(2)
    assert surfaces[:, 1] == pytest.approx(5.1, abs=0.05)


@pytest.mark.parametrize('seed', [0, 2, 10])
def test_random_faults_of_robots_with_scanners_cause_no_contact(seed):
    outcome = faults.run(seed, scanners=True)
    assert outcome.blind
    assert not any(had_room for _, had_room in outcome.touches)
