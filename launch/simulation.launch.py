"""A simulated fleet under the coordinator, on the simulator's clock."""

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from wcl_ros.program import find_scenario
from wcl_ros.ros.launching import find_namespace, make_rviz
from wcl_ros.ros.options import SimulatorOptions, list_simulation_parameters
from wcl_ros.sim.scenario import load_scenario

# RViz is not sent the frames of more robots than this. They would take more than all of the view.
MOST_WITH_FRAMES = 100


def make_nodes(context: LaunchContext) -> list[Node]:
    """Return the two nodes, with the robots and settings of the scenario, and RViz."""
    given = context.launch_configurations
    count = SimulatorOptions(robot_count=given['robots']).robot_count or None
    changes = {key: given[key] or None for key in ('law', 'level')}
    scenario = load_scenario(find_scenario(given['scenario']), count, **changes)
    nodes = [
        Node(
            package='wcl_ros',
            executable=name,
            namespace=find_namespace(given),
            parameters=[own],
            output='screen',
            on_exit=Shutdown(),
        )
        for name, own in list_simulation_parameters(scenario, count, given['speed']).items()
    ]
    without_frames = ['-r', '/tf:=~/unused_tf'] if len(scenario.names) > MOST_WITH_FRAMES else []
    # RViz keeps the wall clock, by which markers expire at any speed, and when the simulator dies.
    return [*nodes, make_rviz(given, without_frames)]


def generate_launch_description() -> LaunchDescription:
    """Describe the arguments and the nodes."""
    arguments = [
        ('scenario', 'office', 'A scenario file, or the name of an example'),
        ('law', '', "spectral, repair, paper or cage; by default the scenario's"),
        ('level', '', "The level of its plan; by default the scenario's"),
        ('robots', '0', "If above 0, this many robots instead of the scenario's"),
        ('speed', '1', 'Times real time'),
        ('namespace', '', 'Of the nodes, and so of the robots and the map'),
        ('rviz', 'true', 'Start RViz'),
    ]
    declared = [DeclareLaunchArgument(n, default_value=v, description=d) for n, v, d in arguments]
    return LaunchDescription([*declared, OpaqueFunction(function=make_nodes)])
