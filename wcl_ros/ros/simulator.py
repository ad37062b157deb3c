"""The simulator node: a scenario's robots, on the topics that real ones would use."""

from functools import cache
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time as TimeMessage
from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock as ClockMessage
from sensor_msgs.msg import MultiDOFJointState
from std_msgs.msg import UInt32

from wcl_ros.errors import InputError
from wcl_ros.program import find_scenario
from wcl_ros.ros import parameters
from wcl_ros.ros.inputs.tf import has_tf
from wcl_ros.ros.messages import LATCHED, RELIABLE, make_fleet_poses
from wcl_ros.ros.metronome import Metronome
from wcl_ros.ros.options import SimulatorOptions
from wcl_ros.ros.simulated.batteries import BatteryTopics
from wcl_ros.ros.simulated.commands import CommandInbox
from wcl_ros.ros.simulated.navigators import NavigatorTopics
from wcl_ros.ros.simulated.poses import FRAME, AmclPoses, FleetPoses, RobotPoses, Stamper
from wcl_ros.ros.simulated.scans import ScanTopics
from wcl_ros.ros.simulated.site import SiteTopics
from wcl_ros.ros.simulated.tf import TfTopic
from wcl_ros.sim.events import Script
from wcl_ros.sim.nav2.navigators import Navigators
from wcl_ros.sim.operator import Operator
from wcl_ros.sim.scenario import load_scenario

DRAWING_PERIOD = 0.2  # The site is drawn this often, in steady seconds.


class Simulator(Node):
    """Steps at the scenario's rate, by the steady clock."""

    def __init__(self, given: dict[str, Any]) -> None:
        super().__init__('wcl_simulator', parameter_overrides=parameters.list_overrides(given))
        if type(given.get('level')) in (int, float):  # ROS takes level:=0 for a number.
            given = given | {'level': str(given['level'])}
        values = parameters.declare(self, given, SimulatorOptions)
        options = parameters.build(SimulatorOptions, values)
        self._options = options
        if options.real_time_factor != 1 and not options.publish_clock:
            raise InputError('real_time_factor needs publish_clock: true')
        seed = options.seed if options.seed >= 0 else None
        scenario = load_scenario(
            find_scenario(options.scenario),
            options.robot_count or None,
            seed=seed,
            level=options.level or None,
        )
        self._robots = scenario.make_robots()
        self._script = Script(scenario.events)
        self._commands = CommandInbox(self, options, self._robots)
        self._poses = self._make_pose_topics()
        self._scans = ScanTopics(self, self._robots)
        self._tf = TfTopic(self, self._robots) if has_tf() else None
        self._navigators = Navigators(self._robots)
        self._statuses = NavigatorTopics(
            self, self._robots.fleet, self._navigators, self._stamp_now
        )
        self._operator = Operator(self._robots, self._navigators)
        self._batteries = BatteryTopics(self, self._robots)
        self._site = SiteTopics(self, options.map_topic, scenario, self._robots)
        self._contacts = self.create_publisher(UInt32, '~/contacts', LATCHED)
        self._truth = self.create_publisher(MultiDOFJointState, '~/true_poses', RELIABLE)
        if options.publish_clock:
            self._clock_publisher = self.create_publisher(ClockMessage, '/clock', RELIABLE)
        period = self._robots.fleet.period / options.real_time_factor
        self.metronome = Metronome()
        self.metronome.add(period, self._step)
        self.metronome.add(DRAWING_PERIOD, self._site.draw)
        self.get_logger().info(f'{len(scenario.names)} robots from {scenario.path}')

    def wind_down(self) -> bool:
        """Return true, since nothing has to be waited for."""
        return True

    def close(self) -> None:
        """Report the contacts."""
        self.get_logger().info(f'{self._robots.contacts} contacts in {self._robots.time:.0f} s')

    def _make_pose_topics(self) -> AmclPoses | FleetPoses | RobotPoses:
        options = self._options
        robots = self._robots
        if robots.feed.amcl is None:
            return (
                FleetPoses(self, robots)
                if options.fleet_topics
                else RobotPoses(self, options, robots)
            )
        if options.fleet_topics:
            raise InputError("fleet_topics has no place for the scenario's amcl_error")
        return AmclPoses(self, options, robots, robots.feed.amcl)

    def _step(self) -> None:
        robots = self._robots
        contacts_before = robots.contacts
        self._commands.deliver()
        self._navigators.step()
        robots.advance(robots.fleet.period)
        self._script.play(robots, self._navigators)
        self._operator.step()
        self._statuses.publish()
        if robots.contacts > contacts_before:
            self.get_logger().warning(f'contact at {robots.time:.1f} s', throttle_duration_sec=1)
        self._contacts.publish(UInt32(data=robots.contacts))

        stamp = self._make_stamper()
        if self._options.publish_clock:
            self._clock_publisher.publish(ClockMessage(clock=stamp(robots.time)))
        reports = robots.sense()
        self._poses.publish(reports, stamp)
        self._scans.publish(stamp)
        self._batteries.publish(stamp)
        if self._tf:
            self._tf.publish(reports, stamp)
        if self._truth.get_subscription_count():
            names = np.array(robots.fleet.names)[robots.active].tolist()
            message = make_fleet_poses(names, robots.poses[robots.active].tolist())
            message.header.stamp = stamp(robots.time)
            message.header.frame_id = FRAME
            self._truth.publish(message)

    def _stamp_now(self) -> TimeMessage:
        return self._make_stamper()(self._robots.time)

    def _make_stamper(self) -> Stamper:
        """Return a function from the simulation's seconds to stamps.

        Unless the simulator publishes the clock, the present step is stamped with the node's time.
        """
        start_ns = 0
        if not self._options.publish_clock:
            start_ns = self.get_clock().now().nanoseconds - round(self._robots.time * 1e9)
        return cache(lambda time: Time(nanoseconds=max(start_ns + round(time * 1e9), 0)).to_msg())
