"""Drawings of how well the floor is covered."""

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.view import figures
from wcl_ros.view.palette import INK, PURPLE, fade
from wcl_ros.view.scene import Scene
from wcl_ros.view.shapes import Drawing, Kind, Level, Shape

MODE_OPACITY = 0.45  # The mode is this opaque where it is highest.
FAINTEST = 1e-6  # Where the mode is below this share of its highest value, it is not drawn.


def draw_worst_point(scene: Scene) -> Drawing:
    """Mark the point with the longest drive to a robot."""
    places = np.reshape([scene.survey.coverage.worst_point] if scene.survey else [], (-1, 2))
    return [make_crosses('worst_point', places, scene.stage.pixel, Level.ROBOTS)]


def make_crosses(name: str, places: Array, pixel: float, level: Level) -> Shape:
    """Return the symbol of the worst point at (k, 2) places."""
    lines = figures.repeat_at(14 * pixel * figures.CROSS, places)
    return Shape(name, Kind.LINES, lines, level, INK, 3.5 * pixel)


def draw_mode(scene: Scene) -> Drawing:
    """Tint the floor by the logarithm of the mode that the law follows."""
    corners, height = scene.mode
    faintest = max(height.min(initial=1), FAINTEST)
    visible = height > faintest
    strength = 1 - np.log(height[visible]) / np.log(faintest)
    colours = np.tile(PURPLE, (len(strength), 1))
    # Squaring keeps all but the high ground pale. RViz multiplies this by the shape's opacity.
    colours[:, 3] = strength**2
    wash = fade(PURPLE, MODE_OPACITY)
    return [Shape('mode', Kind.TRIANGLES, corners[visible], Level.WASH, wash, colours=colours)]
