"""Walls that are closed ways. OpenStreetMap draws a solid wall and one round a yard alike."""

from dataclasses import replace

import shapely

from wcl_ros.files.geojson.doors import DRAWING_ERROR_M
from wcl_ros.files.geojson.features import Feature, Role, get_shapes

THICKEST_WALL_M = 2.0  # A closed way that is nowhere wider than this many metres is a solid wall.
HOST_AREA_RATIO = 1.1  # A closed way stands on a floor that has over this many times its area.


def resolve_enclosures(features: list[Feature]) -> list[Feature]:
    """Return the features, in metres, with each wall that surrounds ground made hollow.

    A closed way is solid if it is thin, or if it stands on a floor and has no door.
    """
    floors = shapely.STRtree(get_shapes(f for f in features if f.is_floor))
    doors = shapely.STRtree(get_shapes(f for f in features if f.role is Role.DOOR))
    has_spaces = any(f.is_floor and 'indoor' in f.tags for f in features)
    resolved = []
    for feature in features:
        shape = feature.shape
        is_way = feature.is_polygon and feature.reason.startswith(('indoor=wall', 'barrier='))
        if not is_way or shape.buffer(-THICKEST_WALL_M / 2).is_empty:
            resolved.append(feature)
            continue
        # A wall along a floor's own edge is within it too, but would leave nothing of it.
        hosts = floors.geometries[floors.query(shape.buffer(-DRAWING_ERROR_M), 'within')]
        stands_on_floor = (shapely.area(hosts) > HOST_AREA_RATIO * shape.area).any()
        has_door = len(doors.query(shape.boundary, 'dwithin', DRAWING_ERROR_M)) > 0
        reason = f'{feature.reason}, around ground'
        if stands_on_floor and not has_door:
            resolved.append(feature)
        elif has_spaces:
            rings = [shapely.LineString(ring) for ring in shapely.get_rings(shape)]
            resolved += [replace(feature, shape=ring, reason=reason) for ring in rings]
        else:
            resolved.append(replace(feature, role=Role.ROOM, reason=reason))
    return resolved
