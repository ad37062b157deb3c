"""Occupancy grids, as in nav_msgs/OccupancyGrid."""

from dataclasses import dataclass

import numpy as np
import shapely

from wcl_ros import limits
from wcl_ros.arrays import Array, rotate
from wcl_ros.errors import InputError
from wcl_ros.files.image.pixels import check_size
from wcl_ros.world.tracing import trace

FREE = 0
OCCUPIED = 100
UNKNOWN = -1
OCCUPIED_THRESH = 0.65  # From this probability on a cell is a wall, as for Nav2's map_saver.
# An origin with a yaw under this many radians counts as not turned. It is 1 cm in 10 m.
NEGLIGIBLE_YAW_RAD = 1e-3


@dataclass(frozen=True, eq=False)
class Grid:
    """Cells from 0 (free) to 100 (occupied), or -1 (unknown). Row 0 is at the bottom.

    Attributes:
        resolution: The side of a cell, in metres.
        origin: The x, y and yaw of the outer corner of cell (0, 0).
    """

    cells: Array
    resolution: float
    origin: tuple[float, float, float]

    def __post_init__(self) -> None:
        rows, columns = self.cells.shape
        check_size(columns, rows)
        check_resolution(self.resolution)
        if not (np.abs(self.origin) < 1e9).all():
            raise InputError(f'the origin {list(self.origin)} is not a place')

    @property
    def free_area(self) -> float:
        """The area of the free cells, in square metres."""
        return float(np.count_nonzero(self.cells == FREE) * self.resolution**2)

    def explain_yaw(self) -> str:
        """Return a warning if the origin is turned, and otherwise an empty string."""
        if abs(self.origin[2]) < NEGLIGIBLE_YAW_RAD:
            return ''
        return (
            f'its origin has a yaw of {self.origin[2]:.3g} rad, which holds here. '
            "AMCL and Nav2's filter masks ignore it, so their poses would not fit this map"
        )

    def to_cells(self, points: Array) -> Array:
        """Return the column and row, with their fractions, of (k, 2) points in the map's frame."""
        return rotate(points - self.origin[:2], -self.origin[2]) / self.resolution

    def outline(self, selected: Array) -> shapely.Geometry:
        """Return the union of the selected cells, exactly, in the map's frame."""
        return shapely.transform(
            trace(selected),
            lambda xy: rotate(xy * self.resolution, self.origin[2]) + self.origin[:2],
        )


def check_resolution(resolution: float) -> None:
    """Refuse a cell size that is under a micrometre, or wider than any floor."""
    if not 1e-6 <= resolution <= limits.FLOOR_WIDTH:
        raise InputError(f'the resolution must be a positive length, not {resolution}')
