"""TF topics, heard into trees of frames. tf2_msgs is imported only when one is asked for."""

import importlib.util
from collections.abc import Iterable
from functools import partial
from typing import Any

from geometry_msgs.msg import TransformStamped
from rclpy.node import Node

from wcl_ros.ros.clock import read_clock
from wcl_ros.ros.events import FROM_LATCHED, EventListener
from wcl_ros.ros.messages import BEST_EFFORT_FOR_TF, read_frame, read_stamp
from wcl_ros.sensing.frames import FrameTree, Link


def has_tf() -> bool:
    """Tell whether TF's message is installed."""
    return importlib.util.find_spec('tf2_msgs') is not None


def add_transforms(
    tree: FrameTree, transforms: Iterable[TransformStamped], arrived: float | None
) -> None:
    """Put transforms into a tree. Static ones have no time of arrival."""
    for message in transforms:
        shift = message.transform.translation
        rotation = message.transform.rotation
        child = message.child_frame_id.lstrip('/')
        numbers = (shift.x, shift.y, shift.z, rotation.x, rotation.y, rotation.z, rotation.w)
        tree.add(Link(read_frame(message), child, numbers, arrived, read_stamp(message)))


class TfTopics:
    """One tree for each topic and its static twin, however many robots share it."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._trees: dict[str, FrameTree] = {}
        self._subscribed: set[str] = set()

    def listen(self, topic: str, only_static: bool = False) -> FrameTree:
        """Return the tree of a topic, which fills from now on."""
        from tf2_msgs.msg import TFMessage

        topic = self._node.resolve_topic_name(topic)
        if topic not in self._trees:
            self._trees[topic] = FrameTree()
            hear = partial(self._hear, self._trees[topic], True)
            EventListener(self._node, TFMessage, f'{topic}_static', hear, FROM_LATCHED)
        tree = self._trees[topic]
        if not only_static and topic not in self._subscribed:
            self._subscribed.add(topic)
            self._node.create_subscription(
                TFMessage, topic, partial(self._hear, tree, False), BEST_EFFORT_FOR_TF
            )
        return tree

    def _hear(self, tree: FrameTree, static: bool, message: Any) -> None:
        now = None if static else read_clock(self._node)
        add_transforms(tree, message.transforms, now)
