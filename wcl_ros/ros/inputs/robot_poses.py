"""A source of poses for each robot."""

import re
from collections.abc import Sequence

from rclpy.node import Node

from wcl_ros.ros.inputs.pose_messages import DirectLink, FixLink, PoseLink
from wcl_ros.ros.inputs.poses import PoseSource
from wcl_ros.ros.options import RobotOptions


class RobotPoses(PoseSource):
    """The poses of all robots, each by its own options."""

    def __init__(self, node: Node, options: RobotOptions, reach: float) -> None:
        """Believe odometry for `reach` metres after each fix."""
        super().__init__(node)
        self._options, self._reach = options, reach
        self._links: dict[str, PoseLink] = {}

    def connect(self, names: Sequence[str]) -> None:
        """Listen to these robots, and to no others."""
        for name in self._links.keys() - set(names):
            self._links.pop(name).close()
        for name in names:
            if name not in self._links:
                self._links[name] = self._link(name)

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
            link.refresh()

    def forgive(self) -> None:
        """Believe the localisers again."""
        for link in self._links.values():
            link.forgive()

    def _link(self, name: str) -> PoseLink:
        options = self._options.get(name)
        if options.odom_topic:
            return FixLink(self, name, options, self._reach)
        return DirectLink(self, name, options)

    def _explain_silence(self, name: str) -> str:
        return self._links[name].explain_silence()
