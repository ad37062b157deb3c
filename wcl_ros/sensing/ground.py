"""The map as scanners see it."""

from dataclasses import dataclass

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.world.floor import Floor
from wcl_ros.world.grid import FREE, OCCUPIED, OCCUPIED_THRESH, Grid


@dataclass(frozen=True, eq=False)
class Ground:
    """A floor without its keep-out zones, and the parts of its edge that return beams.

    Attributes:
        floor: The free space.
        surfaces: (k, 2) m, points along its real walls. Where it ends in unknown cells, or with the
            map, there may be nothing to see.
        grid: The map that it came from, if any.
    """

    floor: Floor
    surfaces: Array
    grid: Grid | None = None

    @classmethod
    def of(cls, floor: Floor, grid: Grid | None = None) -> 'Ground':
        """Return the ground of a floor. Without the grid it came from, all its edge is wall."""
        points = floor.wall_points.data
        if grid is None:
            return cls(floor, points)
        places = grid.to_cells(points)
        last_cell = np.array(grid.cells.shape[::-1]) - 1
        solid = np.zeros(len(points), bool)
        # A point of the edge is on a real wall if one of the four cells around it is occupied.
        for shift in ([-1, -1], [-1, 1], [1, -1], [1, 1]):
            column, row = np.floor(places + np.divide(shift, 2)).clip(0, last_cell).astype(int).T
            solid |= grid.cells[row, column] >= OCCUPIED_THRESH * OCCUPIED
        return cls(floor, points[solid], grid)

    def is_open(self, points: Array) -> Array:
        """Tell which points are in no wall and on the map. Nav2 drives in unknown cells too."""
        is_open = self.floor.contains(points)
        if self.grid is not None:
            places = self.grid.to_cells(points)
            on_map = ((places >= 0) & (places < self.grid.cells.shape[::-1])).all(axis=1)
            column, row = places[on_map].astype(int).T
            cells = self.grid.cells[row, column]
            is_open[on_map] |= (cells != FREE) & (cells < OCCUPIED_THRESH * OCCUPIED)
        return is_open
