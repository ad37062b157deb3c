"""What is drawn for RViz, and when, without ROS."""

from itertools import combinations

import numpy as np
import pytest
import shapely
import yaml
from helpers import ROOT, play, simulate
from scipy import linalg

from wcl_ros.coverage.survey import Surveyor, summarize
from wcl_ros.holes import HoleReport
from wcl_ros.laws.spectral.laplacian import Weighting
from wcl_ros.laws.spectral.law import Spectral
from wcl_ros.laws.spectral.outset import make_laplacians
from wcl_ros.planning.background import Survey
from wcl_ros.sim.hand import Hand, put_on_map
from wcl_ros.view import figures
from wcl_ros.view.layers import LAYERS
from wcl_ros.view.pace import Pace, Sending
from wcl_ros.view.palette import INK, STATE_COLOURS, State
from wcl_ros.view.report import Report, summarize_reasons
from wcl_ros.view.scene import SceneTaker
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


def take_scene(simulation, survey=None, taker=None, zoning=None):
    controller = simulation.controller
    report = Report(controller.state, (), simulation.explain(), controller.rota.describe())
    return (taker or SceneTaker(controller)).take(zoning or Zoning(), survey, report)


def make_survey(free, positions, floor_number=1):
    positions = np.array(positions, float)
    coverage = summarize(Surveyor(Floor(free), 0.15).measure(positions))
    return Survey(coverage, HoleReport(), positions, floor_number, 0.0)


def find_cross(scene):
    (cross,) = draw('worst_point', scene)
    return cross.points.reshape(-1, 2).mean(axis=0)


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


def test_reasons_that_would_overlap_are_summed_up_in_one_label(tmp_path):
    events = [{'at': 0.2, 'fail': ['r0', 'r1', 'r2', 'r3']}]
    simulation = simulate(tmp_path, HALL, [(5, 2), (18, 3), (5.6, 2), (6.2, 2)], events=events)
    play_until(simulation, 2)
    labels = draw('reasons', take_scene(simulation))
    texts = [label.text.replace('\n', ' ') for label in labels]
    assert texts == ['r0 and 2 more: its pose is stale', 'its pose is stale']


def test_a_reason_goes_above_its_robot_where_it_would_cover_the_legend(tmp_path):
    events = [{'at': 0.2, 'fail': ['r0', 'r1']}]
    simulation = simulate(tmp_path, shapely.box(0, 0, 40, 40), [(5, 0.2), (20, 20)], events=events)
    play_until(simulation, 2)
    at_the_edge, in_the_middle = draw('reasons', take_scene(simulation))
    assert at_the_edge.place[1] > 0.2
    assert in_the_middle.place[1] < 20


def test_a_summary_of_many_kinds_of_reason_counts_those_that_it_leaves_out():
    reasons = {f'r{i}': f'cause {i}' for i in range(7)}
    assert summarize_reasons(reasons)[3:] == ['r3: cause 3', 'r4 and 2 more: other reasons']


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


def test_the_worst_point_follows_walls_and_robots_but_not_noise(tmp_path):
    simulation = simulate(tmp_path, HALL, [(10, 3)])
    taker = SceneTaker(simulation.controller)
    left_wall = HALL.difference(shapely.box(3, 0, 3.2, 5))
    right_wall = HALL.difference(shapely.box(16.8, 0, 17, 5))
    for survey, place in [
        (make_survey(left_wall, [(10, 3)]), (0.15, 0.15)),
        (make_survey(right_wall, [(10, 3)], floor_number=2), (19.85, 0.15)),
        (make_survey(HALL, [(9.99, 2.99)], floor_number=3), (19.85, 5.85)),
        (make_survey(HALL, [(10.01, 3.01)], floor_number=3), (19.85, 5.85)),
        (make_survey(HALL, [(11, 4)], floor_number=3), (0.15, 0.15)),
    ]:
        assert find_cross(take_scene(simulation, survey, taker)) == pytest.approx(place, abs=0.05)


