"""The poses of a whole fleet, on one topic."""

from rclpy.node import Node
from sensor_msgs.msg import MultiDOFJointState

from wcl_ros.ros import messages
from wcl_ros.ros.graph import explain_silence
from wcl_ros.ros.inputs.poses import NO_POSE, PoseSource
from wcl_ros.ros.messages import read_pose
from wcl_ros.ros.options import CoordinatorOptions


class FleetPoses(PoseSource):
    """A message may name any of the robots."""

    def __init__(self, node: Node, options: CoordinatorOptions) -> None:
        super().__init__(node)
        self.options = options
        self._heard: set[str] = set()
        self._topic = node.resolve_topic_name(messages.FLEET_POSES)
        node.create_subscription(MultiDOFJointState, self._topic, self._on_poses, messages.SHARED)

    def discover(self) -> set[str]:
        """Return the names heard since the last call."""
        heard, self._heard = self._heard, set()
        return heard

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
