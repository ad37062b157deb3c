"""Whole runs over real DDS: both nodes as processes, the demo, and a simulator from elsewhere."""

import re
import signal
import subprocess

import numpy as np
import pytest
import shapely
import yaml

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from helpers import WCL, claim_domain, environment
from PIL import Image
from rig import LATCHED, TICK, make_map
from sensor_msgs.msg import MultiDOFJointState
from std_msgs.msg import Float64, Float64MultiArray, UInt32
from visualization_msgs.msg import Marker, MarkerArray

from benchmarks.floors import write_scenario
from benchmarks.lloyd import Lattice

ROOM = shapely.box(0, 0, 9, 6).difference(shapely.box(4, 2, 5, 4))


@pytest.mark.parametrize(
    ('law', 'drive', 'fleet_topics'),
    [
        ('repair', 'holonomic', False),
        ('repair', 'differential', True),
        ('spectral', 'differential', False),
    ],
)
def test_the_two_nodes_close_the_gap_with_no_contact(rig, law, drive, fleet_topics):
    robots = {'count': 9, 'start': 'parked', 'drive': drive}
    events = [{'at': 20, 'fail': ['robot_0']}]
    scenario = write_scenario(rig.folder / 's.yaml', ROOM, robots=robots, events=events)
    truth = rig.record(MultiDOFJointState, 'wcl_simulator/true_poses')
    contacts = rig.record(UInt32, 'wcl_simulator/contacts', LATCHED)
    gaps = rig.record(Float64, 'wcl_coordinator/gap', LATCHED)
    eigenvalues = rig.record(Float64MultiArray, 'wcl_coordinator/eigenvalues', LATCHED)
    rig.start(
        'wcl_simulator',
        scenario=str(scenario),
        publish_clock=True,
        real_time_factor=3,
        fleet_topics=fleet_topics,
    )
    rig.coordinator(
        robot_pattern='robot_*', use_sim_time=True, law=law, drive=drive, fleet_topics=fleet_topics
    )
    rig.until(lambda: truth and truth[-1].header.stamp.sec > 25, 'the failure')
    rig.wait_state('settled')
    first, last = (
        np.array([(t.translation.x, t.translation.y) for t in truth[i].transforms]) for i in (0, -1)
    )
    measure = Lattice(ROOM, 0.15, first)
    assert len(last) == 8
    assert measure.measure_gap(last) < 2.3 < measure.measure_gap(first) / 3
    assert contacts[-1].data == 0
    rig.until(
        lambda: abs(gaps[-1].data - measure.measure_gap(last)) < 0.2, 'the true gap to be published'
    )
    assert eigenvalues[-1].data[0] > 10 * eigenvalues[0].data[0]


