"""What is drawn for RViz, and when, without ROS."""

from itertools import combinations

import numpy as np
import pytest
import shapely
import yaml
from helpers import ROOT, play, simulate
from scipy import linalg

from benchmarks.lloyd import Lattice
from wcl_ros.laws.spectral.laplacian import Weighting
from wcl_ros.laws.spectral.outset import make_laplacians
from wcl_ros.sim.hand import Hand, put_on_map
from wcl_ros.view import figures
from wcl_ros.view.layers import LAYERS
from wcl_ros.view.pace import Life, Pace
from wcl_ros.view.palette import INK, STATE_COLOURS, State
from wcl_ros.view.scene import Report, SceneTaker
from wcl_ros.view.shapes import Kind, Label, Level, Shape, count_bytes
from wcl_ros.view.stage import HEIGHT, LEGEND_HEIGHT, STATUS_HEIGHT, Stage
from wcl_ros.world.floor import Floor
from wcl_ros.world.grid import FREE, OCCUPIED, Grid
from wcl_ros.world.zones import Zoning

HALL = shapely.box(0, 0, 20, 6)
# These simulate full protanopia, deuteranopia and tritanopia in linear RGB (Machado et al., 2009).
VISIONS = {
    'normal': np.eye(3),
    'protan': [[0.152, 1.053, -0.205], [0.115, 0.786, 0.099], [-0.004, -0.048, 1.052]],
    'deutan': [[0.367, 0.861, -0.228], [0.280, 0.673, 0.047], [-0.012, 0.043, 0.969]],
    'tritan': [[1.256, -0.077, -0.179], [-0.078, 0.931, 0.148], [0.005, 0.691, 0.304]],
}
RGB_TO_XYZ = np.array([[0.412, 0.358, 0.180], [0.213, 0.715, 0.072], [0.019, 0.119, 0.950]])


def take_scene(simulation):
    controller = simulation.controller
    report = Report(controller.state, (), simulation.explain(), controller.rota.describe())
    return SceneTaker(controller).take(Zoning(), None, report)


def draw(layer, scene):
    return list(LAYERS[layer].draw(scene))


def play_until(simulation, time):
    for now in simulation.play(recorded=False):
        if now >= time:
            return


def make_dots(count, shift=0.0):
    return [Shape('dots', Kind.DOTS, np.full((count, 2), shift), Level.ROBOTS, INK)]


def to_lab(colour, vision):
    rgb = np.array(colour[:3])
    linear = np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92)
    x, y, z = np.cbrt(RGB_TO_XYZ @ np.clip(vision @ linear, 0, 1) / RGB_TO_XYZ.sum(axis=1))
    return np.array([116 * y - 16, 500 * (x - y), 200 * (y - z)])


@pytest.mark.parametrize('vision', VISIONS)
def test_the_colours_of_the_states_are_told_apart_by_the_colour_blind(vision):
    seen = [to_lab(STATE_COLOURS[state], VISIONS[vision]) for state in State]
    assert min(np.linalg.norm(a - b) for a, b in combinations(seen, 2)) > 25


@pytest.mark.parametrize('bounds', [(0, 0, 3, 2), (-400, 90, -20, 95), (7, -50, 9, 60)])
def test_a_floor_fills_the_stage_between_the_panels(bounds):
    floor = shapely.box(*bounds)
    between = Stage.around(floor).make_band(LEGEND_HEIGHT, HEIGHT - STATUS_HEIGHT)
    assert between.contains(floor)
    sides, room = (np.ptp(np.reshape(box.bounds, (2, 2)), axis=0) for box in (floor, between))
    assert (sides / room).max() > 0.9


def test_a_hatching_fills_its_area_and_no_hole():
    area = shapely.box(0, 0, 10, 10).difference(shapely.box(2, 2, 6, 6))
    lines = shapely.multilinestrings(figures.make_hatching(area, 0.7, 0.1))
    assert area.buffer(1e-9).contains(lines)
    assert lines.length == pytest.approx(area.area / 0.1, rel=0.01)


