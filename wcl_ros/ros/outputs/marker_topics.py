"""Topics of markers, on which layers of the view are drawn while someone subscribes."""

import time
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

from rclpy.event_handler import PublisherEventCallbacks
from rclpy.node import Node
from rclpy.qos import QoSProfile
from visualization_msgs.msg import Marker, MarkerArray

from wcl_ros.ros.messages import LATCHED
from wcl_ros.ros.outputs.markers import make_marker
from wcl_ros.view.layers import Layer
from wcl_ros.view.pace import Pace, Sending
from wcl_ros.view.shapes import Drawing, count_bytes

SMALL_PICTURE_BYTES = 16_000  # A picture of at most this many bytes is always sent whole.


class SentLayer:
    """A layer, with what its subscribers have of it."""

    def __init__(self, layer: Layer) -> None:
        self.draw = layer.draw
        self.pace = Pace(layer.sending, layer.bytes_per_s)
        self._shown: set[tuple[str, int]] = set()

    def make_markers(self, drawing: Drawing, now: float, robot_count: int) -> list[Marker]:
        """Return the markers that replace the last drawing by this one."""
        lifetime = self.pace.note_sent(drawing, now, robot_count)
        markers = [make_marker(part, lifetime) for part in drawing]
        shown = {(marker.ns, marker.id) for marker in markers}
        for name, number in sorted(self._shown - shown):
            markers.append(Marker(ns=name, id=number, action=Marker.DELETE))
        self._shown = shown
        return markers


class MarkerTopic(ABC):
    """A publisher of some layers, which knows when it has a new subscriber."""

    def __init__(self, node: Node, topic: str, layers: Sequence[Layer], qos: QoSProfile) -> None:
        events = PublisherEventCallbacks(matched=self._on_matched)
        self._publisher = node.create_publisher(MarkerArray, topic, qos, event_callbacks=events)
        self._layers = [SentLayer(layer) for layer in layers]
        self._is_still = all(layer.sending is Sending.LATCHED for layer in layers)
        self._arrivals = 0  # So many subscribers have ever come.
        self._sent_for = ('', 0)  # These are the frame and the arrivals at the last update.

    @property
    def is_wanted(self) -> bool:
        """Whether the topic needs updates.

        A still layer needs them from its first subscriber on, so that its latched message is never
        out of date. If that were replaced while RViz fetched it, RViz would warn of a lost message.
        """
        if self._is_still:
            return self._arrivals > 0
        return self._publisher.get_subscription_count() > 0

    def update(self, scene: Any, frame: str, robot_count: int) -> None:
        """Send what is due of a scene. After a new subscriber or a new frame, all of it is."""
        audience = (frame, 0 if self._is_still else self._arrivals)
        if audience != self._sent_for:
            self._sent_for = audience
            for layer in self._layers:
                layer.pace.restart()
        now = time.monotonic()
        markers = []
        for layer, drawing in self._choose(scene, now).items():
            markers += layer.make_markers(drawing, now, robot_count)
        for marker in markers:
            marker.header.frame_id = frame
        if markers:
            self._publisher.publish(MarkerArray(markers=markers))

    def clear(self) -> None:
        """Take all markers away."""
        self._publisher.publish(MarkerArray(markers=[Marker(action=Marker.DELETEALL)]))

    @abstractmethod
    def _choose(self, scene: Any, now: float) -> dict[SentLayer, Drawing]:
        """Return the drawings that are to be sent now."""

    def _on_matched(self, status: Any) -> None:
        self._arrivals = status.total_count


class LayerTopic(MarkerTopic):
    """One layer on a latched topic. Each message replaces the one before."""

    def __init__(self, node: Node, topic: str, layer: Layer) -> None:
        super().__init__(node, topic, [layer], LATCHED)

    def _choose(self, scene: Any, now: float) -> dict[SentLayer, Drawing]:
        (layer,) = self._layers
        if not layer.pace.is_open(now):
            return {}
        drawing = layer.draw(scene)
        return {layer: drawing} if layer.pace.is_due(drawing, now) else {}


class CombinedTopic(MarkerTopic):
    """Several layers on a topic that is not latched. The first is in every message.

    A message has them all, unless the picture is large: then a layer is left out while nothing
    changes, or while it would take more than its rate.
    """

    def __init__(self, node: Node, topic: str, layers: Sequence[Layer]) -> None:
        super().__init__(node, topic, layers, QoSProfile(depth=5))

    def _choose(self, scene: Any, now: float) -> dict[SentLayer, Drawing]:
        first = self._layers[0]
        if not first.pace.is_open(now):
            return {}
        drawings = {layer: layer.draw(scene) for layer in self._layers if layer.pace.is_open(now)}
        due = [layer for layer, drawing in drawings.items() if layer.pace.is_due(drawing, now)]
        if not due:
            return {}
        has_changed = any(layer.pace.has_changed(drawings[layer]) for layer in due)
        if has_changed or sum(map(count_bytes, drawings.values())) <= SMALL_PICTURE_BYTES:
            return drawings
        return {layer: drawings[layer] for layer in [first, *due]}