def test_markers_are_valid_and_shown_while_disabled(rig):
    arrays = rig.record(MarkerArray, 'wcl_coordinator/markers')
    rig.publish_map()
    robots = [rig.robot(f'r{i}', (1 + i % 2, 1 + i // 2)) for i in range(4)]
    process = rig.coordinator(robots=[robot.name for robot in robots], start_enabled=False)
    wanted = {'robots', 'commands', 'routes', 'walls', 'complex', 'edges', 'lowest_mode', 'holes'}
    wanted = wanted | {'goals'}
    empty = {'doubts', 'obstacles', 'moving'}
    rig.until(
        lambda: arrays and {m.ns for m in arrays[-1].markers if m.action == Marker.ADD} == wanted,
        'all markers',
    )
    assert not any(np.any(robot.commands) for robot in robots)
    assert any(marker.action == Marker.DELETE for marker in arrays[0].markers)
    for array in list(arrays):
        assert sorted(marker.ns for marker in array.markers) == sorted(wanted | empty)
        for marker in (m for m in array.markers if m.action == Marker.ADD):
            group = {Marker.LINE_LIST: 2, Marker.TRIANGLE_LIST: 3, Marker.SPHERE_LIST: 1}[
                marker.type
            ]
            assert marker.points
            assert len(marker.points) % group == 0
            assert len(marker.colors) in (0, len(marker.points))
            assert np.isfinite([(point.x, point.y, point.z) for point in marker.points]).all()
            assert (marker.header.frame_id, marker.pose.orientation.w) == ('map', 1)
            assert min(marker.scale.x, marker.color.a) > 0
    process.terminate()
    rig.until(lambda: arrays[-1].markers[0].action == Marker.DELETEALL, 'the markers to be cleared')


@pytest.mark.parametrize('interrupt', [False, True])
def test_demo(tmp_path, interrupt):
    scenario = write_scenario(
        tmp_path / 's.yaml',
        ROOM,
        robots={'count': 6, 'start': 'parked'},
        events=[{'at': 12, 'fail': ['robot_2']}],
    )
    options = {'cwd': tmp_path, 'env': environment(claim_domain()), 'text': True}
    with subprocess.Popen(
        [*WCL, 'demo', scenario, '--no-window'],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        **options,
    ) as demo:
        if interrupt:
            next(line for line in demo.stdout if line.startswith('t '))
            demo.send_signal(signal.SIGINT)
        output = demo.communicate(timeout=200)[0]
    assert demo.returncode == 0, output
    before, after = map(float, re.search(r'gap (\S+) m -> (\S+) m, 0 contacts', output).groups())
    assert interrupt or after < before / 2
    assert interrupt or 'note: robot_2: its pose is stale' in output
    assert 'Traceback' not in output
    assert Image.open(tmp_path / 'wcl_demo.png').width > 500


def test_ir_sim_plays_the_robots(rig):
    irsim = pytest.importorskip('irsim', reason='ir-sim is not installed')
    starts = [[0.6, 0.6, 0], [1.4, 0.6, 2], [0.6, 1.4, -1], [1.4, 1.4, 3]]
    disc = {'kinematics': {'name': 'diff'}, 'shape': {'name': 'circle', 'radius': 0.15}}
    world = {
        'world': {'width': 6, 'height': 6, 'step_time': TICK, 'collision_mode': 'stop'},
        'robot': [
            {**disc, 'state': start, 'vel_max': [0.5, 1.5], 'vel_min': [-0.5, -1.5]}
            for start in starts
        ],
        'obstacle': [{'shape': {'name': 'rectangle', 'length': 1, 'width': 1}, 'state': [3, 3, 0]}],
    }
    (rig.folder / 'world.yaml').write_text(yaml.safe_dump(world))
    env = irsim.make(
        str(rig.folder / 'world.yaml'), display=False, disable_all_plot=True, log_level='ERROR'
    )
    grid = make_map(6, 6)
    np.frombuffer(grid.data, np.int8).reshape(60, 60)[25:35, 25:35] = 100
    rig.publish_map(grid)
    robots = [rig.robot(f'r{i}', start) for i, start in enumerate(starts)]
    for robot in robots:
        robot.pinned = True
    collisions = []

    def step():
        commands = [(robot.commands or [(0, 0, 0)])[-1] for robot in robots]
        env.step(
            [np.array([[v], [w]], float) for v, _, w in commands], [r.id for r in env.robot_list]
        )
        for robot, body in zip(robots, env.robot_list, strict=True):
            robot.pose = body.state[:3, 0].copy()
            collisions.append(body.collision)

    rig.simulate(TICK, step)
    rig.coordinator(
        robots=[robot.name for robot in robots], drive='differential', use_sim_time=True
    )
    rig.wait_state('moving')
    rig.wait_state('settled')
    assert rig.list_alarms() == []
    layout = np.array([robot.pose[:2] for robot in robots])
    floor = shapely.box(0, 0, 6, 6).difference(shapely.box(2.5, 2.5, 3.5, 3.5))
    assert Lattice(floor, 0.15, layout).measure_gap(layout) < 2.3
    assert not any(collisions)
