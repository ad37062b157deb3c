"""A pose topic and a command topic for each robot."""

import re
from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.node import Node

from wcl_ros.arrays import Array
from wcl_ros.control.fleet import Fleet, Overrides
from wcl_ros.errors import InputError
from wcl_ros.files.text import naming
from wcl_ros.ros.graph import Listener, explain_deafness, explain_silence
from wcl_ros.ros.links import NO_POSE, Links
from wcl_ros.ros.messages import BEST_EFFORT, RELIABLE, read_pose, read_stamp, write_twist
from wcl_ros.ros.odometry import DeadReckoning, Pose2D
from wcl_ros.ros.options import CoordinatorOptions

POSE_TYPES = {
    'pose_stamped': PoseStamped,
    'pose_with_covariance_stamped': PoseWithCovarianceStamped,
    'odometry': Odometry,
}


class RobotLinks(Links):
    """The links of all robots, each by its own options."""

    def __init__(self, node: Node, options: CoordinatorOptions, overrides: Overrides) -> None:
        super().__init__(node, options)
        self._overrides = overrides
        self._links: dict[str, _Link] = {}

    def check(self, wanted: CoordinatorOptions) -> None:
        """Refuse robots that would share a topic."""
        found = ['found_one', 'found_another'] if wanted.robot_pattern else []
        own = [(name, self._get_options(name)) for name in [*wanted.robots, *found]]
        for key in ('pose_topic', 'cmd_vel_topic', 'odom_topic'):
            topics = [getattr(options, key).format(robot=name) for name, options in own]
            if len(set(filter(None, topics))) < len(list(filter(None, topics))):
                raise InputError(f'{key}: several robots share one topic; put {{robot}} in it')

    def connect(self, names: Sequence[str]) -> None:
        """Listen to these robots, and to no others."""
        for name in self._links.keys() - set(names):
            self._links.pop(name).close()
        for name in names:
            if name not in self._links:
                self._links[name] = _Link(self, name, self._get_options(name))

    def discover(self) -> set[str]:
        """Return the names of all robots whose poses someone publishes."""
        mark = 'ROBOT_NAME_HERE'
        template = self.node.resolve_topic_name(self.options.pose_topic.format(robot=mark))
        pattern = re.compile(re.escape(template).replace(mark, '(.+)'))
        matches = (pattern.fullmatch(topic) for topic, _ in self.node.get_topic_names_and_types())
        return {m[1] for m in matches if m and m.groups() and self.node.count_publishers(m[0])}

    def refresh(self) -> None:
        """Look for new publishers."""
        for link in self._links.values():
            if link.fixes is not None:
                link.fixes.refresh()

    def send(self, fleet: Fleet, commands: Array, robots: Sequence[str]) -> None:
        """Publish the commands of some robots."""
        stamp, rows = self.node.get_clock().now().to_msg(), commands.tolist()
        for name in robots:
            link, robot = self._links[name], fleet.index[name]
            if link.options.enable_stamped_cmd_vel:
                body = link.options.base_frame.replace('{robot}', name)
                link.message.header.stamp = stamp
                link.message.header.frame_id = (
                    (self.frame or '') if fleet.world_frame[robot] else body
                )
            write_twist(rows[robot], link.twist)
            link.publisher.publish(link.message)

    def list_command_topics(self, robots: Sequence[str]) -> list[str]:
        """Return the full names of the topics that drive these robots."""
        return [self._links[name].publisher.topic_name for name in robots]

    def explain_command(self, name: str) -> str:
        """Return why a robot does not get its commands, or nothing."""
        publisher = self._links[name].publisher
        if publisher.get_subscription_count():
            return ''
        return explain_deafness(self.node, publisher.topic_name, publisher.msg_type)

    def _explain_silence(self, name: str) -> str:
        link = self._links[name]
        return explain_silence(self.node, link.subscription.topic_name, link.subscription.msg_type)

    def _get_options(self, name: str) -> CoordinatorOptions:
        with naming(name):
            return (
                self.options.updated(self._overrides[name])
                if name in self._overrides
                else self.options
            )


class _Link:
    """The subscriptions and the publisher of one robot."""

    def __init__(self, links: Links, name: str, options: CoordinatorOptions) -> None:
        self._links, self._name, self.options = links, name, options
        node, kind = links.node, POSE_TYPES[options.pose_type]
        self._topic = node.resolve_topic_name(options.pose_topic.format(robot=name))
        self._reckoning = DeadReckoning(options.start_pose)
        self.fixes: Listener | None = None
        self._fix: Any = None
        self._fix_complaint = ''
        if options.odom_topic:
            self.fixes = Listener(node, kind, self._topic, self._on_fix)
            source = Odometry, options.odom_topic.format(robot=name), self._on_odometry
        else:
            source = kind, self._topic, self._on_pose
        self.subscription = node.create_subscription(*source, BEST_EFFORT)
        self.message = TwistStamped() if options.enable_stamped_cmd_vel else Twist()
        self.twist = self.message.twist if options.enable_stamped_cmd_vel else self.message
        topic = options.cmd_vel_topic.format(robot=name)
        self.publisher = node.create_publisher(type(self.message), topic, RELIABLE)

    def close(self) -> None:
        if self.fixes is not None:
            self.fixes.close()
        self._links.node.destroy_subscription(self.subscription)
        self._links.node.destroy_publisher(self.publisher)

    def _on_pose(self, message: Any) -> None:
        links = self._links
        if links.frame is not None:
            complaint = links.check_frame(message, self.options.pose_frame, self._topic)
            if complaint and isinstance(message, Odometry):
                self._reckon(
                    message, f'{complaint}, and odometry needs a start_pose, anew if it restarts'
                )
            else:
                links.deliver(self._name, _read_stamped(message)[1], links.now(), complaint)

    def _on_fix(self, message: Any) -> None:
        self._fix = message  # its frame can be checked only once there is a map

    def _on_odometry(self, message: Odometry) -> None:
        links = self._links
        if links.frame is None:
            return
        if self._fix is not None:
            self._fix_complaint = links.check_frame(self._fix, self.options.pose_frame, self._topic)
            self._reckoning.add_fix(*_read_stamped(self._fix))
            self._fix = None
        if self._fix_complaint:
            links.deliver(self._name, NO_POSE, links.now(), self._fix_complaint)
        else:
            self._reckon(message, f'no pose on {self._topic} places its odometry on the map')

    def _reckon(self, message: Odometry, complaint: str) -> None:
        pose = self._reckoning.add_odometry(*_read_stamped(message))
        self._links.deliver(
            self._name, pose or NO_POSE, self._links.now(), '' if pose else complaint
        )


def _read_stamped(message: Any) -> tuple[float, Pose2D]:
    pose = message.pose if isinstance(message, PoseStamped) else message.pose.pose
    return read_stamp(message), read_pose(pose.position, pose.orientation)
