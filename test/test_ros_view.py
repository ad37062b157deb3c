"""The view over real DDS: its layers, a late subscriber, clicks, and the opening of RViz."""

import signal
import sys
import time

import numpy as np
import pytest
import shapely
import yaml

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from geometry_msgs.msg import PointStamped
from helpers import ROOT
from nav_msgs.msg import OccupancyGrid
from rclpy.serialization import serialize_message
from rig import LATCHED, make_map
from std_msgs.msg import Float64, UInt32
from visualization_msgs.msg import Marker, MarkerArray

from benchmarks.floors import write_scenario
from wcl_ros.view.layers import LAYERS
from wcl_ros.view.stage import HEIGHT, WIDTH

STILL = {'legend', 'zones', 'chargers'}
# wcl_rviz runs any program that it is given. This one keeps the configuration, and waits.
RECORDER = f"""#!{sys.executable}
import pathlib, shutil, sys, time
shutil.copy(sys.argv[2], pathlib.Path(sys.argv[0]).with_suffix('.part'))
pathlib.Path(sys.argv[0]).with_suffix('.part').rename(pathlib.Path(sys.argv[0] + '.rviz'))
time.sleep(600)
"""


def watch(rig):
    return {
        name: rig.record(MarkerArray, f'wcl_coordinator/view/{name}', LATCHED) for name in LAYERS
    }


def list_shown(arrays, name=None):
    markers = arrays[-1].markers if arrays else []
    return [m for m in markers if m.action == Marker.ADD and name in (None, m.ns)]


def read_text(arrays, name):
    return ' '.join(marker.text for marker in list_shown(arrays, name)).replace('\n', ' ')


def read_points(arrays, name):
    return np.array([(p.x, p.y) for marker in list_shown(arrays, name) for p in marker.points])


def test_the_layers_say_what_diagnostics_does_and_reach_a_late_subscriber(rig):
    zones = rig.folder / 'zones.yaml'
    zones.write_text('keepout: [{polygon: [[8, 0], [10, 0], [10, 2], [8, 2]]}]')
    robots = [rig.robot('a', (1, 1)), rig.robot('b', (1, 4))]
    for robot in robots:
        robot.frame = 'site'
    gaps = rig.record(Float64, 'wcl_coordinator/gap', LATCHED)
    rig.publish_map(make_map(frame='site'), topic='grid')
    process = rig.coordinator(
        robots=['a', 'b'], law='spectral', start_enabled=False, map_topic='grid',
        zones_file=str(zones), chargers=[5, 5.5, 1.57],
    )  # fmt: skip
    first = watch(rig)
    rig.until(lambda: list_shown(first['mode']) and list_shown(first['worst_point']), 'the mode')
    robots[1].silent = True
    rig.until(lambda: 'b: its pose is stale' in read_text(first['status'], 'details'), 'a reason')

    late = watch(rig)
    maps = rig.record(OccupancyGrid, 'wcl_coordinator/view/map', LATCHED)
    rig.until(lambda: all(late.values()) and maps, 'all layers')
    assert (maps[0].header.frame_id, maps[0].info.width) == ('site', 100)
    assert read_text(late['names'], 'names') == 'a b'
    assert 'keep out' in read_text(late['legend'], 'captions')
    assert shapely.multipoints(read_points(late['zones'], 'keepout')).bounds == (8, 0, 10, 2)
    assert read_points(late['chargers'], 'chargers').mean(axis=0) == pytest.approx([5, 5.5])
    for layer, name, get_wanted in [
        ('status', 'headline', lambda: f'disabled; gap {gaps[-1].data:.2f} m'),
        ('status', 'details', lambda: rig.lines[-1].removeprefix('disabled; ')),
        ('reasons', 'reasons', lambda: rig.diagnostics['wcl_coordinator: b']),
    ]:
        rig.until(lambda: read_text(late[layer], name) == get_wanted(), name)  # noqa: B023
    for name, arrays in late.items():
        for marker in list_shown(arrays):
            assert marker.header.frame_id == 'site'
            is_still = name in STILL or marker.ns == 'silence'
            assert (marker.lifetime.sec == 0) == is_still

    robots[1].silent = False
    rig.until(lambda: not list_shown(late['reasons']), 'the reason to go')
    assert len(first['zones']) == len(first['chargers']) <= 2
    process.terminate()
    rig.until(
        lambda: all(arrays[-1].markers[0].action == Marker.DELETEALL for arrays in late.values()),
        'the markers to be cleared',
    )
    assert 'cannot draw' not in rig.log


