"""The rate of commands, and the time from pose to command, with both nodes as processes.

The nodes are the product's own, with a stopwatch added. The time runs from the simulator's stamp on
a pose to its receipt of the first command made from that pose. The simulator's rate is a little off
the coordinator's, so that every phase between the two occurs.
"""

import argparse
import multiprocessing
import os
import random
import re
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from rclpy.node import Node
from rclpy.subscription import Subscription

from benchmarks.floors import write_scenario
from benchmarks.table import print_header, print_row
from wcl_ros.arrays import Array
from wcl_ros.program import StopSignal
from wcl_ros.ros.coordinator import Coordinator
from wcl_ros.ros.messages import read_stamp
from wcl_ros.ros.simulator import Simulator
from wcl_ros.ros.spin import run_node

SAMPLED = 20  # One robot in so many is timed. A fleet-wide topic counts as that of robot 0.
TIMED_TOPIC = re.compile(r'/(robot_(?P<robot>\d+)|fleet)/(poses?|cmd_vel)')
# Each has a number of robots, whether they share fleet-wide topics, and whether they have scanners.
FLEETS = [(50, False, True), (300, False, False), (1000, True, False)]

Row = tuple[float, ...]


class Stopwatch(Node):
    """A node that logs a row for some of the messages that it hears, before it acts on them."""

    def __init__(self, given: dict[str, Any], rows: list[Row]) -> None:
        self.rows = rows
        super().__init__(given)

    def create_subscription(
        self, kind: type, topic: str, callback: Callable[[Any], None], *qos: Any, **options: Any
    ) -> Subscription:
        """Subscribe as usual, with a log in front if the topic is that of some timed robots."""
        match = TIMED_TOPIC.fullmatch(self.resolve_topic_name(topic))
        robot = int(match['robot'] or 0) if match else None
        if robot is None or robot % SAMPLED:
            return super().create_subscription(kind, topic, callback, *qos, **options)

        def log_and_hear(message: Any) -> None:
            self.rows.append((robot, read_stamp(message), time.time(), read_speed(message)))
            callback(message)

        return super().create_subscription(kind, topic, log_and_hear, *qos, **options)


class TimedCoordinator(Stopwatch, Coordinator):
    """Logs the poses."""


class TimedSimulator(Stopwatch, Simulator):
    """Logs the commands."""


def read_speed(message: Any) -> float:
    """Return the highest forward speed that a message commands. That of a pose is 0."""
    twists = getattr(message, 'twist', [])
    twists = twists[::SAMPLED] if isinstance(twists, list) else [twists]
    return max((abs(twist.linear.x) for twist in twists), default=0.0)


def run_timed(node_type: type[Stopwatch], program: str, arguments: list[str], log: Path) -> None:
    """Run a node until SIGTERM. Then save each message's robot, stamp, arrival and speed."""
    rows: list[Row] = []
    sys.argv = arguments
    run_node(partial(node_type, rows=rows), program, StopSignal())
    np.save(log, rows)


def write_site(count: int, scans: bool, path: Path) -> Path:
    """Write a fleet's scenario. With scanners it has a longer drive, among pallets and people."""
    side = 2 * count**0.5
    robots = {'count': count, 'start': 'holes'}
    site: dict[str, Any] = {}
    if scans:
        robots['start'] = 'parked'
        side = 2 * side
        spots = np.linspace(0.3, 0.7, 3) * side
        pallet = np.array([[0, 0], [1.2, 0], [1.2, 0.8], [0, 0.8]])
        site = {
            'simulator': {'lidar_range': 8},
            'unmapped': [
                {'polygon': (pallet + corner).tolist()} for corner in product(spots, spots)
            ],
            'people': [{'path': [[side / 4, y - 1], [0.75 * side, y - 1]]} for y in spots.tolist()],
        }
    return write_scenario(path, shapely.box(0, 0, side, side), robots=robots, rate=10.2, **site)


def make_arguments(parameters: list[str]) -> list[str]:
    """Return the command line of a node with these parameters."""
    arguments = ['', '--ros-args', '--log-level', 'error']
    for parameter in parameters:
        arguments += ['-p', parameter]
    return arguments


