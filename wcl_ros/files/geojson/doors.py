"""Doors: the stretch of wall that each one opens."""

import re
from dataclasses import dataclass

import numpy as np
import shapely

from wcl_ros.arrays import Array, dot, norm, unit
from wcl_ros.files.geojson.features import Feature
from wcl_ros.files.units import LENGTHS

USUAL_WIDTH_M = 0.9  # A door that is a point, and has no `width`, is this many metres wide.
DEPTH_M = 0.6  # A door opens this many metres to each side, since walls may be that thick.
WIDEST_DOOR_M = 30.0  # A `width` of this many metres or more is not believed.
DRAWING_ERROR_M = 0.1  # Things that are meant to meet may be drawn this many metres apart.
STRAIGHTNESS_M = 0.01  # An opening that bends by fewer metres than this is one straight span.


@dataclass(frozen=True, eq=False)
class Doorway:
    """The rectangle that a door clears, and the direction of the wall that it is in."""

    door: Feature
    passage: shapely.Polygon
    direction: Array

    def opens(self, directions: Array) -> Array:
        """Tell which walls run with the door. One that meets it at a corner stays whole."""
        # Such a wall is nearer to parallel than to square with the door.
        return np.abs(dot(directions, self.direction)) > np.cos(np.pi / 4)


def list_sides(shapes: Array) -> Array:
    """Return the (n, 2, 2) straight pieces of some lines, and of the edges of some polygons."""
    is_polygon = shapely.get_dimensions(shapes) == 2
    lines = np.r_[shapes[~is_polygon], shapely.get_rings(shapely.get_parts(shapes[is_polygon]))]
    corners, line = shapely.get_coordinates(lines, return_index=True)
    neighbours = np.stack([corners[:-1], corners[1:]], axis=1)
    sides = neighbours[line[:-1] == line[1:]]
    return sides[(sides[:, 0] != sides[:, 1]).any(axis=1)]


def find_doorways(doors: list[Feature], walls: Array) -> list[Doorway]:
    """Return the doorways of those doors that are at one of the (n, 2, 2) walls."""
    lines = shapely.STRtree(shapely.linestrings(walls))
    doorways = []
    for door in doors:
        near = lines.query(door.shape, 'dwithin', DEPTH_M)
        if not len(near):
            continue
        if door.shape.geom_type == 'LineString' and door.shape.length:
            # An opening is drawn from one post to the other.
            spans = list_sides(np.array([door.shape.simplify(STRAIGHTNESS_M)]))
        else:
            distances = shapely.distance(lines.geometries[near], door.shape.centroid)
            nearest = near[distances < distances.min() + DRAWING_ERROR_M]
            spans = _lay_along_wall(door, _choose_direction(walls[nearest]))[None]
        for span in spans:
            passage = shapely.LineString(span).buffer(DEPTH_M, cap_style='flat')
            doorways.append(Doorway(door, passage, unit(span[1] - span[0])))
    return doorways


def _choose_direction(walls: Array) -> Array:
    """Return the direction that most of the length of some walls has, and not a door post's."""
    along = walls[:, 1] - walls[:, 0]
    directions = unit(along)
    weights = np.minimum(norm(along), USUAL_WIDTH_M)
    parallel_lengths = np.abs(directions @ directions.T) @ weights
    return directions[parallel_lengths.argmax()]


def _lay_along_wall(door: Feature, direction: Array) -> Array:
    """Return the two posts of a door that is drawn as a point or a polygon."""
    centre = shapely.get_coordinates(door.shape.centroid)[0]
    width_m = _read_width(door)
    if door.is_polygon:
        width_m = float(np.ptp(shapely.get_coordinates(door.shape) @ direction))
    return centre + np.outer([-0.5, 0.5], width_m * direction)


def _read_width(door: Feature) -> float:
    """Return the width in a tag such as `1.2`, `90 cm` or `3'6"`."""
    for key in ('width', 'door:width', 'est_width'):
        text = door.get_word(key).replace(',', '.')
        width_m = 0.0
        if metric := re.fullmatch(r'(\d*\.?\d+) ?(m|cm|mm|ft|in)?', text):
            width_m = float(metric[1]) * LENGTHS[metric[2] or 'm']
        elif imperial := re.fullmatch(r'(?:(\d+)\')? ?(?:(\d+)")?', text):
            width_m = int(imperial[1] or 0) * LENGTHS['ft'] + int(imperial[2] or 0) * LENGTHS['in']
        # A bare 90 means centimetres to its writer, and must not take a whole wall away.
        if 0 < width_m < WIDEST_DOOR_M:
            return width_m
    return USUAL_WIDTH_M
