"""The simulator node: a scenario's robots, on the topics that real ones would use."""

from functools import partial
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock as ClockMessage
from sensor_msgs.msg import MultiDOFJointState
from std_msgs.msg import UInt32

from wcl_ros.errors import InputError
from wcl_ros.program import find_scenario
from wcl_ros.ros import messages, parameters
from wcl_ros.ros.messages import BEST_EFFORT, LATCHED, RELIABLE, make_fleet_poses, read_twist
from wcl_ros.ros.options import SimulatorOptions
from wcl_ros.sim.events import Script
from wcl_ros.sim.scenario import load_scenario

FRAME = 'map'


class Simulator(Node):
    """Steps at the scenario's rate, by the wall clock."""

    def __init__(self) -> None:
        super().__init__('wcl_simulator', automatically_declare_parameters_from_overrides=True)
        self._options = options = parameters.build(
            SimulatorOptions, parameters.declare(self, SimulatorOptions)
        )
        if options.real_time_factor != 1 and not options.publish_clock:
            raise InputError('real_time_factor needs publish_clock: true')
        seed = options.seed if options.seed >= 0 else None
        scenario = load_scenario(
            find_scenario(options.scenario), options.robot_count or None, seed=seed
        )
        self._robots, self._script = scenario.make_robots(), Script(scenario.events)
        self._period = 1 / scenario.settings.rate
        self._inbox: dict[int, tuple[float, float, float]] = {}

        self._map = self.create_publisher(OccupancyGrid, options.map_topic, LATCHED)
        self._map.publish(
            messages.make_grid_message(scenario.grid or scenario.ground.to_grid(), FRAME)
        )
        self._contacts = self.create_publisher(UInt32, '~/contacts', LATCHED)
        self._truth = self.create_publisher(MultiDOFJointState, '~/true_poses', RELIABLE)
        if options.publish_clock:
            self._ticks = self.create_publisher(ClockMessage, '/clock', RELIABLE)
        if options.fleet_topics:
            self._fleet_poses = self.create_publisher(
                MultiDOFJointState, messages.FLEET_POSES, RELIABLE
            )
            self.create_subscription(
                MultiDOFJointState, messages.FLEET_COMMANDS, self._on_commands, RELIABLE
            )
        else:
            kind = TwistStamped if options.enable_stamped_cmd_vel else Twist
            self._poses = []
            for robot, name in enumerate(scenario.names):
                self._poses.append(
                    self.create_publisher(
                        PoseStamped, options.pose_topic.format(robot=name), RELIABLE
                    )
                )
                topic = options.cmd_vel_topic.format(robot=name)
                self.create_subscription(kind, topic, partial(self._on_command, robot), BEST_EFFORT)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(self._period / options.real_time_factor, self._step, clock=steady)
        self.get_logger().info(f'{len(scenario.names)} robots from {scenario.path}')

    def close(self) -> None:
        """Report the contacts."""
        self.get_logger().info(f'{self._robots.contacts} contacts in {self._robots.time:.0f} s')

    def _on_command(self, robot: int, message: Any) -> None:
        self._inbox[robot] = read_twist(message if isinstance(message, Twist) else message.twist)

    def _on_commands(self, message: MultiDOFJointState) -> None:
        index = self._robots.fleet.index
        for name, twist in zip(message.joint_names, message.twist, strict=False):
            if name in index:
                self._inbox[index[name]] = read_twist(twist)

    def _step(self) -> None:
        robots, contacts = self._robots, self._robots.contacts
        robots.command(
            np.array(list(self._inbox), int), np.reshape([*self._inbox.values()], (-1, 3))
        )
        self._inbox.clear()
        robots.advance(self._period)
        self._script.play(robots)
        if robots.contacts > contacts:
            self.get_logger().warning(f'contact at {robots.time:.1f} s', throttle_duration_sec=1)
        self._contacts.publish(UInt32(data=robots.contacts))

        if self._options.publish_clock:
            stamp = Time(nanoseconds=round(robots.time * 1e9)).to_msg()
            self._ticks.publish(ClockMessage(clock=stamp))
        else:
            stamp = self.get_clock().now().to_msg()
        poses, heard = robots.sense()
        if self._options.fleet_topics:
            self._publish_fleet(self._fleet_poses, poses, heard, stamp)
        else:
            message = PoseStamped()
            message.header.stamp, message.header.frame_id = stamp, FRAME
            for robot, pose in zip(np.flatnonzero(heard), poses[heard].tolist(), strict=True):
                messages.write_pose(pose, message.pose.position, message.pose.orientation)
                self._poses[robot].publish(message)
        if self._truth.get_subscription_count():
            self._publish_fleet(self._truth, robots.poses, robots.active, stamp)

    def _publish_fleet(self, publisher: Any, poses: Any, chosen: Any, stamp: Any) -> None:
        names = [self._robots.fleet.names[robot] for robot in np.flatnonzero(chosen)]
        message = make_fleet_poses(names, poses[chosen].tolist())
        message.header.stamp, message.header.frame_id = stamp, FRAME
        publisher.publish(message)
