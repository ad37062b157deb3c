"""Places for as many robots as fit, for a floor so crowded that random starts do not."""

from itertools import product

import numpy as np
import shapely
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, bearing, rotate
from wcl_ros.resting.parking import LEAST_DISTANCE_INSETS, Parking
from wcl_ros.world.region import ROW_HEIGHT


def find_spacing(parking: Parking) -> float:
    """Return the least distance, in metres, between the centres of two robots at rest."""
    return LEAST_DISTANCE_INSETS * parking.territory.drivable.inset


def pack(parking: Parking, fixed: Array, count: int) -> Array:
    """Return `count` places that keep the rules, as far apart as a lattice allows.

    If there are not so many, return all that are found. If there are more, bisect for the widest
    spacing that still holds enough.
    """
    tightest = 1.001 * find_spacing(parking)
    best = _pack_at(parking, fixed, tightest)
    if len(best) <= count:
        return best
    fits = tightest
    too_wide = 2 * tightest * np.sqrt(len(best) / count)
    for _ in range(6):
        spacing = np.sqrt(fits * too_wide)
        places = _pack_at(parking, fixed, spacing)
        if len(places) >= count:
            best = places
            fits = spacing
        else:
            too_wide = spacing
    return best[np.linspace(0, len(best) - 1, count).astype(int)]


def even_out(parking: Parking, layout: Array, is_fixed: Array) -> Array:
    """Move robots towards the middles of their shares of the floor, as far as the rules allow.

    This is Lloyd's method. It frees robots that are packed too closely for a descent to move them.
    """
    points = parking.territory.drivable.lay_lattice(50 * len(layout))
    for _ in range(30):
        _, owners = cKDTree(layout).query(points)
        steps = np.zeros_like(layout)
        np.add.at(steps, owners, points - layout[owners])
        steps /= np.maximum(np.bincount(owners, minlength=len(layout)), 1)[:, None]
        steps[is_fixed] = 0
        layout = parking.slide(layout, steps)
    return layout


def _pack_at(parking: Parking, fixed: Array, spacing: float) -> Array:
    """Return the fullest of several packings.

    A hexagonal lattice with its margins filled in suits a room. A sweep from one side, which takes
    each place that is still free, finds the zigzag that suits a corridor.
    """
    drivable = parking.territory.drivable
    fineness = int(min(100 * drivable.exact.area / spacing**2, 1e6)) + 1
    wall_places = parking.find_places_by_walls(fineness)
    rim = np.r_[wall_places, shapely.get_coordinates(drivable.exact.representative_point())]
    with np.errstate(divide='ignore', invalid='ignore'):  # GEOS raises the flags for no reason.
        frame = shapely.get_coordinates(drivable.exact.minimum_rotated_rectangle)
    sides = np.diff(frame, axis=0)
    extent = rim if len(wall_places) else frame

    lattices = []
    for side, is_shifted in product(sides, (False, True)):
        lattice = _lay_rows(extent, float(bearing(side)), spacing, is_shifted)
        lattices.append(_keep_free(parking, lattice, fixed))
    lattice = max(lattices, key=len)
    spare = _keep_free(parking, np.r_[rim, drivable.lay_lattice(20 * len(lattice) + 1)], fixed)
    sweeps = [spare[np.argsort(spare @ side, kind='stable')] for side in sides]
    orders = [np.r_[lattice, spare], *sweeps]
    return max((_take_in_order(places, spacing) for places in orders), key=len)


def _lay_rows(extent: Array, angle: float, spacing: float, is_shifted: bool) -> Array:
    """Return a hexagonal lattice that covers the (k, 2) points of `extent`, with rows at an angle.

    The odd rows are moved along by half a spacing if `is_shifted`, and the even rows otherwise.
    """
    corners = rotate(extent, -angle)
    low = corners.min(axis=0)
    high = corners.max(axis=0)
    x, y = np.meshgrid(
        np.arange(low[0], high[0] + spacing, spacing),
        np.arange(low[1], high[1] + spacing, ROW_HEIGHT * spacing),
    )
    x[is_shifted::2] += spacing / 2
    return rotate(np.c_[x.ravel(), y.ravel()], angle)


def _take_in_order(places: Array, spacing: float) -> Array:
    """Return each of the places that has room beside those that were taken before it."""
    tree = cKDTree(places)
    is_free = np.ones(len(places), bool)
    taken = []
    for row in range(len(places)):
        if is_free[row]:
            taken.append(row)
            is_free[tree.query_ball_point(places[row], (1 - 1e-6) * spacing)] = False
    return places[taken]


def _keep_free(parking: Parking, places: Array, fixed: Array) -> Array:
    """Return the places at which a robot may rest, and has room beside the fixed ones."""
    places = places[parking.territory.drivable.contains(places)]
    places = places[parking.allows(places)]
    if len(fixed) and len(places):
        places = places[cKDTree(fixed).query(places)[0] > find_spacing(parking)]
    return places
