"""A topic of markers, on which some layers of the view are drawn while someone subscribes."""

import time
from collections.abc import Sequence
from typing import Any

from geometry_msgs.msg import Point
from rclpy.duration import Duration
from rclpy.node import Node
from rclpy.qos import QoSProfile
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from wcl_ros.view.layers import Layer
from wcl_ros.view.pace import Life, Pace
from wcl_ros.view.shapes import Drawing, Kind, Label, Shape

MARKER_TYPES = {
    Kind.DOTS: Marker.SPHERE_LIST,
    Kind.LINES: Marker.LINE_LIST,
    Kind.TRIANGLES: Marker.TRIANGLE_LIST,
}
# RViz takes the width of a space from `scale.x`, and halves it. This is that, in text heights.
SPACE_WIDTH = 0.6


class MarkerTopic:
    """Sends each layer when its pace says so. Whenever any is sent, the first goes too."""

    def __init__(self, node: Node, topic: str, layers: Sequence[Layer], qos: QoSProfile) -> None:
        self._publisher = node.create_publisher(MarkerArray, topic, qos)
        self._layers = [_SentLayer(layer) for layer in layers]
        self._is_still = all(layer.life is Life.LATCHED for layer in layers)
        self._subscribers = 0
        self._frame = ''

    def check_watched(self) -> bool:
        """Tell whether the topic needs updates. A new subscriber gets all with the next one.

        A still drawing that was once asked for is kept up to date from then on. To replace it just
        as a subscriber fetches it would make RViz warn of a lost message, with none to follow.
        """
        subscribers = self._publisher.get_subscription_count()
        if self._is_still:
            self._subscribers = max(self._subscribers, subscribers)
            return self._subscribers > 0
        if subscribers > self._subscribers:
            self._restart()
        self._subscribers = subscribers
        return subscribers > 0

    def update(self, scene: Any, frame: str, robots: int) -> None:
        """Send what is due of a scene that has so many robots."""
        if frame != self._frame:
            self._frame = frame
            self._restart()
        now = time.monotonic()
        due = {}
        for layer in self._layers:
            if layer.pace.is_open(now) and layer.pace.is_due(drawing := layer.draw(scene), now):
                due[layer] = drawing
        if not due:
            return
        first = self._layers[0]
        if first not in due:
            due = {first: first.draw(scene), **due}
        markers = []
        for layer, drawing in due.items():
            markers += layer.make_markers(drawing, now, robots)
        for marker in markers:
            marker.header.frame_id = frame
        self._publisher.publish(MarkerArray(markers=markers))

    def clear(self) -> None:
        """Take all markers away."""
        self._publisher.publish(MarkerArray(markers=[Marker(action=Marker.DELETEALL)]))

    def _restart(self) -> None:
        for layer in self._layers:
            layer.pace.restart()


class _SentLayer:
    """A layer, with what its subscribers have of it."""

    def __init__(self, layer: Layer) -> None:
        self.draw = layer.draw
        self.pace = Pace(layer.life, layer.most_rate)
        self._shown: set[tuple[str, int]] = set()

    def make_markers(self, drawing: Drawing, now: float, robots: int) -> list[Marker]:
        """Return the markers that replace the last drawing by this one."""
        lifetime = Duration(seconds=self.pace.note_sent(drawing, now, robots)).to_msg()
        markers = []
        for part in drawing:
            marker = _make_text(part) if isinstance(part, Label) else _make_list(part)
            marker.color = _make_colour(part.colour)
            if not (isinstance(part, Label) and part.outlives):
                marker.lifetime = lifetime
            markers.append(marker)
        shown = {(marker.ns, marker.id) for marker in markers}
        for name, number in sorted(self._shown - shown):
            markers.append(Marker(ns=name, id=number, action=Marker.DELETE))
        self._shown = shown
        return markers


def _make_list(shape: Shape) -> Marker:
    action = Marker.ADD if shape.points.size else Marker.DELETE
    marker = Marker(ns=shape.name, type=MARKER_TYPES[shape.kind], action=action)
    marker.scale.x = float(shape.size)
    if shape.kind is not Kind.LINES:
        marker.scale.y = float(shape.size)
        marker.scale.z = float(shape.size)
    height = shape.level / 100
    places = shape.points.reshape(-1, 2).astype(float).tolist()
    marker.points.extend(Point(x=x, y=y, z=height) for x, y in places)
    marker.colors.extend(map(_make_colour, shape.colours.tolist()))
    return marker


def _make_text(label: Label) -> Marker:
    marker = Marker(ns=label.name, id=label.number, type=Marker.TEXT_VIEW_FACING)
    marker.text = label.text.encode('ascii', 'replace').decode()  # RViz's font has nothing else.
    x, y = label.place.tolist()
    marker.pose.position = Point(x=x, y=y, z=label.level / 100)
    marker.scale.x = SPACE_WIDTH * label.size
    marker.scale.z = float(label.size)
    return marker


def _make_colour(colour: Sequence[float]) -> ColorRGBA:
    red, green, blue, opacity = colour
    return ColorRGBA(r=red, g=green, b=blue, a=opacity)
