"""One pair of topics for the whole fleet."""

from collections.abc import Sequence

from geometry_msgs.msg import Twist
from rclpy.node import Node
from sensor_msgs.msg import MultiDOFJointState

from wcl_ros.arrays import Array
from wcl_ros.control.fleet import Fleet
from wcl_ros.ros import messages
from wcl_ros.ros.graph import explain_deafness, explain_silence
from wcl_ros.ros.links import NO_POSE, Links
from wcl_ros.ros.messages import RELIABLE, read_pose, write_twist
from wcl_ros.ros.options import CoordinatorOptions


class FleetLinks(Links):
    """One topic of poses and one of commands. A message of poses may name any of the robots."""

    def __init__(self, node: Node, options: CoordinatorOptions) -> None:
        super().__init__(node, options)
        self._heard: set[str] = set()
        self._message = MultiDOFJointState()
        self._publisher = node.create_publisher(
            MultiDOFJointState, messages.FLEET_COMMANDS, RELIABLE
        )
        self._topic = node.resolve_topic_name(messages.FLEET_POSES)
        node.create_subscription(MultiDOFJointState, self._topic, self._on_poses, messages.SHARED)

    def discover(self) -> set[str]:
        """Return the names heard since the last call."""
        heard, self._heard = self._heard, set()
        return heard

    def send(self, fleet: Fleet, commands: Array, robots: Sequence[str]) -> None:
        """Publish the commands of some robots."""
        message, rows = self._message, commands.tolist()
        if message.joint_names != list(robots):
            message.joint_names, message.twist = list(robots), [Twist() for _ in robots]
        for name, twist in zip(robots, message.twist, strict=True):
            write_twist(rows[fleet.index[name]], twist)
        message.header.stamp = self.node.get_clock().now().to_msg()
        self._publisher.publish(message)

    def list_command_topics(self, robots: Sequence[str]) -> list[str]:
        """Return a name for each robot's place on the command topic."""
        return [f'{self._publisher.topic_name}:{name}' for name in robots]

    def explain_command(self, name: str) -> str:
        """Return why a robot does not get its commands, or nothing."""
        if self._publisher.get_subscription_count():
            return ''
        return explain_deafness(self.node, self._publisher.topic_name, MultiDOFJointState)

    def _explain_silence(self, name: str) -> str:
        return f'{explain_silence(self.node, self._topic, MultiDOFJointState)} about it'

    def _on_poses(self, message: MultiDOFJointState) -> None:
        self._heard.update(message.joint_names)
        if self.frame is None:
            return
        now, complaint = self.now(), self.check_frame(message, self.options.pose_frame, self._topic)
        if len(message.transforms) != len(message.joint_names):
            complaint = f'{self._topic} has a different number of names and transforms'
        transforms = iter(message.transforms)
        for name in message.joint_names:
            pose = (
                NO_POSE if complaint else read_pose((t := next(transforms)).translation, t.rotation)
            )
            self.deliver(name, pose, now, complaint)
