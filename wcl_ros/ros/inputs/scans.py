"""The robots' range scans, turned into their body frames."""

import math
import time
from collections.abc import Sequence

import numpy as np
from rclpy.node import Node
from sensor_msgs.msg import LaserScan

from wcl_ros.errors import InputError
from wcl_ros.ros.clock import read_clock
from wcl_ros.ros.graph import explain_silence
from wcl_ros.ros.inputs.tf import TfTopics, has_tf
from wcl_ros.ros.messages import BEST_EFFORT, Mount, read_frame, read_scan
from wcl_ros.ros.options import CoordinatorOptions, RobotOptions, fill_frame
from wcl_ros.ros.per_robot import relink
from wcl_ros.sensing.frames import multiply
from wcl_ros.sensing.scan import Scan

TF_WAIT = 5.0  # seconds for a scanner's place to come over TF, before the log says that none has


class ScanSource:
    """An inbox of the newest scan of each robot that has a `scan_topic`."""

    def __init__(self, node: Node, options: RobotOptions, tf: TfTopics) -> None:
        self._node, self._options, self._tf = node, options, tf
        self._links: dict[str, _ScanLink] = {}

    def connect(self, names: Sequence[str]) -> set[str]:
        """Listen to these robots, and to no others. Return those that have a scanner."""
        scanning = [name for name in names if self._options.get(name).scan_topic]
        relink(self._links, scanning, self._link)
        return set(self._links)

    def collect(self, now: float) -> dict[str, Scan]:
        """Return the scans that came since the last call, but none from before a clock's jump."""
        scans = {name: link.take() for name, link in self._links.items()}
        return {name: scan for name, scan in scans.items() if scan and scan.arrived <= now}

    def explain(self, name: str) -> str:
        """Return why a robot's scans do not come."""
        link = self._links[name]
        return link.complaint or explain_silence(
            self._node, link.subscription.topic_name, LaserScan
        )

    def _link(self, name: str) -> '_ScanLink':
        return _ScanLink(self._node, name, self._options.get(name), self._tf)


class _ScanLink:
    """One robot's subscription. Only the scans that a tick takes are converted."""

    def __init__(self, node: Node, name: str, options: CoordinatorOptions, tf: TfTopics) -> None:
        self.complaint = ''
        self._node, self._options, self._tf = node, options, tf
        self._base = fill_frame(options.base_frame, name)
        self._tf_topic = options.tf_topic.format(robot=name)
        self._newest: tuple[LaserScan, float] | None = None
        self._warn_at: float | None = None
        topic = options.scan_topic.format(robot=name)
        self.subscription = node.create_subscription(LaserScan, topic, self._hear, BEST_EFFORT)

    def take(self) -> Scan | None:
        newest, self._newest = self._newest, None
        if newest is None:
            return None
        try:
            scan, self.complaint = read_scan(*newest, self._find_mount(read_frame(newest[0]))), ''
        except InputError as error:
            scan, self.complaint = None, f'{self.subscription.topic_name}: {error}'
        return scan

    def close(self) -> None:
        self._node.destroy_subscription(self.subscription)

    def _hear(self, message: LaserScan) -> None:
        self._newest = message, read_clock(self._node)

    def _find_mount(self, frame: str) -> Mount:
        if pose := self._options.scan_pose:
            return Mount(pose[0], pose[1], pose[2])
        if frame in ('', self._base):
            return Mount()
        tree = self._tf.listen(self._tf_topic, only_static=True) if has_tf() else None
        if (way := tree and tree.find_way(self._base, frame)) and np.isfinite(
            m := multiply(way)
        ).all():
            return Mount(m[0, 3], m[1, 3], math.atan2(m[1, 0], m[0, 0]), upside_down=m[2, 2] < 0)
        self._warn_at = self._warn_at or time.monotonic() + TF_WAIT
        if time.monotonic() > self._warn_at:
            self._warn_at = math.inf
            self._node.get_logger().warning(
                f"{self.subscription.topic_name}: TF does not place '{frame}' on '{self._base}'. "
                "The scanner is taken to be at the robot's centre, facing ahead: or set scan_pose"
            )
        return Mount()
