"""The panel below the floor, which explains each colour and symbol that this fleet can show."""

from collections.abc import Callable
from functools import partial

import numpy as np
import shapely

from wcl_ros.arrays import Array
from wcl_ros.view import figures
from wcl_ros.view.coverage import MODE_OPACITY, make_crosses
from wcl_ros.view.palette import GREY, PAPER, PURPLE, STATE_COLOURS, Colour, State, fade
from wcl_ros.view.premises import (
    HATCHINGS,
    Hatching,
    list_zones,
    make_chargers,
    make_moving,
    make_obstacles,
    make_targets,
)
from wcl_ros.view.robots import ARROW_PIXELS
from wcl_ros.view.scene import Scene
from wcl_ros.view.shapes import Drawing, Kind, Label, Level, Shape, fill
from wcl_ros.view.stage import HEIGHT, LEGEND_HEIGHT, LETTER_WIDTH, TEXT_HEIGHT, WIDTH

# A sample draws a symbol under a name, at a (2,) place, given the metres of a pixel.
Sample = Callable[[str, Array, float], Drawing]
LEVEL = Level.ON_PANEL


def draw_legend(scene: Scene) -> Drawing:
    """Draw a row of symbols with their captions, and the border of the stage.

    There is no legend without a floor. `wcl_rviz` waits for it, and fits the view to the border.
    """
    if scene.backdrop.floor is None:
        return []
    stage = scene.stage
    border = figures.make_outline(stage.make_band(0, HEIGHT))
    panel = figures.make_rectangle(stage.make_band(0, LEGEND_HEIGHT))
    drawing: list[Shape | Label] = [
        Shape('border', Kind.LINES, border, LEVEL, GREY, stage.pixel),
        fill('panel', panel, Level.PANEL, PAPER),
    ]
    samples = _list_samples(scene)
    column = WIDTH / len(samples)
    longest = max(map(len, samples))
    size = min(TEXT_HEIGHT, column / (LETTER_WIDTH * longest)) * stage.pixel
    for number, (caption, sample) in enumerate(samples.items()):
        across = (number + 0.5) * column
        drawing += sample(caption, stage.locate(across, LEGEND_HEIGHT - TEXT_HEIGHT), stage.pixel)
        place = stage.locate(across, 2.3 * TEXT_HEIGHT)
        drawing.append(Label('captions', number, caption, place, size))
    return drawing


def _list_samples(scene: Scene) -> dict[str, Sample]:
    """Return the sample for each caption."""
    has_chargers = bool(scene.fleet.settings.chargers)
    states = [State.DRIVING, State.STANDING, State.HELD_UP]
    if has_chargers or scene.off_duty.any():
        states.append(State.CHARGING)
    if scene.fleet.takes_goals.any() or State.OTHER_WORK in scene.states:
        states.append(State.OTHER_WORK)
    samples: dict[str, Sample] = {
        state.value: partial(_sample_robot, STATE_COLOURS[state]) for state in states
    }
    samples['worst point'] = _sample_worst_point
    if len(scene.mode.height):
        samples['lowest mode'] = _sample_mode
    for kind, areas in list_zones(scene.backdrop).items():
        if areas:
            samples[HATCHINGS[kind].caption] = partial(_sample_zone, HATCHINGS[kind])
    if has_chargers:
        samples['charger'] = _sample_charger
    if len(scene.targets):
        samples['target'] = _sample_target
    if scene.has_scanners:
        samples['seen to stay'] = _sample_obstacle
        samples['seen to move'] = _sample_moving
    return samples


def _make_swatch(place: Array, pixel: float) -> shapely.Polygon:
    half = pixel * np.array([16, 9])
    return shapely.box(*(place - half), *(place + half))


def _sample_robot(colour: Colour, name: str, place: Array, pixel: float) -> Drawing:
    corners = place + ARROW_PIXELS * pixel * figures.ARROWHEAD
    return [fill(name, corners[None], LEVEL, colour)]


def _sample_worst_point(name: str, place: Array, pixel: float) -> Drawing:
    return [make_crosses(name, place[None], pixel, LEVEL)]


def _sample_mode(name: str, place: Array, pixel: float) -> Drawing:
    corners = figures.make_rectangle(_make_swatch(place, pixel))
    colours = np.array([PURPLE, fade(PURPLE, 0.4)])
    return [Shape(name, Kind.TRIANGLES, corners, LEVEL, fade(PURPLE, MODE_OPACITY), 1, colours)]


def _sample_zone(hatching: Hatching, name: str, place: Array, pixel: float) -> Drawing:
    return [hatching.draw(name, _make_swatch(place, pixel), pixel, LEVEL)]


def _sample_charger(name: str, place: Array, pixel: float) -> Drawing:
    return make_chargers(name, place[None], pixel, LEVEL)


def _sample_target(name: str, place: Array, pixel: float) -> Drawing:
    return [make_targets(name, place[None], pixel, LEVEL)]


def _sample_obstacle(name: str, place: Array, pixel: float) -> Drawing:
    return [make_obstacles(name, _make_swatch(place, pixel), pixel, LEVEL)]


def _sample_moving(name: str, place: Array, pixel: float) -> Drawing:
    dots = place + pixel * np.array([[-6, -2], [0, 1], [6, -2]])
    return [make_moving(name, dots, pixel, LEVEL)]
