"""The bytes that the markers take, with both nodes as processes."""

import argparse
import json
import os
import random
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import rclpy
import shapely
import yaml
from rclpy.node import Node
from std_msgs.msg import String
from visualization_msgs.msg import MarkerArray

from benchmarks.floors import write_scenario
from benchmarks.table import print_header, print_row
from wcl_ros.program import find_config
from wcl_ros.ros.messages import LATCHED
from wcl_ros.ros.options import list_simulation_parameters
from wcl_ros.sim.scenario import load_scenario

FIRST_PICTURE_TIME = 3  # The count begins this many seconds after the state has been reached.
FEW_NOISY_ROBOTS = {
    'robots': {'count': 3, 'start': 'scattered'},
    'simulator': {'pose_noise': 0.02, 'yaw_noise': 0.02},
}


def list_topics(only_default: bool) -> set[str]:
    """Return the marker topics of RViz's configuration: all, or those that are switched on."""
    config = yaml.safe_load((find_config() / 'wcl.rviz').read_text())
    return {
        display['Topic']['Value']
        for display in config['Visualization Manager']['Displays']
        if display['Class'].endswith('MarkerArray') and (display['Enabled'] or not only_default)
    }


@contextmanager
def run_nodes(path: Path, count: int, law: str, speed: float) -> Iterator[None]:
    """Run the simulator and the coordinator on a scenario."""
    scenario = load_scenario(path, count, law=law)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        for program, parameters in list_simulation_parameters(scenario, count, speed).items():
            file = folder / f'{program}.yaml'
            file.write_text(json.dumps({'/**': {'ros__parameters': parameters}}))
            command = [sys.executable, '-m', 'wcl_ros.ros.main', program, '--ros-args']
            command += ['--log-level', 'error', '--params-file', str(file)]
            stack.callback(stack.enter_context(subprocess.Popen(command)).terminate)
        yield


def spin_until(node: Node, is_done: Callable[[], bool]) -> None:
    """Take in messages until a condition holds."""
    while not is_done():
        rclpy.spin_once(node, timeout_sec=0.05)


def measure(topics: set[str], state: str, seconds: float) -> tuple[float, float]:
    """Return the bytes a second on some topics from a state on, and the seconds that it lasted.

    The count ends when the fleet leaves the state, or after `seconds`.
    """
    node = rclpy.create_node('counter')
    states = ['']
    sizes: list[int] = []
    node.create_subscription(
        String, 'wcl_coordinator/state', lambda message: states.append(message.data), LATCHED
    )
    for topic in topics:
        node.create_subscription(
            MarkerArray, topic, lambda raw: sizes.append(len(raw)), 10, raw=True
        )
    spin_until(node, lambda: states[-1] == state)
    start = time.monotonic() + FIRST_PICTURE_TIME
    spin_until(node, lambda: time.monotonic() > start)
    sizes.clear()
    spin_until(node, lambda: time.monotonic() > start + seconds or states[-1] != state)
    duration = time.monotonic() - start
    node.destroy_node()
    return sum(sizes) / duration, duration


def main() -> None:
    """Print the table."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--seconds', type=float, default=60)
    office = find_config() / 'maps/office.yaml'
    parser.add_argument('--map', type=Path, default=office, help='for the robots at rest')
    arguments = parser.parse_args()
    os.environ.update(
        ROS_AUTOMATIC_DISCOVERY_RANGE='LOCALHOST', ROS_DOMAIN_ID=str(random.randint(30, 100))
    )
    rclpy.init(args=[])
    print_header('Fleet', 'Law', 'Topics', 'Seconds', 'kB/s', 'Mbit/s')
    with tempfile.TemporaryDirectory() as folder:
        robots = {'count': 300, 'start': 'parked'}
        hall = write_scenario(Path(folder) / 'hall.yaml', shapely.box(0, 0, 50, 40), robots=robots)
        site = Path(folder) / 'site.yaml'
        site.write_text(json.dumps({'map': str(arguments.map.resolve()), **FEW_NOISY_ROBOTS}))
        cases = [(site, 3, 'settled', False), (hall, 300, 'moving', True)]
        for path, count, state, only_default in cases:
            for law in ('spectral', 'repair'):
                with run_nodes(path, count, law, speed=1):
                    rate, duration = measure(list_topics(only_default), state, arguments.seconds)
                print_row(
                    f'{count} robots, {state}',
                    law,
                    'those of the default view' if only_default else 'all',
                    f'{duration:.0f}',
                    f'{rate / 1e3:.1f}',
                    f'{8 * rate / 1e6:.2f}',
                )


if __name__ == '__main__':
    main()
