"""A pose topic for each robot."""

import re
from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from wcl_ros.ros.graph import Listener, explain_silence
from wcl_ros.ros.inputs.poses import NO_POSE, PoseSource
from wcl_ros.ros.messages import BEST_EFFORT, read_pose, read_stamp
from wcl_ros.ros.options import CoordinatorOptions, RobotOptions
from wcl_ros.sensing.odometry import DeadReckoning, Pose2D

POSE_TYPES = {
    'pose_stamped': PoseStamped,
    'pose_with_covariance_stamped': PoseWithCovarianceStamped,
    'odometry': Odometry,
}


class RobotPoses(PoseSource):
    """The poses of all robots, each by its own options."""

    def __init__(self, node: Node, options: RobotOptions) -> None:
        super().__init__(node)
        self._options = options
        self._links: dict[str, _Link] = {}

    def connect(self, names: Sequence[str]) -> None:
        """Listen to these robots, and to no others."""
        for name in self._links.keys() - set(names):
            self._links.pop(name).close()
        for name in names:
            if name not in self._links:
                self._links[name] = _Link(self, name, self._options.get(name))

    def discover(self) -> set[str]:
        """Return the names of all robots whose poses someone publishes."""
        mark = 'ROBOT_NAME_HERE'
        template = self.node.resolve_topic_name(self._options.shared.pose_topic.format(robot=mark))
        pattern = re.compile(re.escape(template).replace(mark, '(.+)'))
        matches = (pattern.fullmatch(topic) for topic, _ in self.node.get_topic_names_and_types())
        return {m[1] for m in matches if m and m.groups() and self.node.count_publishers(m[0])}

    def refresh(self) -> None:
        """Look for new publishers."""
        for link in self._links.values():
            if link.fixes is not None:
                link.fixes.refresh()

    def _explain_silence(self, name: str) -> str:
        link = self._links[name]
        return explain_silence(self.node, link.subscription.topic_name, link.subscription.msg_type)


class _Link:
    """The subscriptions of one robot."""

    def __init__(self, source: PoseSource, name: str, options: CoordinatorOptions) -> None:
        self._source, self._name, self.options = source, name, options
        node, kind = source.node, POSE_TYPES[options.pose_type]
        self._topic = node.resolve_topic_name(options.pose_topic.format(robot=name))
        self._reckoning = DeadReckoning(options.start_pose)
        self.fixes: Listener | None = None
        self._fix: Any = None
        self._fix_complaint = ''
        if options.odom_topic:
            self.fixes = Listener(node, kind, self._topic, self._on_fix)
            wanted = Odometry, options.odom_topic.format(robot=name), self._on_odometry
        else:
            wanted = kind, self._topic, self._on_pose
        self.subscription = node.create_subscription(*wanted, BEST_EFFORT)

    def close(self) -> None:
        if self.fixes is not None:
            self.fixes.close()
        self._source.node.destroy_subscription(self.subscription)

    def _on_pose(self, message: Any) -> None:
        source = self._source
        if source.frame is not None:
            complaint = source.check_frame(message, self.options.pose_frame, self._topic)
            if complaint and isinstance(message, Odometry):
                self._reckon(
                    message, f'{complaint}, and odometry needs a start_pose, anew if it restarts'
                )
            else:
                source.deliver(self._name, _read_stamped(message)[1], source.now(), complaint)

    def _on_fix(self, message: Any) -> None:
        self._fix = message  # its frame can be checked only once there is a map

    def _on_odometry(self, message: Odometry) -> None:
        source = self._source
        if source.frame is None:
            return
        if self._fix is not None:
            self._fix_complaint = source.check_frame(
                self._fix, self.options.pose_frame, self._topic
            )
            self._reckoning.add_fix(*_read_stamped(self._fix))
            self._fix = None
        if self._fix_complaint:
            source.deliver(self._name, NO_POSE, source.now(), self._fix_complaint)
        else:
            self._reckon(message, f'no pose on {self._topic} places its odometry on the map')

    def _reckon(self, message: Odometry, complaint: str) -> None:
        pose = self._reckoning.add_odometry(*_read_stamped(message))
        self._source.deliver(
            self._name, pose or NO_POSE, self._source.now(), '' if pose else complaint
        )


def _read_stamped(message: Any) -> tuple[float, Pose2D]:
    pose = message.pose if isinstance(message, PoseStamped) else message.pose.pose
    return read_stamp(message), read_pose(pose.position, pose.orientation)
