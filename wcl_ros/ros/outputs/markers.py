"""Markers from the shapes and labels of the view."""

from collections.abc import Sequence

from geometry_msgs.msg import Point
from rclpy.duration import Duration
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from wcl_ros.view.shapes import Kind, Label, Shape

MARKER_TYPES = {
    Kind.DOTS: Marker.SPHERE_LIST,
    Kind.LINES: Marker.LINE_LIST,
    Kind.TRIANGLES: Marker.TRIANGLE_LIST,
}
# RViz takes the width of a space from `scale.x`, and halves it. This is that, in text heights.
SPACE_WIDTH = 0.6


def make_marker(part: Shape | Label, lifetime: float) -> Marker:
    """Return the marker of a part of a drawing that lasts so many seconds; for 0, for ever."""
    marker = _make_text(part) if isinstance(part, Label) else _make_list(part)
    marker.color = _make_colour(part.colour)
    if lifetime and not (isinstance(part, Label) and part.outlives):
        marker.lifetime = Duration(seconds=lifetime).to_msg()
    return marker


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
