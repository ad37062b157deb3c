"""Poses that are wrong on their face, and robots that do not stop by themselves, over real DDS."""

import math
import signal
import subprocess
import sys
import time
from collections import deque

import numpy as np
import pytest

pytest.importorskip('rclpy', reason='ROS 2 is not installed')

from geometry_msgs.msg import Twist, TwistStamped
from helpers import ROOT, environment
from nav_msgs.msg import Odometry
from played import AMCL, WheeledRobot
from rig import make_map
from std_srvs.srv import Trigger

from wcl_ros.sensing.odometry import STALE_AGE


def tamper(robot, change):
    """Pass a robot's poses through a function, and publish what it returns. Return the undo."""
    publish = robot.publisher.publish
    robot.publisher.publish = lambda message: (sent := change(message)) and publish(sent)
    return lambda: setattr(robot.publisher, 'publish', publish)


def test_zero_tilted_and_late_poses_stop_their_robot_until_they_end(rig):
    def zero(message):
        message.pose.orientation.z = 0.0
        message.pose.orientation.w = 0.0
        return message

    def tilt(message):
        message.pose.orientation.x = 1.0
        return message

    def delay(message, queue=deque()):  # noqa: B006
        queue.append(message)
        return queue.popleft() if len(queue) > 30 else None

    _, a, b = rig.driving_pair(grace_time=60, command_frame='world')
    a.skew = 3600
    for change, reason in ((zero, 'all zeros'), (tilt, 'tilted by 90'), (delay, 'arrive late')):
        undo = tamper(a, change)
        rig.wait_reason('a', reason)
        a.wait_zeros()
        b.wait_driven()
        undo()
        a.wait_driven()


def test_a_robot_that_does_not_move_is_named_and_a_reset_brings_it_back(rig):
    _, a, _ = rig.driving_pair(command_frame='world')
    a.pinned = True
    rig.wait_reason('fleet', 'a: it does not move as told')
    a.wait_zeros(20)
    a.pinned = False
    rig.call(Trigger, 'reset')
    mark = len(a.commands)
    rig.until(lambda: len(a.commands) > mark + 30, 'three seconds of commands')
    assert a.is_driven()


def test_two_publishers_of_odometry_are_named(rig):
    rig.publish_map()
    WheeledRobot(rig, 'a', (1, 2, 0), True)
    rig.node.create_publisher(Odometry, 'a/odom', 10)
    rig.coordinator(robots=['a'], **AMCL)
    rig.wait_reason('a', '/a/odom has 2 publishers')


def test_amcl_that_is_lost_or_dead_stops_its_robot(rig):
    rig.publish_map(make_map(60, 4))
    a = WheeledRobot(rig, 'a', (1, 2, 0), True)
    rig.coordinator(robots=['a'], **AMCL)
    rig.until(lambda: a.pose[0] > 2, "a to drive on AMCL's first covariance")
    a.variance = 4.0
    rig.wait_reason('a', 'covariance')
    a.wait_zeros()
    a.variance = 0.02
    a.fixed = None
    a.wait_driven()
    died_at = a.pose[0]
    a.fixes = None
    rig.wait_reason('a', 'with no pose on /a/amcl_pose')
    a.wait_zeros()
    assert a.pose[0] - died_at < 1.3


@pytest.mark.parametrize('service', [False, True], ids=['by turning', 'by asking'])
def test_an_old_latched_fix_is_renewed_before_the_robot_drives(rig, service):
    rig.publish_map()
    a = WheeledRobot(rig, 'a', (1, 1, 0), True)
    rig.until(lambda: a.fixed is not None, 'the first fix')
    a.pose = np.array([1.2, 1.2, 0.1])
    old = a.fixed
    time.sleep(STALE_AGE)  # A coordinator that started sooner would rightly take the fix for fresh.
    if service:
        a.offer_updates()
    rig.coordinator(robots=['a'], start_enabled=not service, **AMCL)
    rig.until(lambda: a.fixed is not old and a.fixed is not None, 'a new fix')
    assert a.fixed[:2].tolist() == [1.2, 1.2]
    rig.until(lambda: rig.lines[-1:] in (['moving'], ['disabled; call ~/enable to drive']), 'calm')


@pytest.mark.parametrize('kind', [Twist, TwistStamped])
def test_the_watchdog_stops_a_turtlebot_whose_coordinator_is_killed(rig, kind):
    rig.publish_map(make_map(60, 4))
    guarded = rig.robot('a', (1, 1), command=kind)
    bare = rig.robot('b', (1, 3), command=kind)
    # turtlebot3_node keeps its last command.
    guarded.timeout = math.inf
    bare.timeout = math.inf
    command = [sys.executable, ROOT / 'wcl_ros/ros/watchdog.py', '--ros-args', '-r', '__ns:=/a']
    watchdog = subprocess.Popen(command, env=environment(rig.domain))
    rig.processes.append(watchdog)
    process = rig.coordinator(robots=['a', 'b'], enable_stamped_cmd_vel=kind is TwistStamped)
    rig.until(lambda: min(guarded.pose[0], bare.pose[0]) > 2, 'both to drive')
    process.kill()
    rig.until(lambda: not guarded.is_driven(), 'the zeros of the watchdog')
    assert bare.is_driven()
    rig.until(lambda: not np.any(guarded.commands[-10:]), 'a row of zeros')
    guarded.commands.append(bare.commands[-1])  # as from a publisher that the watchdog has missed
    rig.until(lambda: not guarded.is_driven(), 'more zeros')
    watchdog.send_signal(signal.SIGINT)
    assert watchdog.wait(30) == 0