def test_each_robot_has_its_heading_its_state_its_name_and_its_reason(tmp_path):
    start = [(1, 1, 0.5), (1, 3, 2), (1, 5, -1)]
    simulation = simulate(tmp_path, HALL, start, events=[{'at': 1, 'fail': ['r1']}])
    play_until(simulation, 3)
    scene = take_scene(simulation)
    poses = simulation.robots.poses
    arrowheads = draw('robots', scene)[0]
    tips = arrowheads.points[:, 0] - arrowheads.points[:, 1:].mean(axis=1)
    assert np.arctan2(tips[:, 1], tips[:, 0]) == pytest.approx(poses[:, 2], abs=0.05)
    assert shapely.contains_xy(shapely.polygons(arrowheads.points), *poses[:, :2].T).all()
    states = [State.DRIVING, State.HELD_UP, State.DRIVING]
    assert arrowheads.colours.tolist() == [list(STATE_COLOURS[state]) for state in states]
    names = draw('names', scene)
    assert [label.text for label in names] == ['r0', 'r1', 'r2']
    assert np.array([label.place for label in names]) == pytest.approx(poses[:, :2], abs=0.6)
    (reason,) = draw('reasons', scene)
    assert (reason.number, reason.text) == (1, 'its pose is stale')


def test_a_route_is_drawn_from_its_robot_on(tmp_path):
    simulation = simulate(tmp_path, HALL, [(1, 3)])
    play_until(simulation, 6)
    lines, goals = draw('routes', take_scene(simulation))
    assert simulation.robots.poses[0, 0] > 3
    assert lines.points[0, 0] == pytest.approx(simulation.robots.poses[0, :2], abs=0.1)
    assert lines.points[-1, 1] == pytest.approx(goals.points[0])
    assert goals.points[0] == pytest.approx([10, 3], abs=0.2)


def test_every_layer_can_be_drawn_before_there_is_a_floor_or_a_pose(tmp_path):
    simulation = simulate(tmp_path, HALL, [(1, 3)])
    simulation.controller.floor = None
    scene = take_scene(simulation)
    parts = [part for layer in LAYERS for part in draw(layer, scene)]
    texts = [part.text for part in parts if isinstance(part, Label) and not part.outlives]
    assert texts == ['no_map']
    assert [part.name for part in parts if isinstance(part, Shape) and part.points.size] == [
        'panel'
    ]


def test_the_worst_point_is_as_far_from_the_robots_as_the_gap(tmp_path):
    floor = HALL.difference(shapely.box(9, 0, 9.2, 5))
    simulation = simulate(tmp_path, floor, [(1, 1), (8, 1)])
    simulation.record(last=False)
    coverage = simulation.recording.frames[0].coverage
    start = simulation.robots.poses[:, :2]
    assert coverage.gap == pytest.approx(Lattice(floor, 0.15, start).measure_gap(start), rel=0.04)
    assert coverage.worst_point == pytest.approx((19.85, 0.15), abs=0.05)


def test_the_mode_is_the_lowest_eigenvector():
    positions = np.array([[1, 1], [3, 4.5], [6, 2], [11, 4]])
    ((_, laplacian),) = make_laplacians(Floor(HALL), positions, 0.15)
    weighting = Weighting(power=6, shift=1, sharpness=2000)
    slope = laplacian.find_slope(positions, weighting)
    _, vectors = linalg.eigh(np.diag(slope.mass), laplacian.assemble(1).toarray())
    lowest = abs(vectors[:, -1]) / abs(vectors[:, -1]).max()
    assert laplacian.find_mode(slope).height == pytest.approx(lowest, abs=0.01)


def test_watching_the_mode_shows_the_hole_and_changes_no_trajectory(tmp_path):
    traces = []
    for wants_mode in (False, True):
        start = [(1, 1), (1, 3), (1, 5)]
        simulation = simulate(tmp_path, HALL, start, law='spectral', duration=5)
        simulation.controller.wants_mode = wants_mode
        traces.append(play(simulation))
        (wash,) = draw('mode', take_scene(simulation))
        assert bool(wash.points.size) == wants_mode
    assert np.array_equal(*traces)
    assert wash.points[wash.colours[:, 3].argmax()].mean(axis=0)[0] > 15


