"""The robots' range scans, turned into their body frames."""

import math
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import LaserScan

from wcl_ros.errors import InputError
from wcl_ros.ros.clock import read_clock
from wcl_ros.ros.graph import explain_silence
from wcl_ros.ros.inputs.tf import TfTopics, has_tf
from wcl_ros.ros.messages import BEST_EFFORT_QUEUED, Mount, read_frame, read_scan
from wcl_ros.ros.options import CoordinatorOptions, RobotOptions, fill_frame
from wcl_ros.ros.per_robot import relink
from wcl_ros.sensing.frames import multiply
from wcl_ros.sensing.scan import Scan

TF_WAIT = 5.0  # The log warns if TF has not placed a scanner on its robot after this many seconds.
KEPT_SCANS = 6  # A topic keeps this many scans between two ticks, since scanners may share it.
# One of a robot's scan topics is named as silent once it is this many seconds behind another.
SILENCE_TIME = 2.0


class ScanSource:
    """An inbox of the scans of each robot that has a `scan_topic`."""

    def __init__(self, node: Node, options: RobotOptions, tf: TfTopics) -> None:
        self._node = node
        self._options = options
        self._tf = tf
        self._robots: dict[str, _RobotScans] = {}

    def connect(self, names: Sequence[str]) -> set[str]:
        """Listen to these robots, and to no others. Return those that have a scanner."""
        scanning = [name for name in names if self._options.get(name).scan_topics]
        relink(self._robots, scanning, self._link)
        return set(self._robots)

    def collect(self, now: float) -> dict[str, list[Scan]]:
        """Return the scans that came since the last call, but none from before a clock's jump."""
        return {
            name: [scan for link in robot.links for scan in link.take() if scan.arrived <= now]
            for name, robot in self._robots.items()
        }

    def explain(self, name: str, stopped: bool) -> str:
        """Return why a robot's scans do not come.

        If it is `stopped` for lack of scans, all its topics are explained. Otherwise a topic is
        explained only if it has fallen silent while another has gone on.
        """
        links = self._robots[name].links if name in self._robots else []
        if not stopped:
            since = max((link.heard_at for link in links), default=0) - SILENCE_TIME
            links = [link for link in links if link.heard_at < since]
        return ', '.join(link.explain() for link in links)

    def _link(self, name: str) -> '_RobotScans':
        options = self._options.get(name)
        count = len(options.scan_topics)
        return _RobotScans(
            [_ScanLink(self._node, name, options, number, self._tf) for number in range(count)]
        )


@dataclass
class _RobotScans:
    links: list['_ScanLink']

    def close(self) -> None:
        for link in self.links:
            link.close()


class _ScanLink:
    """The subscription to one of a robot's scan topics."""

    def __init__(
        self, node: Node, name: str, options: CoordinatorOptions, number: int, tf: TfTopics
    ) -> None:
        self.heard_at = read_clock(node)
        self._node = node
        self._tf = tf
        self._pose = options.scan_pose[3 * number : 3 * number + 3]
        self._base = fill_frame(options.base_frame, name)
        self._tf_topic = options.tf_topic.format(robot=name)
        self._inbox: deque[tuple[LaserScan, float]] = deque(maxlen=KEPT_SCANS)
        self._complaint = ''
        self._warn_at: float | None = None
        topic = options.scan_topics[number].format(robot=name)
        self._subscription = node.create_subscription(
            LaserScan, topic, self._hear, BEST_EFFORT_QUEUED
        )
        self._topic = self._subscription.topic_name

    def take(self) -> list[Scan]:
        scans = []
        while self._inbox:
            message, arrived = self._inbox.popleft()
            frame = read_frame(message)
            try:
                mount = self._find_mount(frame)
                scan = read_scan(message, arrived, mount, f'{self._topic} {frame}')
            except InputError as error:
                self._complaint = f'{self._topic}: {error}'
            else:
                scans.append(scan)
                self._complaint = ''
                self.heard_at = arrived
        return scans

    def explain(self) -> str:
        return self._complaint or explain_silence(self._node, self._topic, LaserScan)

    def close(self) -> None:
        self._node.destroy_subscription(self._subscription)

    def _hear(self, message: LaserScan) -> None:
        self._inbox.append((message, read_clock(self._node)))

    def _find_mount(self, frame: str) -> Mount:
        """Return the scanner's place from `scan_pose`, or else from TF, or else the centre."""
        if pose := self._pose:
            return Mount(pose[0], pose[1], pose[2])
        if frame in ('', self._base):
            return Mount()
        if mount := self._look_up_mount(frame):
            return mount
        self._warn_at = self._warn_at or time.monotonic() + TF_WAIT
        if time.monotonic() > self._warn_at:
            self._warn_at = math.inf
            self._node.get_logger().warning(
                f"{self._topic}: TF does not place '{frame}' on '{self._base}'. "
                "The scanner is taken to be at the robot's centre, facing ahead: or set scan_pose"
            )
        return Mount()

    def _look_up_mount(self, frame: str) -> Mount | None:
        if not has_tf():
            return None
        way = self._tf.listen(self._tf_topic, only_static=True).find_way(self._base, frame)
        if not way:
            return None
        matrix = multiply(way)
        if not np.isfinite(matrix).all():
            return None
        yaw = math.atan2(matrix[1, 0], matrix[0, 0])
        return Mount(matrix[0, 3], matrix[1, 3], yaw, upside_down=matrix[2, 2] < 0)
