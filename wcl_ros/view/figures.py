"""Geometry for shapes: lines as (k, 2, 2) arrays, and triangles as (t, 3, 2) arrays."""

from collections.abc import Iterable

import numpy as np
import shapely

from wcl_ros.arrays import Array, heading, rotate

# These figures have the size 1. The arrowhead points along x.
ARROWHEAD = np.array([[0.65, 0], [-0.35, 0.3], [-0.35, -0.3]])
CIRCLE = heading(np.linspace(0, 2 * np.pi, 49))
CROSS = np.array([[[-1, -1], [1, 1]], [[-1, 1], [1, -1]]]) / 2
DIAMOND = np.array([[[-1, 0], [0, -1], [1, 0]], [[1, 0], [0, 1], [-1, 0]]]) / 2


def split_into_lines(polylines: Iterable[Array]) -> Array:
    """Return the straight pieces of some polylines."""
    pieces = [np.stack([points[:-1], points[1:]], axis=1) for points in polylines]
    return np.concatenate([np.empty((0, 2, 2)), *pieces])


def make_outline(area: shapely.Geometry) -> Array:
    """Return the lines around an area and its holes."""
    rings = shapely.get_rings(shapely.get_parts(area))
    return split_into_lines(shapely.get_coordinates(ring) for ring in rings)


def make_circles(discs: Iterable[Iterable[float]]) -> Array:
    """Return the lines around discs, each given as x, y and radius."""
    return split_into_lines(CIRCLE * radius + [x, y] for x, y, radius in discs)


def make_hatching(area: shapely.Geometry, angle: float, spacing: float) -> Array:
    """Return parallel lines that fill an area."""
    if area.is_empty:
        return np.empty((0, 2, 2))
    low, high = np.reshape(area.bounds, (2, 2))
    reach = np.linalg.norm(high - low) / 2
    offsets = np.arange(-reach, reach, spacing)
    level_lines = np.array([[[-reach, offset], [reach, offset]] for offset in offsets])
    lines = shapely.multilinestrings(rotate(level_lines, angle) + (low + high) / 2)
    pieces = shapely.get_parts(lines.intersection(area))
    return split_into_lines(shapely.get_coordinates(piece) for piece in pieces)


def make_arrowheads(positions: Array, yaws: Array, lengths: Array) -> Array:
    """Return a triangle around each position, which points along its yaw."""
    corners = ARROWHEAD * lengths[:, None, None]
    return positions[:, None] + rotate(corners, yaws[:, None])


def make_rectangle(box: shapely.Polygon) -> Array:
    """Return the two triangles of a polygon with four corners."""
    return shapely.get_coordinates(box)[[[0, 1, 2], [2, 3, 0]]]


def repeat_at(figure: Array, places: Array) -> Array:
    """Return the lines or triangles of a figure, once at each of (k, 2) places."""
    return (places[:, None, None] + figure).reshape(-1, *figure.shape[1:])
