"""Where the robots' poses come from."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np
from rclpy.node import Node

from wcl_ros.arrays import Array
from wcl_ros.fleet import Fleet
from wcl_ros.ros.messages import read_frame
from wcl_ros.sensing.odometry import Pose2D

NO_POSE = (math.nan,) * 3


class PoseSource(ABC):
    """An inbox of the newest pose of each robot.

    Attributes:
        frame: The map's frame, once it is known.
    """

    def __init__(self, node: Node) -> None:
        self.node = node
        self.frame: str | None = None
        self._inbox: dict[str, tuple[float, Pose2D]] = {}
        self._complaints: dict[str, str] = {}

    def deliver(self, name: str, pose: Pose2D, time: float, complaint: str = '') -> None:
        """File a pose. One that comes with a complaint is unusable."""
        self._inbox[name] = time, NO_POSE if complaint else pose
        self._complaints[name] = complaint

    def check_frame(self, message: Any, alias: str, topic: str) -> str:
        """Return a complaint unless the message is in the map's frame."""
        frame = read_frame(message)
        if frame == self.frame or (alias and frame == alias.lstrip('/')):
            return ''
        return f"wrong frame '{frame}' on {topic}; the map is in '{self.frame}'"

    def now(self) -> float:
        """Return the node's time in seconds."""
        return self.node.get_clock().now().nanoseconds / 1e9

    def collect(self, fleet: Fleet) -> tuple[Array, Array]:
        """Return the poses that came since the last call, and when; NaN for the other robots."""
        table = np.full((len(fleet), 4), np.nan)
        for name, (time, pose) in self._inbox.items():
            if name in fleet.index:
                table[fleet.index[name]] = *pose, time
        self._inbox.clear()
        return table[:, :3], table[:, 3]

    def explain(self, name: str, silent: bool) -> str:
        """Return what is wrong with a robot's poses, as far as the topics tell."""
        return self._complaints.get(name) or (self._explain_silence(name) if silent else '')

    def connect(self, names: Sequence[str]) -> None:  # noqa: B027
        """Listen to these robots, and to no others."""

    def refresh(self) -> None:  # noqa: B027
        """Look for new publishers."""

    @abstractmethod
    def discover(self) -> set[str]:
        """Return the names of the robots whose poses someone publishes."""

    @abstractmethod
    def _explain_silence(self, name: str) -> str: ...
