"""From a plan's own coordinates to metres."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
import shapely

from wcl_ros import limits
from wcl_ros.arrays import Array
from wcl_ros.errors import InputError
from wcl_ros.files.geojson.features import Feature, get_shapes, name_features
from wcl_ros.files.projection import Projection, measure_distances
from wcl_ros.files.text import describe, warn

if TYPE_CHECKING:
    import pyproj

# No floor is this narrow in metres, and none within the limits is this wide or large in degrees.
WIDEST_FLOOR_IN_DEGREES = 0.5
LARGEST_IN_SQUARE_DEGREES = 0.05
# A shape that is narrower than this is a room in degrees: it is some 500 m, or as metres only 5 mm.
WIDEST_ROOM_IN_DEGREES = 0.005
# A plan that is wider than this many metres, and that names no unit, may well be in millimetres.
WIDEST_BUILDING_M = 2000.0
# A coordinate system whose lengths are off by more than this share, as Web Mercator's are, is
# replaced by a local projection.
MOST_DISTORTION = 0.005


@dataclass(frozen=True)
class Frame:
    """How the floor's metres relate to the coordinates of its plan.

    Attributes:
        projection: The projection from degrees to metres, if the plan has been projected.
        unit_m: The length of the plan's unit in metres, if it has not been projected.
        crs: The plan's own `crs` member, if it has one and has not been projected.
    """

    projection: Projection | None = None
    unit_m: float = 1.0
    crs: object = None


def to_metres(
    features: list[Feature], ground: list[Feature], crs: object, unit_m: float | None
) -> tuple[list[Feature], Frame]:
    """Return the features of one level in metres. The `ground` of all levels fixes the frame."""
    floors = get_shapes(ground)
    system = _read_system(crs) if unit_m is None else None
    if unit_m is None and _look_like_degrees(floors):
        if system and not system.is_geographic:
            warn(f'its `crs` is {system.name}, but its numbers are degrees, and are read as such')
        return _project(features, floors, system if system and system.is_geographic else None)
    if system and system.is_geographic:
        warn('its `crs` is in degrees, but its numbers cannot be; they are read as metres')
        return features, Frame()
    if system:
        unit_m = system.axis_info[0].unit_conversion_factor
        if system.is_projected and _is_distorted(system, floors, unit_m):
            return _project(features, floors, system)
    width = np.median(_measure_widths(floors))
    if unit_m is None and width > WIDEST_BUILDING_M:
        warn(f'its floors are read as some {width:.0f} m wide; for another unit, give --plan-unit')
    scale = unit_m or 1.0
    shapes = shapely.transform(get_shapes(features), lambda points: scale * points)
    return _with_shapes(features, shapes), Frame(None, scale, crs)


def _read_system(crs: object) -> pyproj.CRS | None:
    if not crs:
        return None
    import pyproj  # It is slow to load, and most floors do not need it.

    name = crs
    if isinstance(crs, dict) and isinstance(properties := crs.get('properties'), dict):
        name = properties.get('name') or properties.get('code') or properties.get('href')
    try:
        system = pyproj.CRS.from_user_input(name)
    except pyproj.exceptions.CRSError:
        warn(f'its `crs` {describe(name)} is unknown, and is not used; see --plan-unit')
        return None
    return system.sub_crs_list[0] if system.is_compound else system


def _look_like_degrees(floors: Array) -> bool:
    """Tell degrees by the size of the floors themselves, which a stray one does not change."""
    areas = shapely.area(shapely.convex_hull(floors))
    is_in_range = _lie_on_earth(floors)
    is_room = is_in_range & (areas > 0) & (_measure_widths(floors) < WIDEST_ROOM_IN_DEGREES)
    are_mostly_rooms = is_room.mean() >= 0.5
    if are_mostly_rooms:
        return True
    is_narrow = _measure_widths(shapely.multipolygons(floors)) < WIDEST_FLOOR_IN_DEGREES
    return bool(is_in_range.all() and (is_narrow or areas.sum() < LARGEST_IN_SQUARE_DEGREES))


def _lie_on_earth(shapes: Array) -> Array:
    """Tell which shapes have coordinates that could be longitudes and latitudes."""
    return (np.abs(shapely.bounds(shapes)) <= [180, 90, 180, 90]).all(axis=1)


def _measure_widths(shapes: Array) -> Array:
    west, south, east, north = shapely.bounds(shapes).T
    return np.maximum(east - west, north - south)


def _to_degrees(points: Array, system: pyproj.CRS | None) -> Array:
    if system is None:
        return points
    import pyproj

    transformer = pyproj.Transformer.from_crs(system, 'OGC:CRS84', always_xy=True)
    return np.column_stack(transformer.transform(*points.T.tolist()))


def _is_distorted(system: pyproj.CRS, floors: Array, unit_m: float) -> bool:
    """Tell whether a step along either axis is not as long on the ground as its unit says."""
    middle = np.median(shapely.get_coordinates(floors), axis=0)
    degrees = _to_degrees(middle + np.array([[0, 0], [1, 0], [0, 1]]), system)
    if not np.isfinite(degrees).all():
        return False
    steps_m = measure_distances(degrees[0], degrees[1:])
    return bool(np.abs(steps_m / unit_m - 1).max() > MOST_DISTORTION)


def _project(
    features: list[Feature], floors: Array, system: pyproj.CRS | None
) -> tuple[list[Feature], Frame]:
    """Return the features with x east and y north of the south-west corner of the floors."""
    floors = shapely.transform(floors, lambda points: _to_degrees(points, system))
    shapes = shapely.transform(get_shapes(features), lambda points: _to_degrees(points, system))
    centre = _find_centre(floors)
    distances_m = _measure_farthest_corners(centre, shapes)
    is_near = distances_m <= limits.FLOOR_WIDTH
    if not is_near.all():
        strays = name_features(features[row] for row in np.flatnonzero(~is_near))
        nearest_km = distances_m[~is_near].min() / 1000
        distance = f'{nearest_km:.0f} km' if np.isfinite(nearest_km) else 'beyond the Earth'
        if not any(features[row].is_polygon for row in np.flatnonzero(is_near)):
            raise InputError(f'the plan looks like degrees, and then {strays} spans {distance}')
        warn(
            f'the plan looks like degrees, and {strays} lies far from the rest ({distance}); '
            'it is left out'
        )
    near_floors = floors[_measure_farthest_corners(centre, floors) <= limits.FLOOR_WIDTH]
    projection = Projection(*shapely.total_bounds(near_floors)[:2].tolist())
    kept = [features[row] for row in np.flatnonzero(is_near)]
    shapes = shapely.transform(shapes[is_near], projection.to_metres)
    return _with_shapes(kept, shapes), Frame(projection)


def _find_centre(floors: Array) -> Array:
    """Return a corner of the largest floor within the square degree that has the most of them."""
    corners = shapely.get_coordinates(shapely.get_point(shapely.get_exterior_ring(floors), 0))
    squares = corners.round() @ [1, 1j]  # As a complex number, each square is one value.
    _, square, counts = np.unique(squares, return_inverse=True, return_counts=True)
    is_plausible = _lie_on_earth(floors) & (_measure_widths(floors) < WIDEST_FLOOR_IN_DEGREES)
    best_last = np.lexsort((shapely.area(floors), counts[square], is_plausible))
    return corners[best_last[-1]]


def _measure_farthest_corners(centre: Array, shapes: Array) -> Array:
    """Return the metres from a centre to the farthest corner of each shape, given in degrees."""
    corners, shape = shapely.get_coordinates(shapes, return_index=True)
    distances_m = np.zeros(len(shapes))
    np.maximum.at(distances_m, shape, np.nan_to_num(measure_distances(centre, corners), nan=np.inf))
    return distances_m


def _with_shapes(features: list[Feature], shapes: Array) -> list[Feature]:
    pairs = zip(features, shapes, strict=True)
    return [replace(feature, shape=shape) for feature, shape in pairs]