def test_a_changing_drawing_keeps_to_its_rate_and_never_expires_meanwhile():
    pace = Pace(Life.LIVE, most_rate=10_000)
    sent = 0
    expiry = np.inf
    for now in np.arange(0, 100, 0.2):
        assert now < expiry
        drawing = make_dots(1000, shift=now)
        if pace.is_open(now) and pace.is_due(drawing, now):
            expiry = now + pace.note_sent(drawing, now, robots=1000)
            sent += count_bytes(drawing)
    assert 0.9e6 < sent < 1.03e6


def test_noise_is_no_change_and_a_still_drawing_is_sent_once():
    pace = Pace(Life.LATCHED, most_rate=10_000)
    assert pace.note_sent(make_dots(5), 0, robots=3) == 0
    assert not pace.is_due(make_dots(5, shift=0.02), 1e6)
    assert pace.is_due(make_dots(5, shift=0.2), 1)
    assert pace.is_due(make_dots(6), 1)


def test_rviz_has_a_display_for_each_layer():
    config = yaml.safe_load((ROOT / 'config/wcl.rviz').read_text())
    displays = config['Visualization Manager']['Displays']
    latched = {
        display['Topic']['Value']
        for display in displays
        if display['Topic']['Durability Policy'] == 'Transient Local'
    }
    layers = {f'wcl_coordinator/view/{name}' for name in [*LAYERS, 'map']}
    assert latched == {*layers, 'wcl_simulator/view/site'}
    manual = (ROOT / 'docs/rviz.md').read_text()
    assert [d['Name'] for d in displays if f'| {d["Name"]} |' not in manual] == []


def test_a_click_fails_a_robot_or_puts_down_a_pallet_and_a_second_undoes_it(tmp_path):
    robots = simulate(tmp_path, HALL, [(1, 1), (5, 3)]).robots
    hand = Hand(robots, reach=0.3)
    for expected in (False, True):
        hand.click(np.array([5.1, 3.2]))
        hand.click(np.array([12, 3]))
        robots.advance(0.1)
        assert robots.active.tolist() == [True, expected]
        assert robots.site.floor.contains(np.array([[12.5, 3.3]])).tolist() == [expected]
        assert bool(hand.mapped_pallets) != expected


@pytest.mark.parametrize(
    ('place', 'cause'), [((5.8, 3), 'r0 is too near'), ((30, 3), 'not free floor')]
)
def test_a_pallet_is_refused_with_the_cause(tmp_path, place, cause):
    hand = Hand(simulate(tmp_path, HALL, [(5, 3)]).robots, reach=0.3)
    hand.click(np.array(place))
    assert cause in hand.answer
    assert hand.pallets == []


def test_no_pallet_is_put_before_a_robot_that_drives(tmp_path):
    simulation = simulate(tmp_path, HALL, [(1, 3)])
    play_until(simulation, 4)
    hand = Hand(simulation.robots, reach=0.3)
    hand.click(simulation.robots.poses[0, :2] + [1.5, 0])
    assert 'r0 is too near' in hand.answer


def test_robots_with_scanners_must_find_a_pallet_themselves(tmp_path):
    robots = simulate(tmp_path, HALL, [(1, 1)], simulator={'lidar_range': 8}).robots
    hand = Hand(robots, reach=0.3)
    hand.click(np.array([12, 3]))
    assert (len(hand.pallets), hand.mapped_pallets) == (1, [])


@pytest.mark.parametrize('yaw', [0, 0.6])
def test_a_pallet_on_the_map_takes_the_cells_that_it_touches(tmp_path, yaw):
    hand = Hand(simulate(tmp_path, HALL, [(18, 1)]).robots, reach=0.3)
    hand.click(np.array([4.03, 3.51]))
    grid = put_on_map(Grid(np.full((80, 90), FREE, np.int8), 0.1, (1, -1, yaw)), hand.pallets)
    taken = grid.outline(grid.cells == OCCUPIED)
    assert taken.contains(hand.pallets[0].area)
    assert hand.pallets[0].area.buffer(0.25).contains(taken)
