"""The coordinator alone, for real robots. It starts disabled, and shows what it would do."""

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction
from launch_ros.actions import Node

from wcl_ros.program import find_config
from wcl_ros.ros.launching import find_namespace, make_rviz


def make_nodes(context: LaunchContext) -> list[Node]:
    """Return the coordinator and RViz."""
    given = context.launch_configurations
    clock = ['-p', f'use_sim_time:={given["use_sim_time"]}'] if given['use_sim_time'] else []
    coordinator = Node(
        package='wcl_ros',
        executable='wcl_coordinator',
        namespace=find_namespace(given),
        # Not through `parameters`, which skips a missing file with only a warning.
        ros_arguments=[
            *('--params-file', given['params_file']),
            *('-p', f'start_enabled:={given["start_enabled"]}', *clock),
        ],
        output='screen',
    )
    return [coordinator, make_rviz(given, clock)]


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
