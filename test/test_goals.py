"""Robots that take goals, with simulated navigators."""

import numpy as np
import pytest
import shapely
from helpers import lattice, play, simulate

from benchmarks.lloyd import Lattice
from wcl_ros.driving import goals
from wcl_ros.driving.navigation import GoalState, Navigation
from wcl_ros.driving.release import Way, release
from wcl_ros.settings import Settings
from wcl_ros.world.floor import Floor

HALL = shapely.box(0, 0, 12, 4)
GOAL = {'command': 'goal', 'drive': 'differential'}
PAIR = [(1, 1), (1, 3)]


def record_goals(simulation, lose=0):
    """Return a list that fills with the time, robot and place of each goal. The first are lost."""
    sent, send = [], simulation.navigators.send

    def note(name, place):
        sent.append((simulation.robots.time, name, place))
        if len(sent) > lose:
            send(name, place)

    simulation.navigators.send = note
    return sent


def list_reasons(simulation, seconds):
    reasons = set()
    for now in simulation.play():
        reasons |= {f'{name}: {reason}' for name, reason in simulation.explain().items()}
        if now > seconds:
            break
    return '; '.join(reasons)


def get_xs(simulation):
    return np.sort(simulation.robots.poses[:, 0])


def test_each_goal_is_sent_once_and_the_fleet_settles_within_the_tolerance(tmp_path):
    simulation = simulate(tmp_path, HALL, [(2, 2), (6, 2)], GOAL)
    sent = record_goals(simulation)
    play(simulation, rest=10)
    assert simulation.controller.state == 'settled'
    assert sorted(name for _, name, _ in sent) == ['r0', 'r1']
    assert get_xs(simulation) == pytest.approx([3, 9], abs=0.4)


def test_a_lost_goal_is_sent_again(tmp_path):
    simulation = simulate(tmp_path, HALL, [(1, 2)], GOAL)
    record_goals(simulation, lose=2)
    assert 'lost or rejected: trying again' in list_reasons(simulation, 30)
    assert get_xs(simulation) == pytest.approx([6], abs=0.4)
    assert simulation.explain() == {}


def test_the_others_cover_for_a_robot_that_rejects_goals_until_it_takes_them(tmp_path):
    events = [
        {'at': 0, 'faults': {'r0': {'navigator_inactive': True}}},
        {'at': 40, 'recover': 'r0'},
    ]
    simulation = simulate(tmp_path, HALL, PAIR, GOAL, events=events)
    for now in simulation.play():
        if now == 39:
            assert 'the others cover for it' in simulation.explain()['r0']
            assert get_xs(simulation) == pytest.approx([1, 6], abs=0.7)
        if now == 70:
            break
    assert get_xs(simulation) == pytest.approx([3, 9], abs=0.5)


def test_a_goal_that_is_always_aborted_is_moved(tmp_path):
    unmapped = [{'polygon': [[5.5, 1.5], [6.5, 1.5], [6.5, 2.5], [5.5, 2.5]]}]
    simulation = simulate(tmp_path, HALL, [(1, 2)], GOAL, unmapped=unmapped)
    sent = record_goals(simulation)
    assert 'aborted its goal: it is moved' in list_reasons(simulation, 40)
    assert sent[0][2] == sent[1][2] == sent[2][2] != sent[3][2]
    assert (simulation.controller.state, simulation.explain()) == ('settled', {})
    assert get_xs(simulation) == pytest.approx([6], abs=1.3)


def test_a_robot_that_is_sent_away_is_left_alone_covered_for_and_rejoins(tmp_path):
    events = [{'at': 3, 'send': {'r1': [0.5, 3.5]}}]
    simulation = simulate(tmp_path, HALL, [(1, 1), (11, 3)], GOAL, events=events, rejoin_time=10)
    sent = record_goals(simulation)
    for now in simulation.play():
        if now == 30:
            assert 'sent it away' in simulation.explain()['r1']
            assert simulation.robots.poses[:, 0] == pytest.approx([6, 0.5], abs=0.7)
        if now == 60:
            break
    assert not [time for time, name, _ in sent if name == 'r1' and 3.1 < time < 33]
    assert get_xs(simulation) == pytest.approx([3, 9], abs=0.5)


def test_a_fault_cancels_the_goal(tmp_path):
    events = [{'at': 4, 'faults': {'r0': {'deviation': 5}}}, {'at': 10, 'recover': 'r0'}]
    x = play(simulate(tmp_path, HALL, [(1, 2)], GOAL, events=events))[:, 0, 0]
    assert 1.5 < x[50] == x[100] < 3
    assert x[-1] == pytest.approx(6, abs=0.4)


