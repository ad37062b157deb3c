"""The coordinator alone, for real robots. It starts disabled, and shows what it would do."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument
from launch.conditions import IfCondition
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node

from wcl_ros.program import find_config


def generate_launch_description() -> LaunchDescription:
    """Describe the arguments, the coordinator and RViz."""
    config = find_config()
    arguments = [
        ('params_file', str(config / 'coordinator.yaml'), "The coordinator's parameters"),
        ('start_enabled', 'false', 'Drive without waiting for ~/enable'),
        ('rviz', 'true', 'Start RViz'),
    ]
    coordinator = Node(
        package='wcl_ros',
        executable='wcl_coordinator',
        # Not through `parameters`, which skips a missing file with only a warning. The rule names
        # the node, so that it wins over the file's.
        ros_arguments=[
            *('--params-file', LaunchConfiguration('params_file')),
            *('-p', ['wcl_coordinator:start_enabled:=', LaunchConfiguration('start_enabled')]),
        ],
        output='screen',
    )
    rviz = Node(
        package='rviz2',
        executable='rviz2',
        arguments=['-d', str(config / 'wcl.rviz')],
        condition=IfCondition(LaunchConfiguration('rviz')),
    )
    declared = [DeclareLaunchArgument(n, default_value=v, description=d) for n, v, d in arguments]
    return LaunchDescription([*declared, coordinator, rviz])
