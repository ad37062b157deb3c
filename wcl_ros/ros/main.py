"""The executables `wcl_coordinator`, `wcl_simulator` and `wcl_rviz`."""

import importlib
import importlib.util
import logging
import sys

from wcl_ros.errors import WclError
from wcl_ros.program import StopSignal, limit_threads


def coordinator() -> int:
    """Run the coordinator."""
    return _run('Coordinator')


def simulator() -> int:
    """Run the simulator."""
    return _run('Simulator')


def rviz() -> int:
    """Run RViz on the coordinator's floor."""
    stop = StopSignal()
    limit_threads()
    try:
        require_ros()
        from wcl_ros.ros.rviz import open_rviz

        return open_rviz(sys.argv, stop)
    except WclError as error:
        print(f'wcl_rviz: {error}', file=sys.stderr)
        return 2


def require_ros() -> None:
    """Say how to get ROS if it is missing."""
    if importlib.util.find_spec('rclpy') is None:
        raise WclError('this needs ROS 2: source its setup.bash, or run pip install ".[ros]"')


def _run(name: str) -> int:
    """Run the node of this class name, and return the exit status."""
    stop = StopSignal()
    limit_threads()
    program = f'wcl_{name.lower()}'
    if {'-h', '--help'} & set(sys.argv):
        print(f'usage: {program} --ros-args --params-file FILE [-p NAME:=VALUE]')
        return 0
    logging.basicConfig(format=f'{program}: warning: %(message)s')
    try:
        require_ros()
        from wcl_ros.ros.spin import run_node

        module = importlib.import_module(f'wcl_ros.ros.{name.lower()}')
        run_node(getattr(module, name), program, stop)
    except WclError as error:
        print(f'{program}: {error}', file=sys.stderr)
        return 2
    return 0


if __name__ == '__main__':
    executables = {'wcl_coordinator': coordinator, 'wcl_simulator': simulator, 'wcl_rviz': rviz}
    executable = executables[sys.argv.pop(1)]
    sys.exit(executable())