def test_at_rest_only_what_is_small_is_repeated(rig):
    scenario = rig.folder / 's.yaml'
    office = str(ROOT / 'config/maps/office.yaml')
    robots = {'count': 3, 'start': 'scattered'}
    noise = {'pose_noise': 0.01}
    scenario.write_text(yaml.safe_dump({'map': office, 'robots': robots, 'simulator': noise}))
    rig.start('wcl_simulator', scenario=str(scenario))
    rig.coordinator(robot_pattern='robot_*', law='spectral', start_enabled=False)
    topics = watch(rig) | {'combined': rig.record(MarkerArray, 'wcl_coordinator/markers')}
    rig.until(lambda: list_shown(topics['mode']) and list_shown(topics['worst_point']), 'the mode')
    rig.wait_state('disabled')
    rig.until(lambda: len(topics['worst_point']) > 5, 'the first pictures to have come')
    marks = {name: len(arrays) for name, arrays in topics.items()}
    start = time.monotonic()
    time.sleep(10)
    news = {name: arrays[marks[name] :] for name, arrays in topics.items()}
    size = sum(len(serialize_message(array)) for arrays in news.values() for array in arrays)
    assert size / (time.monotonic() - start) < 30_000
    assert [name for name in STILL if news[name]] == []
    assert all(list_shown([array], 'robots') for array in news['combined'])
    assert len(news['robots']) > 2

    # One subscriber takes the place of another, so that their number stays the same.
    (first,) = [s for s in rig.node.subscriptions if s.topic_name.endswith('/markers')]
    rig.node.destroy_subscription(first)
    late = rig.record(MarkerArray, 'wcl_coordinator/markers')
    rig.until(lambda: any(list_shown([array], 'complex') for array in late), 'a whole picture', 10)


def test_clicks_fail_a_robot_and_put_a_pallet_on_the_map(rig):
    robots = {'positions': {'a': [2.5, 3], 'b': [7.5, 3]}}
    scenario = write_scenario(rig.folder / 's.yaml', shapely.box(0, 0, 10, 6), robots=robots)
    maps = rig.record(OccupancyGrid, 'wcl_coordinator/view/map', LATCHED)
    site = rig.record(MarkerArray, 'wcl_simulator/view/site', LATCHED)
    contacts = rig.record(UInt32, 'wcl_simulator/contacts', LATCHED)
    mouse = rig.node.create_publisher(PointStamped, 'clicked_point', 5)
    rig.start('wcl_simulator', scenario=str(scenario))
    rig.coordinator(robots=['a', 'b'])
    rig.wait_state('settled')
    rig.until(lambda: maps and mouse.get_subscription_count(), 'the simulator to listen')

    def click(x, y, frame='map'):
        message = PointStamped()
        message.header.frame_id = frame
        message.point.x = x
        message.point.y = y
        mouse.publish(message)

    click(7.5, 3.0, frame='odom')
    rig.until(lambda: 'ignoring /clicked_point' in rig.log, 'the wrong frame to be refused')
    click(4.0, 3.0)
    rig.until(lambda: len(maps) == 2 and list_shown(site, 'things'), 'the pallet')
    newly_occupied = np.count_nonzero(np.subtract(maps[1].data, maps[0].data))
    assert newly_occupied * maps[1].info.resolution ** 2 == pytest.approx(1.2 * 0.8, rel=0.25)
    rig.wait_state('settled')
    robots = rig.record(MarkerArray, 'wcl_coordinator/view/robots', LATCHED)
    rig.until(lambda: list_shown(robots, 'arrowheads'), 'the robots')
    click(*read_points(robots, 'arrowheads')[3:].mean(axis=0))
    rig.wait_reason('b', 'its pose is stale')
    rig.wait_state('moving')
    rig.wait_state('settled')
    assert 'b has failed' in read_text(site, 'hint')
    assert contacts[-1].data == 0


def start_rviz(rig, *arguments, wait=60):
    """Run wcl_rviz in the namespace /b. Return it, and the file that the configuration goes to."""
    recorder = rig.folder / 'recorder'
    recorder.write_text(RECORDER)
    recorder.chmod(0o755)
    code = (
        f'import sys; from wcl_ros.ros import main, rviz; rviz.FLOOR_WAIT_S = {wait}; '
        f'sys.argv[1:1] = {[str(recorder), *arguments]}; sys.exit(main.rviz())'
    )
    return rig.start('wcl_rviz', '-r', '__ns:=/b', code=code), recorder.with_suffix('.rviz')


def read_manager(path):
    return yaml.safe_load(path.read_text())['Visualization Manager']


@pytest.mark.parametrize('map_is_late', [False, True])
def test_rviz_is_opened_on_the_whole_floor_in_its_frame(rig, map_is_late):
    rig.coordinator('-r', '__ns:=/b', robots=['a'])
    process, config = start_rviz(rig, wait=0 if map_is_late else 60)
    if map_is_late:
        rig.until(config.exists, 'RViz to open with no floor')
        config.unlink()
    rig.publish_map(make_map(80, 30, origin=(100, -20, np.pi / 2), frame='world'), topic='b/map')
    rig.until(config.exists, 'RViz to open')
    manager = read_manager(config)
    assert manager['Global Options']['Fixed Frame'] == 'world'
    view = manager['Views']['Current']
    half = np.array([WIDTH, HEIGHT]) / 2 / view['Scale']
    centre = np.array([view['X'], view['Y']])
    assert shapely.box(*(centre - half), *(centre + half)).contains(shapely.box(70, -20, 100, 60))
    assert 2 * half[1] < 1.5 * 80
    process.send_signal(signal.SIGINT)
    assert process.wait(30) == 0


@pytest.mark.parametrize('text', ['', 'Panels: []', 'Visualization Manager: {Views: 3}', '[1'])
def test_a_bad_configuration_is_named_at_once(rig, text):
    path = rig.folder / 'own.rviz'
    path.write_text(text)
    process, _ = start_rviz(rig, '-d', str(path), wait=600)
    assert process.wait(60) == 2
    assert rig.log.startswith(f'wcl_rviz: {path}: ')
    assert 'Traceback' not in rig.log
