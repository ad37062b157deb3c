"""Floor plans in GeoJSON: polygons of floor, less those that are marked as obstacles."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape

from wcl_ros import limits
from wcl_ros.arrays import Array
from wcl_ros.errors import InputError
from wcl_ros.files.projection import EQUATORIAL_RADIUS, Projection
from wcl_ros.files.text import list_some, naming, read_text, warn

OBSTACLES = {'obstacle', 'wall', 'column', 'pillar', 'furniture', 'fixture', 'shelf', 'keepout'}
WALL_THICKNESS = 0.1  # metres, of an obstacle that is drawn as a line or a point
WIDEST_IN_DEGREES = 0.5  # no floor is this narrow in metres, or this wide in degrees
MALFORMED = AttributeError, LookupError, TypeError, ValueError, shapely.errors.ShapelyError
WEB_MERCATOR = re.compile(r'\b(3857|900913)\b')
WGS_84 = re.compile(r'\b(4326|CRS84)\b')


def read_geojson(path: Path) -> tuple[shapely.Geometry, Projection | None]:
    """Return the free space in metres; and, for a plan in degrees, the projection.

    Its origin is the plan's south-west corner.
    """
    try:
        document = json.loads(read_text(path, limits.TEXT_BYTES))
    except json.JSONDecodeError as error:
        raise InputError(f'line {error.lineno}: not valid JSON: {error.msg}') from None
    except RecursionError:
        raise InputError('nested too deeply') from None
    if not isinstance(document, dict):
        raise InputError('expected a GeoJSON object')
    features = list(_list_features(document))
    if len(levels := {str(tags['level']) for _, tags in features if 'level' in tags}) > 1:
        raise InputError(f'it has the levels {list_some(sorted(levels))}; keep only one')
    shapes = np.array([geometry for geometry, _ in features], object)
    blocked = np.array([_is_obstacle(tags) for _, tags in features], bool)
    ground = ~blocked & (shapely.area(shapes) > 0)
    if not ground.any():
        raise InputError('it has no polygon of floor')
    shapes, projection = _to_metres(shapes, ground, str(document.get('crs') or ''))
    _warn_of_idle_features(shapes, ground, blocked)
    thin = blocked & (shapely.area(shapes) == 0)
    shapes[thin] = shapely.buffer(shapes[thin], WALL_THICKNESS / 2, cap_style='square')
    free = shapely.union_all(shapes[ground]).difference(shapely.union_all(shapes[blocked]))
    parts = shapely.get_parts(free)
    return shapely.union_all(parts[shapely.area(parts) > 0]), projection


def _list_features(document: dict[str, Any]) -> Iterator[tuple[shapely.Geometry, dict[str, Any]]]:
    """Yield the geometry and the properties of each feature. One with no geometry is empty."""
    features = document.get('features', document.get('geometries', [document]))
    for number, feature in enumerate(features if isinstance(features, list) else [], 1):
        with naming(f'feature {number}'):
            try:
                entry = feature.get('geometry', feature)
                with np.errstate(invalid='ignore'):
                    geometry = shapely.force_2d(shape(entry)) if entry else shapely.Point()
                tags = {key.lower(): tag for key, tag in (feature.get('properties') or {}).items()}
            except MALFORMED as error:
                raise InputError(f'not a GeoJSON geometry ({error})') from None
            if not (np.abs(shapely.get_coordinates(geometry)) < limits.COORDINATE).all():
                raise InputError('a coordinate is no place')
            if not geometry.is_valid:
                reason = shapely.is_valid_reason(geometry)
                raise InputError(f'it crosses itself or has no area ({reason})')
        yield geometry, {key: tag for key, tag in tags.items() if tag is not None}


def _is_obstacle(tags: dict[str, Any]) -> bool:
    """Tell a feature with a property such as `"type": "wall"` or `"obstacle": true`."""
    words = [
        key if str(tag).lower() in ('true', 'yes', '1') else str(tag) for key, tag in tags.items()
    ]
    return any(
        re.sub(r'[\W\d_]', '', word.lower()).removesuffix('s') in OBSTACLES for word in words
    )


def _to_metres(shapes: Array, ground: Array, crs: str) -> tuple[Array, Projection | None]:
    if WEB_MERCATOR.search(crs):  # whose metres are true only at the equator
        shapes = shapely.transform(shapes, _leave_web_mercator)
    west, south, east, north = shapely.total_bounds(shapes[ground]).tolist()
    in_range = max(-west, east) <= 180 and max(-south, north) <= 90
    if in_range and max(east - west, north - south) < WIDEST_IN_DEGREES:
        projection = Projection(west, south)
        return shapely.transform(shapes, projection.to_metres), projection
    if crs and not WGS_84.search(crs):
        warn('the unit of its `crs` is taken to be the metre')
    return shapes, None


def _leave_web_mercator(points: Array) -> Array:
    x, y = points.T / EQUATORIAL_RADIUS
    return np.degrees(np.c_[x, np.arctan(np.sinh(y))])


def _warn_of_idle_features(shapes: Array, ground: Array, blocked: Array) -> None:
    advice = 'for an obstacle, give it the property "type": "obstacle"'
    if lines := (np.flatnonzero(~ground & ~blocked) + 1).tolist():
        warn(f'feature {list_some(lines)} has no area, and is not used; {advice}')
    outer, inner = shapely.STRtree(shapes[ground]).query(shapes[ground], 'contains')
    if within := (np.flatnonzero(ground)[np.unique(inner[inner != outer])] + 1).tolist():
        warn(f'feature {list_some(within)} lies within another, and counts as floor; {advice}')