def test_when_the_map_is_lost_the_status_stays_in_view_and_gives_no_gap(tmp_path):
    floor = shapely.box(100, 50, 120, 56)
    simulation = simulate(tmp_path, floor, [(101, 51)])
    taker = SceneTaker(simulation.controller)
    survey = make_survey(floor, [(101, 51)])
    *_, before = draw('status', take_scene(simulation, survey, taker))
    simulation.controller.floor = None
    *_, after = draw('status', take_scene(simulation, survey, taker))
    assert (before.text, after.text) == ('no_poses; gap 19.46 m', 'no_map')
    assert after.place == pytest.approx(before.place)


def test_a_zone_is_hatched_only_as_far_as_the_stage(tmp_path):
    zoning = Zoning(no_parking=[shapely.box(15, -200, 300, 200)])
    scene = take_scene(simulate(tmp_path, HALL, [(1, 1)]), zoning=zoning)
    (hatching,) = [shape for shape in draw('zones', scene) if shape.points.size]
    assert hatching.name == 'no_parking'
    assert abs(hatching.points).max() < 25


def test_a_robot_on_an_errand_is_grey_until_it_is_told_to_stop(tmp_path):
    events = [{'at': 2, 'send': {'r0': [19, 5]}}]
    simulation = simulate(tmp_path, HALL, [(1, 1), (1, 4)], {'command': 'goal'}, events=events)
    play_until(simulation, 5)
    assert take_scene(simulation).states[0] is State.OTHER_WORK
    simulation.controller.goals.stops_others = True
    assert take_scene(simulation).states[0] is State.HELD_UP


def test_a_robot_that_charges_or_has_left_says_so(tmp_path):
    batteries = {'battery_life': 3600, 'start_charge': 0.1}
    start = [(1, 1), (9, 3), (15, 3)]
    simulation = simulate(tmp_path, HALL, start, simulator=batteries, chargers=[[1, 1, 3.14]])
    simulation.controller.estimator.retired = {'r2'}
    play_until(simulation, 5)
    scene = take_scene(simulation)
    assert [scene.states[0], scene.states[2]] == [State.CHARGING, State.OTHER_WORK]
    reasons = {label.number: label.text for label in draw('reasons', scene)}
    assert [reasons[0], reasons[2]] == ['it is charging', 'it has left the fleet']


def test_a_failure_to_find_the_mode_does_not_stop_the_fleet(tmp_path, monkeypatch):
    monkeypatch.setattr(Spectral, 'find_mode', lambda _law: 1 / 0)
    simulation = simulate(tmp_path, HALL, [(1, 1), (1, 3)], law='spectral')
    simulation.controller.wants_mode = True
    play_until(simulation, 5)
    assert simulation.travel.min() > 0.5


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
    pace = Pace(Sending.LIVE, bytes_per_s=10_000)
    sent = 0
    expiry = np.inf
    for now in np.arange(0, 100, 0.2):
        assert now < expiry
        drawing = make_dots(1000, shift=now)
        if pace.is_open(now) and pace.is_due(drawing, now):
            expiry = now + pace.note_sent(drawing, now, robot_count=1000)
            sent += count_bytes(drawing)
    assert 0.9e6 < sent < 1.03e6


def test_noise_is_no_change_and_a_still_drawing_is_sent_once():
    pace = Pace(Sending.LATCHED, bytes_per_s=10_000)
    assert pace.note_sent(make_dots(5), 0, robot_count=3) == 0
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


def test_a_click_does_not_mend_a_flat_battery(tmp_path):
    robots = simulate(tmp_path, HALL, [(5, 3)], simulator={'battery_life': 3600}).robots
    robots.batteries.charge[:] = 0
    robots.advance(0.1)
    hand = Hand(robots, reach=0.3)
    hand.click(np.array([5, 3]))
    assert (hand.answer, robots.active[0]) == ('r0 has a flat battery', False)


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
