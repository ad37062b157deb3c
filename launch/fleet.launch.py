"""The coordinator alone, for real robots. It starts disabled, and shows what it would do."""

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch.conditions import IfCondition
from launch_ros.actions import Node

from wcl_ros.program import RVIZ_REMAPPINGS, find_config


def make_nodes(context: LaunchContext) -> list[Node]:
    """Return the coordinator and RViz."""
    given = context.launch_configurations
    # A launch file that includes this one may have pushed its own `namespace` argument already.
    pushed = given.get('ros_namespace', '').endswith(f'/{given["namespace"].strip("/")}')
    namespace = None if pushed else given['namespace'] or None
    clock = ['-p', f'use_sim_time:={given["use_sim_time"]}'] if given['use_sim_time'] else []
    coordinator = Node(
        package='wcl_ros',
        executable='wcl_coordinator',
        namespace=namespace,
        # Not through `parameters`, which skips a missing file with only a warning.
        ros_arguments=[
            *('--params-file', given['params_file']),
            *('-p', f'start_enabled:={given["start_enabled"]}', *clock),
        ],
        output='screen',
    )
    rviz = Node(
        package='rviz2',
        executable='rviz2',
        namespace=namespace,
        arguments=['-d', str(find_config() / 'wcl.rviz')],
        ros_arguments=clock or None,
        remappings=RVIZ_REMAPPINGS,
        condition=IfCondition(given['rviz']),
    )
    return [coordinator, rviz]


def generate_launch_description() -> LaunchDescription:
    """Describe the arguments and the nodes."""
    arguments = [
        ('params_file', str(find_config() / 'coordinator.yaml'), "The coordinator's parameters"),
        ('start_enabled', 'false', 'Drive without waiting for ~/enable'),
        ('namespace', '', 'Of the coordinator, and so of its relative topics'),
        ('use_sim_time', '', 'Follow /clock; by default as the parameters say'),
        ('rviz', 'true', 'Start RViz'),
    ]
    declared = [DeclareLaunchArgument(n, default_value=v, description=d) for n, v, d in arguments]
    return LaunchDescription([*declared, OpaqueFunction(function=make_nodes)])
