"""The free space of a map, and the regions of it that a robot's centre can reach."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import cKDTree

from wcl_ros import limits
from wcl_ros.arrays import Array, unit
from wcl_ros.errors import InputError
from wcl_ros.world.grid import FREE, OCCUPIED, Grid
from wcl_ros.world.outlines import shrink
from wcl_ros.world.region import Region
from wcl_ros.world.zones import Zone, Zoning

WALL_POINT_SPACING = 0.04  # The points that stand in for a wall are at most so many metres apart.
RASTER_CELL = 0.05  # A grid that is made from a floor has cells of this many metres.
MOST_RASTER_CELLS = 2_000_000  # A floor that would take more cells than this gets larger ones.
# A region with less area than this share of the inset squared is a speck, and no place to stand.
LEAST_REGION = 0.25
SMALLEST_ROOM_M2 = 1.0  # A smaller closed part of a floor is a duct or a piece of furniture.
# A passage that fits by a small part of a cell may not be there. So, as in a costmap, a robot's
# radius is rounded up to a whole number of cells, and this share of a cell is added.
EXTRA_CELL_SHARE = 0.15
# In all, the radius grows by at least the first of these shares of a cell, and at most the second.
CELL_DOUBT = (0.3, 0.65)


@dataclass(frozen=True, eq=False)
class Floor:
    """Where robots may be, before their size is taken into account.

    Attributes:
        free: The free space, exactly.
        resolution: The cell size of the map it came from; 0 for polygons.
        zones: The areas that ask for denser coverage.
        no_parking: The areas that robots cross and cover, but never rest in.
    """

    free: shapely.Geometry
    resolution: float = 0.0
    zones: tuple[Zone, ...] = ()
    no_parking: tuple[shapely.Geometry, ...] = ()

    def __post_init__(self) -> None:
        if self.free.is_empty:
            raise InputError('the map has no free space')
        width = np.ptp(np.reshape(self.free.bounds, (2, 2)), axis=0).max()
        if width > limits.FLOOR_WIDTH:
            raise InputError(
                f'the floor is {width:.0f} m wide, over the limit of {limits.FLOOR_WIDTH:.0f} m'
            )

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        """Leave the cached properties out of a pickle."""
        return Floor, (self.free, self.resolution, self.zones, self.no_parking)

    @classmethod
    def from_grid(cls, grid: Grid) -> Floor:
        """Return the floor of a grid's free cells. Unknown cells are not free."""
        return cls(grid.outline(grid.cells == FREE), grid.resolution)

    def without(self, areas: Sequence[shapely.Geometry] | Array) -> Floor:
        """Return the floor with these areas taken out."""
        taken = shapely.union_all(areas)
        return self if taken.is_empty else replace(self, free=self.free.difference(taken))

    def with_zones(self, zoning: Zoning) -> Floor:
        """Return the floor without the keep-out areas, and with the other zones."""
        zones = tuple(zoning.priority)
        no_parking = tuple(zoning.no_parking)
        return replace(self.without(zoning.keepout), zones=zones, no_parking=no_parking)

    def to_grid(self) -> Grid:
        """Return a grid whose free cells lie wholly in the free space."""
        left, bottom, right, top = self.free.bounds
        area = (right - left) * (top - bottom)
        cell = max(RASTER_CELL, float(np.sqrt(area / MOST_RASTER_CELLS)))
        origin = (left - cell, bottom - cell)
        corner_x, corner_y = np.meshgrid(
            np.arange(origin[0], right + 2 * cell, cell), np.arange(origin[1], top + 2 * cell, cell)
        )
        # The free space grows by a hair, so that a corner exactly on a wall counts as free.
        free = self.free.buffer(1e-6 * cell, join_style='mitre')
        is_in = shapely.contains_xy(free, corner_x, corner_y)
        is_free = is_in[1:, 1:] & is_in[1:, :-1] & is_in[:-1, 1:] & is_in[:-1, :-1]
        # A wall that is thinner than a cell may pass between the cell's corners.
        wall_points = shapely.get_coordinates(shapely.segmentize(free.boundary, cell / 4))
        column, row = ((wall_points - origin) // cell).astype(int).T
        is_free[row, column] = False
        cells = np.where(is_free, FREE, OCCUPIED).astype(np.int8)
        return Grid(cells, cell, (*origin, 0))

    @cached_property
    def walls(self) -> shapely.Geometry:
        """The edge of the free space."""
        walls = self.free.boundary
        shapely.prepare(walls)
        return walls

    @cached_property
    def wall_points(self) -> cKDTree:
        """Points along all walls, close enough together to stand in for them."""
        points = shapely.get_coordinates(shapely.segmentize(self.walls, WALL_POINT_SPACING))
        return cKDTree(points, balanced_tree=False)

    def contains(self, points: Array) -> Array:
        """Tell which points are in free space."""
        shapely.prepare(self.free)
        return shapely.contains_xy(self.free, *points.T)

    def check_places(
        self, names: Sequence[str], points: Array, where: str = 'inside a wall or off the map'
    ) -> None:
        """Refuse the first of the named points that is not in free space."""
        for row in np.flatnonzero(~self.contains(points)).tolist():
            x, y = points[row]
            raise InputError(f'{names[row]} at ({x:g}, {y:g}) is {where}')

    def clearance(self, points: Array, most: float) -> Array:
        """Return the distance from each point to the nearest wall; 0 outside the free space.

        A distance beyond `most` is given as `most`, since far walls are slow to find.
        """
        distance = self.wall_points.query(points, distance_upper_bound=most)[0]
        return np.where(self.contains(points), np.minimum(distance, most), 0.0)

    def find_way_off_walls(self, points: Array, most: float) -> tuple[Array, Array]:
        """Return each point's distance from the nearest wall, and the unit vector away from it.

        With no wall within `most`, the distance is `most` and the vector is zero.
        """
        distance, nearest = self.wall_points.query(points, distance_upper_bound=most)
        away = unit(points - self.wall_points.data.take(nearest, axis=0, mode='clip'))
        return np.minimum(distance, most), away * (distance < most)[:, None]

    @property
    def least_doubt(self) -> float:
        """The metres by which any wall may be off, since a map is only as exact as its cells."""
        least_share, _ = CELL_DOUBT
        return least_share * self.resolution

    def regions(self, radius: float, margin: float = 0.0) -> list[Region]:
        """Return the unconnected regions that the centre of a disc can be in, largest first."""
        inset = radius + max(margin, self._find_doubt(radius))
        if (radius, inset) not in self._known_regions:
            parts = self._shrink(inset)
            regions = [Region(part, inset, self.zones, margin=inset - radius) for part in parts]
            self._known_regions[radius, inset] = regions
        return self._known_regions[radius, inset]

    def require_regions(self, radius: float, margin: float = 0.0) -> list[Region]:
        """Return the regions, or raise an `InputError` if there is none."""
        if regions := self.regions(radius, margin):
            return regions
        raise InputError('no part of the free space is wide enough for a robot')

    def _shrink(self, inset: float) -> list[shapely.Polygon]:
        """Return the parts of the free space that lie the inset from all walls, largest first."""
        pieces = shapely.get_parts(self.free)
        pieces = pieces[shapely.area(pieces) > np.pi * inset**2]
        shrunk = [shrink(piece, inset, quad_segs=3) for piece in pieces]
        parts = shapely.get_parts(shrunk or None)
        parts = parts[shapely.area(parts) > LEAST_REGION * inset**2]
        return sorted(parts, key=lambda part: -part.area)

    def _find_doubt(self, radius: float) -> float:
        """Return the metres that are added to a radius, since a map is only as exact as a cell."""
        if not self.resolution:
            return 0.0
        radius_in_cells = round(radius / self.resolution, 6)
        rest_of_cell = -radius_in_cells % 1
        doubt_in_cells = float(np.clip(rest_of_cell + EXTRA_CELL_SHARE, *CELL_DOUBT))
        return min(doubt_in_cells * self.resolution, radius / 2)

    @cached_property
    def _known_regions(self) -> dict[tuple[float, float], list[Region]]:
        return {}


def number_regions(regions: Sequence[Region], points: Array) -> Array:
    """Return, for each point, the number of the region that it is in or nearest to."""
    numbers = np.zeros(len(points), int)
    # Most points are in the first region, which is the largest. Only the rest need a search.
    shapely.prepare(regions[0].exact)
    rest = np.flatnonzero(~shapely.contains_xy(regions[0].exact, *points.T))
    if len(rest) and len(regions) > 1:
        tree = shapely.STRtree([region.exact for region in regions])
        numbers[rest] = tree.nearest(shapely.points(points[rest]))
    return numbers


def group_by_region(regions: Sequence[Region], points: Array) -> list[tuple[Region, Array]]:
    """Return each region that has points in or nearest to it, with the numbers of those points."""
    numbers = number_regions(regions, points)
    return [(regions[number], np.flatnonzero(numbers == number)) for number in np.unique(numbers)]
