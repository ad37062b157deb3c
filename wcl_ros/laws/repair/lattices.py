"""Hexagonal starts. On open floor the best layouts are lattices whose rows fit the walls.

A lattice is laid in the smallest rectangle around the region, along one of its sides at random. It
has a whole number of rows, and as many columns as bring its points nearest to the number of robots.
Surplus points are then dropped at random, and missing ones are added at random.
"""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, norm
from wcl_ros.world.region import ROW_HEIGHT, Region

ROW_DOUBT = 0.9  # A lattice has up to so many rows more or fewer than a regular one.
OVERHANG = 0.3  # A point so many spacings outside the region still has floor to cover.
# Points are shaken by so many spacings, since descent cannot break a symmetry.
SHAKE_SPACINGS = 0.03
# Lattices are tried with so many columns more or fewer than the area calls for.
COLUMN_CHOICES = np.arange(-3, 4) / 2


class _Frame(NamedTuple):
    """A rectangle, as one corner and the two sides from it: along the rows, and across them."""

    corner: Array
    along: Array
    across: Array


def draw_lattice(region: Region, count: int, fixed: Array, rng: np.random.Generator) -> Array:
    """Return `count` places on a random lattice, which leaves room for (k, 2) fixed robots."""
    robots = count + len(fixed)
    spacing = region.spacing(robots)
    points = _draw_fitting_lattice(region, robots, rng)
    if len(fixed) and len(points):
        _, taken = cKDTree(points).query(fixed)
        points = np.delete(points, taken, axis=0)

    spare = _draw_spare_places(region, robots, rng)
    shuffled = rng.permutation(points)
    added = rng.choice(spare, max(count - len(points), 0))
    places = np.r_[shuffled, added][:count]
    return region.pull_inside(places + rng.normal(0, SHAKE_SPACINGS * spacing, places.shape))


def _draw_fitting_lattice(region: Region, robots: int, rng: np.random.Generator) -> Array:
    """Return a lattice that has about one point in or near the region for each robot."""
    spacing = region.spacing(robots)
    frame = _draw_frame(region, rng)
    length = norm(frame.along)
    width = norm(frame.across)
    regular_rows = width / (spacing * np.sqrt(ROW_HEIGHT))
    rows = max(1, round(float(regular_rows + rng.uniform(-ROW_DOUBT, ROW_DOUBT))))
    # Every other row is shifted by half a column, so columns are counted in halves.
    half_columns = np.rint(2 * length * width / spacing**2 / rows - 1)
    parity = int(rng.integers(2))

    lattices = []
    for columns in np.maximum(half_columns / 2 + COLUMN_CHOICES, 1):
        points = _fill_frame(frame, rows, columns, parity)
        lattices.append(points[_are_near(region, points, OVERHANG * spacing)])
    # The random term is under 1, so it only breaks ties.
    return min(lattices, key=lambda points: abs(len(points) - robots) + rng.random())


def _draw_frame(region: Region, rng: np.random.Generator) -> _Frame:
    """Return the smallest rectangle around a region, from one of its corners at random."""
    with np.errstate(divide='ignore', invalid='ignore'):  # GEOS raises the flags for no reason.
        corners = shapely.get_coordinates(region.exact.minimum_rotated_rectangle)[:4]
    corners = np.roll(corners, rng.integers(4), axis=0)
    return _Frame(corners[0], along=corners[1] - corners[0], across=corners[3] - corners[0])


def _fill_frame(frame: _Frame, rows: int, columns: float, parity: int) -> Array:
    """Return a hexagonal lattice: the black squares of a chessboard of rows and half columns.

    Args:
        parity: 0 or 1, which says whether the first row starts at the frame's side.
    """
    row, half_column = np.indices((rows, int(2 * columns) + 1)).reshape(2, -1)
    share_along = half_column / (2 * columns)
    # The first and the last row lie a third of the distance between rows from the frame.
    share_across = (row + 1 / 3) / (rows - 1 / 3)
    is_black = (row + half_column) % 2 == parity
    shares = np.c_[share_along, share_across][is_black]
    return frame.corner + shares @ np.array([frame.along, frame.across])


def _are_near(region: Region, points: Array, distance: float) -> Array:
    """Tell which points are in a region, or within a distance of it."""
    near = region.contains(points)
    outside = shapely.points(points[~near])
    near[~near] = shapely.dwithin(region.polygon, outside, distance)
    return near


def _draw_spare_places(region: Region, robots: int, rng: np.random.Generator) -> Array:
    """Return places for robots that the lattice has no point for. There is always at least one."""
    finer_lattice = region.lay_lattice(4 * robots, rng.uniform(0, np.pi))
    return np.r_[finer_lattice, shapely.get_coordinates(region.exact.representative_point())]
