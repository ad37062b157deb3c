"""The poses of a whole fleet, on one topic."""

from rclpy.node import Node
from sensor_msgs.msg import MultiDOFJointState

from wcl_ros.ros import messages
from wcl_ros.ros.graph import explain_silence
from wcl_ros.ros.inputs.poses import PoseSource
from wcl_ros.ros.messages import read_pose, read_stamp
from wcl_ros.ros.options import CoordinatorOptions, fill_frame
from wcl_ros.sensing.readings import refuse


class FleetPoses(PoseSource):
    """A message may name any of the robots."""

    def __init__(self, node: Node, options: CoordinatorOptions) -> None:
        super().__init__(node)
        self._alias = options.pose_frame
        self._heard: set[str] = set()
        self._topic = node.resolve_topic_name(messages.FLEET_POSES)
        node.create_subscription(
            MultiDOFJointState, self._topic, self._on_poses, messages.BEST_EFFORT_QUEUED
        )

    def discover(self) -> set[str]:
        """Return the names heard since the last call."""
        heard = self._heard
        self._heard = set()
        return heard

    def _explain_silence(self, name: str) -> str:
        return f'{explain_silence(self.node, self._topic, MultiDOFJointState)} about it'

    def _on_poses(self, message: MultiDOFJointState) -> None:
        names = message.joint_names
        topic = self._topic
        self._heard.update(names)
        if self.frame is None or not names:
            return
        now = self.now()
        stamp = read_stamp(message)
        complaint = self.check_frame(message, fill_frame(self._alias, names[0]), topic)
        if len(message.transforms) != len(names):
            complaint = f'{topic} has a different number of names and transforms'
        if complaint:
            readings = [refuse(complaint)] * len(names)
        else:
            readings = [
                read_pose(transform.translation, transform.rotation, topic, stamp)
                for transform in message.transforms
            ]
        for name, reading in zip(names, readings, strict=True):
            self.deliver(name, reading, now)
