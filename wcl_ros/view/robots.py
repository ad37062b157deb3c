"""Drawings of the robots: where they are, what they do, and where they go."""

import numpy as np
import shapely

from wcl_ros.arrays import Array, norm, unit
from wcl_ros.view import figures
from wcl_ros.view.palette import INK, SKY, STATE_COLOURS, VERMILION, fade
from wcl_ros.view.scene import Scene
from wcl_ros.view.shapes import Drawing, Kind, Level, Shape

ARROW_PIXELS = 20  # A robot's arrowhead is this long, unless it would then touch its neighbours.
COMMAND_TIME = 2.0  # The line of a velocity shows this many seconds of driving.


def draw_robots(scene: Scene) -> Drawing:
    """Draw each robot as an arrowhead in the colour of its state."""
    estimate = scene.estimate
    placed = estimate.placed
    colours = np.reshape([STATE_COLOURS[state] for state in scene.states], (-1, 4))
    lengths = measure_arrows(scene)[placed]
    corners = figures.make_arrowheads(estimate.position[placed], estimate.yaw[placed], lengths)
    return [Shape('arrowheads', Kind.TRIANGLES, corners, Level.ROBOTS, INK, 1, colours[placed])]


def draw_doubts(scene: Scene) -> Drawing:
    """Draw a circle that holds each faulty robot, wherever it really is."""
    circles = figures.make_circles(scene.estimate.list_discs(~scene.estimate.sound))
    return [Shape('doubts', Kind.LINES, circles, Level.LINES, VERMILION, 1.5 * scene.stage.pixel)]


def draw_routes(scene: Scene) -> Drawing:
    """Draw the way that each robot has yet to drive, and its end."""
    pixel = scene.stage.pixel
    positions = scene.estimate.position
    remainders = [_cut_off_driven(route, positions[robot]) for robot, route in scene.routes.items()]
    lines = figures.split_into_lines(remainders)
    return [
        Shape('routes', Kind.LINES, lines, Level.LINES, fade(SKY, 0.7), 1.2 * pixel),
        Shape('goals', Kind.DOTS, list_goals(scene), Level.LINES, SKY, 5 * pixel),
    ]


def draw_velocities(scene: Scene) -> Drawing:
    """Draw the velocity that the law asks of each robot."""
    lines = list_commands(scene)
    return [Shape('velocities', Kind.LINES, lines, Level.THINGS, INK, 1.5 * scene.stage.pixel)]


def list_goals(scene: Scene) -> Array:
    """Return the (k, 2) ends of the routes."""
    return np.reshape([route[-1] for route in scene.routes.values()], (-1, 2))


def list_commands(scene: Scene) -> Array:
    """Return a line from the rim of each robot that is asked to drive."""
    asked = norm(scene.wanted) > 0
    wanted = scene.wanted[asked]
    starts = scene.estimate.position[asked] + scene.fleet.radius[asked, None] * unit(wanted)
    return np.stack([starts, starts + COMMAND_TIME * wanted], axis=1)


def _cut_off_driven(route: Array, position: Array) -> Array:
    """Return the part of a route that lies beyond its point nearest to a position."""
    if len(route) < 2 or not np.isfinite(position).all():
        return route
    line = shapely.LineString(route)
    driven = line.project(shapely.Point(position))
    ahead = np.cumsum(norm(np.diff(route, axis=0))) > driven
    return np.r_[shapely.get_coordinates(line.interpolate(driven)), route[1:][ahead]]


def measure_arrows(scene: Scene) -> Array:
    """Return the length of each robot's arrowhead in metres. It is never shorter than the robot."""
    stage = scene.stage
    legible = min(ARROW_PIXELS * stage.pixel, stage.find_spacing(len(scene.fleet)) / 2)
    return np.maximum(legible, 2 * scene.fleet.radius)
