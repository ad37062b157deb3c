"""What the two launch files share."""

import shlex
import sys
from collections.abc import Mapping

from launch.conditions import IfCondition
from launch_ros.actions import Node

from wcl_ros.program import find_config


def find_namespace(given: Mapping[str, str]) -> str | None:
    """Return the namespace to give to the nodes, from the launch's configurations."""
    # A launch file that includes this one may have pushed its own `namespace` argument already.
    pushed = given.get('ros_namespace', '').endswith(f'/{given["namespace"].strip("/")}')
    return None if pushed else given['namespace'] or None


def make_rviz(given: Mapping[str, str], ros_arguments: list[str]) -> Node:
    """Return RViz, which is run by `wcl_rviz` so that it opens on the whole floor."""
    return Node(
        package='rviz2',
        executable='rviz2',
        exec_name='rviz2',
        prefix=shlex.join([sys.executable, '-m', 'wcl_ros.ros.main', 'wcl_rviz']),
        namespace=find_namespace(given),
        arguments=['-d', str(find_config() / 'wcl.rviz')],
        ros_arguments=ros_arguments or None,
        condition=IfCondition(given['rviz']),
    )