def run_nodes(
    law: str, count: int, fleet_topics: bool, scans: bool, seconds: float, folder: Path
) -> tuple[Array, Array]:
    """Run both nodes for a time, and return the logs of the poses and of the commands."""
    names = ','.join(f'robot_{robot}' for robot in range(count))
    shared = [f'fleet_topics:={fleet_topics}', 'enable_stamped_cmd_vel:=true']
    coordinator = [*shared, f'robots:=[{names}]', 'base_frame:={robot}/base_link', f'law:={law}']
    if scans:
        coordinator.append('scan_topic:={robot}/scan')
    scenario = write_site(count, scans, folder / 's.yaml')
    simulator = [*shared, f'scenario:={scenario}']

    pose_log = folder / 'poses.npy'
    command_log = folder / 'commands.npy'
    spawn = multiprocessing.get_context('spawn').Process
    nodes = [
        spawn(
            target=run_timed,
            args=(TimedCoordinator, 'wcl_coordinator', make_arguments(coordinator), pose_log),
        ),
        spawn(
            target=run_timed,
            args=(TimedSimulator, 'wcl_simulator', make_arguments(simulator), command_log),
        ),
    ]
    for node in nodes:
        node.start()
    time.sleep(seconds)
    for node in reversed(nodes):
        node.terminate()
        node.join()
    return np.load(pose_log), np.load(command_log)


@contextmanager
def open_rviz() -> Iterator[None]:
    """Have RViz show the default view, as a launch file would."""
    command = [sys.executable, '-m', 'wcl_ros.ros.main', 'wcl_rviz']
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as rviz:
        try:
            yield
            if rviz.poll() is not None:
                sys.exit('RViz has ended: is it installed, and is there a display?')
        finally:
            rviz.terminate()


def measure(
    law: str, count: int, fleet_topics: bool, scans: bool, seconds: float, folder: Path
) -> None:
    """Print a row of the table, for the time in which robots move."""
    poses, commands = run_nodes(law, count, fleet_topics, scans, seconds, folder)
    located_robot, measured_at, heard_at, _ = poses.T
    commanded_robot, sent_at, arrived_at, speed = commands.T
    moving_at = sent_at[speed > 0]
    in_motion = (sent_at >= moving_at.min()) & (sent_at <= moving_at.max())
    delays = []
    intervals = []
    for robot in np.unique(commanded_robot):
        own_poses = located_robot == robot
        own_commands = in_motion & (commanded_robot == robot)
        # The coordinator hears nothing during a tick, so a command is of the last pose before it.
        last_pose = np.searchsorted(heard_at[own_poses], sent_at[own_commands]) - 1
        pose_at = measured_at[own_poses][last_pose]
        is_first_from_pose = np.r_[True, np.diff(pose_at) > 0]
        delays += list((arrived_at[own_commands] - pose_at)[is_first_from_pose])
        intervals += list(np.diff(arrived_at[own_commands]))
    median_delay, long_delay = np.percentile(delays, [50, 99])
    print_row(
        law,
        f'{count:,}',
        ('fleet-wide' if fleet_topics else 'their own') + (', with scans' if scans else ''),
        f'{np.ptp(moving_at):.0f}',
        f'{1 / np.mean(intervals):.2f}',
        f'{1e3 * np.percentile(intervals, 99):.0f}',
        f'{1e3 * median_delay:.0f}',
        f'{1e3 * long_delay:.0f}',
    )


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--seconds', type=float, default=45)
    parser.add_argument('--laws', nargs='+', default=['spectral', 'repair'])
    parser.add_argument('--robots', type=int, nargs='+', help='only the fleets of these sizes')
    parser.add_argument('--rviz', action='store_true', help='keep RViz open on the fleet')
    arguments = parser.parse_args()
    os.environ.update(
        ROS_AUTOMATIC_DISCOVERY_RANGE='LOCALHOST', ROS_DOMAIN_ID=str(random.randint(30, 100))
    )
    print_header(
        *('Law', 'Robots', 'Topics', 'Seconds in motion', 'Rate (Hz)', 'Interval, 99% (ms)'),
        *('Pose to command, 50% (ms)', 'Pose to command, 99% (ms)'),
    )
    fleets = [fleet for fleet in FLEETS if not arguments.robots or fleet[0] in arguments.robots]
    for law, (count, fleet_topics, scans) in product(arguments.laws, fleets):
        with (
            tempfile.TemporaryDirectory() as folder,
            open_rviz() if arguments.rviz else nullcontext(),
        ):
            measure(law, count, fleet_topics, scans, arguments.seconds, Path(folder))


if __name__ == '__main__':
    main()
