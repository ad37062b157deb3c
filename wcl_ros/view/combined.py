"""The drawings of the one topic `~/markers`, whose namespaces and colours programs may rely on.

Every namespace has one shape, which is empty if need be. Its size is in metres on any floor.
"""

from functools import lru_cache

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.holes import HoleReport
from wcl_ros.view import figures
from wcl_ros.view.palette import Colour, fade
from wcl_ros.view.robots import list_commands, list_goals
from wcl_ros.view.scene import Scene
from wcl_ros.view.shapes import Drawing, Kind, Level, Shape
from wcl_ros.world.floor import Floor

BLUE = (0.08, 0.4, 0.75, 1.0)
RED = (0.85, 0.1, 0.1, 1.0)
GREEN = (0.1, 0.6, 0.2, 1.0)
GREY = (0.45, 0.5, 0.6, 1.0)
PURPLE = (0.55, 0.1, 0.7, 1.0)
ORANGE = (0.95, 0.45, 0.0, 1.0)
CREAM = (1.0, 0.97, 0.88, 1.0)
PINK = (0.68, 0.08, 0.34, 1.0)


def draw_fleet(scene: Scene) -> Drawing:
    """Draw what changes from tick to tick."""
    estimate = scene.estimate
    radius = scene.fleet.settings.robot_radius
    placed = estimate.placed
    colours = np.tile(BLUE, (len(placed), 1))
    colours[scene.away | scene.off_duty] = GREY
    colours[~estimate.sound] = RED
    doubts = figures.make_circles(estimate.list_discs(~estimate.sound))
    robots = estimate.position[placed]
    commands = list_commands(scene)
    routes = figures.split_into_lines(scene.routes.values())
    obstacles = figures.make_outline(scene.clutter)
    return [
        Shape('robots', Kind.DOTS, robots, Level.THINGS, BLUE, 2 * radius, colours[placed]),
        Shape('doubts', Kind.LINES, doubts, level=8, colour=RED, size=0.02),
        Shape('commands', Kind.LINES, commands, level=10, colour=GREEN, size=radius / 2),
        Shape('routes', Kind.LINES, routes, level=7, colour=BLUE, size=radius / 8),
        Shape('goals', Kind.DOTS, list_goals(scene), level=10, colour=GREEN, size=radius),
        Shape('obstacles', Kind.LINES, obstacles, level=9, colour=PINK, size=0.05),
        Shape('moving', Kind.DOTS, scene.moving, level=10, colour=PURPLE, size=0.08),
    ]


def draw_walls(scene: Scene) -> Drawing:
    """Draw the edge of the free space."""
    walls = _outline(scene.backdrop.floor)
    return [Shape('walls', Kind.LINES, walls, level=5, colour=GREY, size=0.04)]


@lru_cache(1)
def _outline(floor: Floor | None) -> Array:
    if floor is None:
        return np.empty((0, 2, 2))
    return figures.make_outline(floor.free.simplify(floor.resolution))


def draw_holes(scene: Scene) -> Drawing:
    """Draw the hole finder's triangles by their weights, its lowest mode, and its holes."""
    found = scene.survey.holes if scene.survey else HoleReport()
    corners = found.corners
    sides = corners[:, [0, 1, 1, 2, 2, 0]]
    mode = found.mode / found.mode.max(initial=np.finfo(float).tiny)
    strong = mode > 0.1
    by_weight = _blend(ORANGE, CREAM, found.weights)
    by_mode = _blend(ORANGE, PURPLE, mode[strong])
    circles = figures.make_circles((hole.x, hole.y, hole.radius) for hole in found.holes)
    return [
        Shape('complex', Kind.TRIANGLES, corners, level=2, colour=CREAM, colours=by_weight),
        Shape('edges', Kind.LINES, sides, level=5, colour=fade(GREY, 0.6), size=0.01),
        Shape(
            'lowest_mode',
            Kind.TRIANGLES,
            corners[strong],
            level=3.5,
            colour=PURPLE,
            colours=by_mode,
        ),
        Shape('holes', Kind.LINES, circles, level=8, colour=RED, size=0.06),
    ]


def _blend(low: Colour, high: Colour, values: Array) -> Array:
    """Return a colour for each corner of each triangle."""
    return (low + np.outer(values, np.subtract(high, low))).clip(0, 1).repeat(3, axis=0)