def test_a_mixed_fleet(tmp_path):
    robots = {'overrides': {'r0': GOAL, 'r2': GOAL}}
    simulation = simulate(tmp_path, HALL, lattice(2) + 1, robots)
    sent = record_goals(simulation)
    last = play(simulation)[-1]
    assert {name for _, name, _ in sent} == {'r0', 'r2'}
    assert (simulation.controller.state, simulation.robots.contacts) == ('settled', 0)
    assert Lattice(HALL, 0.15, last).measure_gap(last) < 2.8


@pytest.mark.parametrize('in_order', [False, True])
def test_robots_are_released_so_that_they_do_not_meet_in_a_door(tmp_path, monkeypatch, in_order):
    if not in_order:
        monkeypatch.setattr(goals, 'release', lambda waiting, driving: list(waiting))
    wall = shapely.box(4, 0, 4.3, 6).difference(shapely.box(0, 2.7, 9, 3.3))
    start = np.array([3.9, 3]) - 2.5 * np.array(
        [(np.cos(a), np.sin(a)) for a in np.linspace(-1, 1, 6)]
    )
    simulation = simulate(
        tmp_path, shapely.box(0, 0, 20, 6).difference(wall), start, GOAL, duration=30
    )
    trace = play(simulation)
    in_the_door = (np.linalg.norm(trace - (4, 3), axis=2) < 0.65).sum(axis=1)
    assert (in_the_door.max() <= 2 and (trace[-1, :, 0] > 4.3).sum() >= 4) == in_order


def make_way(start, end):
    wall = shapely.box(8, 0, 8.3, 4).difference(shapely.box(0, 1.7, 9, 2.3))
    return Way.of(np.array([start, end], float), Floor(HALL.difference(wall)), 0.15, 0.5)


def test_a_robot_whose_goal_is_in_a_door_lets_the_others_through_first():
    parks, passes = make_way((6, 2), (8.1, 2)), make_way((1, 2), (11, 2))
    assert release({0: parks, 1: passes}, []) == [1]
    assert release({0: parks}, [passes]) == []
    assert release({0: parks}, [passes.trim((9.5, 2))]) == [0]


def test_nobody_sets_off_for_a_door_in_which_a_robot_waits_to_come_out():
    enters, leaves = make_way((4, 2), (11, 2)), make_way((8.1, 2), (6, 2.6))
    assert release({0: enters, 1: leaves}, [make_way((9, 2), (7, 2))]) == []
    assert release({0: enters, 1: leaves}, []) == [1]


OURS, THEIRS, OLD = b'a' * 16, b'b' * 16, b'c' * 16


def test_only_our_own_goals_are_cancelled_even_one_that_shows_late():
    navigation = Navigation(Settings())
    navigation.hear(0, [(OLD, GoalState.SUCCEEDED)])
    assert navigation.may_send(0)
    navigation.send(1, (5, 5))
    navigation.drop()
    assert navigation.list_cancels(1) == []
    navigation.hear(2, [(OLD, GoalState.SUCCEEDED), (OURS, GoalState.EXECUTING)])
    assert navigation.list_cancels(2) == [OURS]
    navigation.hear(4, [(OURS, GoalState.ABORTED), (THEIRS, GoalState.EXECUTING)])
    navigation.watch(60, (0, 0))
    assert navigation.list_cancels(60) == []
    assert not navigation.may_send(61)


@pytest.mark.parametrize(
    ('state', 'seconds', 'trouble'),
    [(GoalState.SUCCEEDED, 1, 'stopped short'), (GoalState.EXECUTING, 50, 'makes no way')],
)
def test_a_goal_that_gets_the_robot_nowhere_has_failed(state, seconds, trouble):
    navigation = Navigation(Settings())
    navigation.watch(0, (0, 0))
    navigation.send(0, (5, 5))
    navigation.hear(0.1, [(OURS, state)])
    navigation.watch(seconds, (0, 0))
    assert trouble in navigation.trouble


def test_a_robot_that_moves_with_no_goal_of_ours_is_in_other_hands():
    navigation = Navigation(Settings())
    for now in range(10):
        navigation.watch(now, (0.3 * now, 0))
    assert not navigation.may_send(10)
    assert navigation.may_send(15)
