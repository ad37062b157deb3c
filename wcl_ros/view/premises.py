"""Drawings of what is on the floor besides robots: zones, chargers, and what scans have shown."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import shapely

from wcl_ros.arrays import Array
from wcl_ros.view import figures
from wcl_ros.view.palette import BROWN, GREEN, GREY, INK, PURPLE, VERMILION, YELLOW, Colour, fade
from wcl_ros.view.scene import Backdrop, Scene
from wcl_ros.view.shapes import Drawing, Kind, Level, Shape, fill
from wcl_ros.world.chargers import Chargers

HATCH_PIXELS = 9  # The lines of a hatching are this far apart.


class Hatching(NamedTuple):
    """How a kind of zone is drawn: its lines run at one or two angles, in degrees."""

    caption: str
    colour: Colour
    angles: tuple[int, ...]

    def draw(self, name: str, area: shapely.Geometry, pixel: float, level: Level) -> Shape:
        """Return the outline and the lines of an area."""
        spacing = HATCH_PIXELS * pixel
        lines = [figures.make_hatching(area, np.radians(angle), spacing) for angle in self.angles]
        outline = figures.make_outline(area.simplify(pixel / 2))
        points = np.concatenate([outline, *lines])
        return Shape(name, Kind.LINES, points, level, fade(self.colour, 0.6), pixel)


HATCHINGS = {
    'keepout': Hatching('keep out', VERMILION, (45, -45)),
    'no_parking': Hatching('no parking', GREY, (45,)),
    'priority': Hatching('priority', GREEN, (0,)),
}


def list_zones(backdrop: Backdrop) -> dict[str, Sequence[shapely.Geometry]]:
    """Return the areas of each kind of zone."""
    zoning = backdrop.zoning
    priority = [zone.area for zone in zoning.priority]
    return {'keepout': zoning.keepout, 'no_parking': zoning.no_parking, 'priority': priority}


def draw_zones(scene: Scene) -> Drawing:
    """Hatch the zones, and mark the targets that are to be caged."""
    targets = make_targets('targets', scene.targets, scene.stage.pixel, Level.THINGS)
    return [*_hatch_zones(scene.backdrop), targets]


@lru_cache(1)
def _hatch_zones(backdrop: Backdrop) -> Drawing:
    stage = backdrop.stage
    return [
        HATCHINGS[kind].draw(kind, stage.clip(areas), stage.pixel, Level.AREAS)
        for kind, areas in list_zones(backdrop).items()
    ]


def make_targets(name: str, places: Array, pixel: float, level: Level) -> Shape:
    """Return the symbol of a target at (k, 2) places."""
    rings = figures.make_circles((x, y, 6 * pixel) for x, y in places)
    return Shape(name, Kind.LINES, rings, level, GREEN, 3 * pixel)


def draw_chargers(scene: Scene) -> Drawing:
    """Mark each charger, with a line along which robots drive in."""
    chargers = Chargers(scene.fleet.settings.chargers)
    pixel = scene.stage.pixel
    return [
        Shape('approaches', Kind.LINES, chargers.ways_in, Level.AREAS, INK, pixel),
        *make_chargers('chargers', chargers.poses[:, :2], pixel, Level.LINES),
    ]


def make_chargers(name: str, places: Array, pixel: float, level: Level) -> Drawing:
    """Return the symbol of a charger at (k, 2) places: a yellow diamond within a dark one."""
    outer = figures.repeat_at(22 * pixel * figures.DIAMOND, places)
    inner = figures.repeat_at(11 * pixel * figures.DIAMOND, places)
    return [fill(name, outer, level, INK), fill(f'{name}_cores', inner, level + 1, YELLOW)]


def draw_seen(scene: Scene) -> Drawing:
    """Outline what scans have shown to stay, and dot what they show to move."""
    pixel = scene.stage.pixel
    return [
        make_obstacles('obstacles', scene.clutter, pixel, Level.THINGS),
        make_moving('moving', scene.moving, pixel, Level.THINGS),
    ]


def make_obstacles(name: str, area: shapely.Geometry, pixel: float, level: Level) -> Shape:
    """Return the outline of what stays."""
    return Shape(name, Kind.LINES, figures.make_outline(area), level, BROWN, 2.5 * pixel)


def make_moving(name: str, places: Array, pixel: float, level: Level) -> Shape:
    """Return a dot at each of (k, 2) places at which something moves."""
    return Shape(name, Kind.DOTS, places, level, PURPLE, 4 * pixel)
