"""The scans of simulated robots."""

import array
from itertools import compress

from rclpy.node import Node
from sensor_msgs.msg import LaserScan

from wcl_ros.ros.messages import BEST_EFFORT_QUEUED
from wcl_ros.ros.options import BASE_FRAME, SCAN_TOPIC
from wcl_ros.ros.simulated.poses import Stamper
from wcl_ros.sim.robots import SimulatedRobots


class ScanTopics:
    """A best-effort topic for each robot with a scanner."""

    def __init__(self, node: Node, robots: SimulatedRobots) -> None:
        self._robots = robots
        self._publishers = {
            name: node.create_publisher(
                LaserScan, SCAN_TOPIC.format(robot=name), BEST_EFFORT_QUEUED
            )
            for name in compress(robots.fleet.names, robots.scanning)
        }

    def publish(self, stamp: Stamper) -> None:
        """Send the scans that arrive now."""
        message = LaserScan(scan_time=self._robots.fleet.period)
        scans = [(name, scan) for name, own in self._robots.scan().items() for scan in own]
        for name, scan in scans:
            message.header.stamp = stamp(scan.stamp)
            message.header.frame_id = BASE_FRAME.format(robot=name)
            message.angle_min, message.angle_max = scan.angles[[0, -1]].tolist()
            message.angle_increment = scan.step
            message.range_min, message.range_max = map(float, scan.limits)
            message.ranges = array.array('f', scan.ranges.astype('f').tobytes())
            self._publishers[name].publish(message)
