"""What the map foretells of each direction of a scan.

A ray is cast through the middle of each sector, on a raster of the walls. Not every wall of a map
returns beams, so the walls are cut into patches, and each remembers from how far it has done so.
"""

from typing import NamedTuple

import numpy as np

from wcl_ros import limits
from wcl_ros.arrays import Array, heading, wrap
from wcl_ros.sensing import sectors
from wcl_ros.sensing.assumptions import SAME_PLACE
from wcl_ros.sensing.ground import Ground
from wcl_ros.sensing.sweep import LONGEST_RANGE, Sweeps

NEAR_WALL = 3.0  # Within this many metres any scanner returns a plain wall, whatever it states.
PATCH = 0.5  # This many metres of wall are taken to be of one material: a glass door is wider.


class Forecast(NamedTuple):
    """The walls around each scan, by sector.

    Attributes:
        nearest: m to the first wall along the middle of the sector; inf for none.
        farthest: m beyond which no beam can get, wherever within its blur the scanner really is.
        in_range: Whether that wall is beyond the least range and within the reach, despite blur.
        near: Whether it is also within `NEAR_WALL`.
        proven: Whether it is in range, and has been returned before from as far. A wall that has
            not may be glass, or lower than the scanner.
        patches: Where the walls are, as an index for `Walls`.
    """

    nearest: Array
    farthest: Array
    in_range: Array
    near: Array
    proven: Array
    patches: Array


class Walls:
    """A raster of a floor's walls, which remembers from how far each has been returned."""

    def __init__(self, ground: Ground) -> None:
        self.ground = ground
        low, high = np.reshape(ground.floor.free.bounds, (2, 2))
        self._cell = max(SAME_PLACE, float(np.sqrt(np.prod(high - low) / limits.MAP_CELLS)))
        # With this border, no ray from the floor leaves the raster.
        border = LONGEST_RANGE + NEAR_WALL
        self._corner = low - border
        self._shape = ((high - low + 2 * border) / self._cell).astype(int)
        self._solid = np.zeros(self._shape, bool)
        # A ray steps by half a cell. Walls are drawn as thick, so that none is stepped over.
        for shift in ([-1, -1], [-1, 1], [1, -1], [1, 1]):
            cells = (ground.surfaces - self._corner) / self._cell + np.divide(shift, 4)
            self._solid[tuple(cells.astype(int).T)] = True
        steps = np.arange(0, LONGEST_RANGE / self._cell, 1 / 2, dtype=np.float32)
        # Rays are cast one stretch at a time, so that those that end early cost less.
        self._stretches = np.array_split(steps, int(LONGEST_RANGE / NEAR_WALL) + 1)
        self._cells_in_patch = round(PATCH / SAME_PLACE)
        self._patch_shape = self._shape // self._cells_in_patch + 1
        self._returned_from = np.zeros(self._patch_shape.prod(), np.float32)
        self._angles = sectors.list_angles()
        self._angles_apart = abs(wrap(self._angles - self._angles[:, None])).astype(np.float32)

    def foretell(self, sweeps: Sweeps) -> Forecast:
        """Cast a ray through each sector."""
        starts = np.repeat((sweeps.origin - self._corner) / self._cell, sectors.SECTORS, axis=0)
        directions = heading(self._angles + sweeps.yaw[:, None]).reshape(-1, 2)
        lengths, cells = self._cast(starts.astype(np.float32), directions.astype(np.float32))
        nearest = lengths.reshape(len(sweeps), -1) * np.float32(self._cell)
        column, row = np.divmod(cells.reshape(nearest.shape), self._shape[1])
        size = self._cells_in_patch
        patches = column // size * self._patch_shape[1] + row // size

        # With an error in its pose, a beam may go where that of a neighbouring sector should. Its
        # spread is the angle by which it may be off, and each sector takes the farthest wall of
        # all the sectors within its own spread.
        blur = sweeps.blur[:, None]
        half_sector = self._angles[1] / 2
        spread = sweeps.blur_angle[:, None] + np.arctan2(blur, nearest) + half_sector
        # The axes are the neighbouring sector, the scan and the sector.
        within = self._angles_apart[:, None] <= spread.astype(np.float32)
        farthest = np.where(within, nearest.T[:, :, None], np.float32(0)).max(axis=0)
        in_range = (farthest < sweeps.reach[:, None]) & (nearest > sweeps.least[:, None] + blur)
        return Forecast(
            nearest=nearest,
            farthest=farthest + blur + self._cell,
            in_range=in_range,
            near=in_range & (farthest < NEAR_WALL),
            proven=in_range & (nearest <= self._returned_from[patches]),
            patches=patches,
        )

    def prove(self, forecast: Forecast, returned: Array) -> None:
        """Remember that the walls of some sectors have been returned, and from how far.

        A wall that has been returned at all is proven from `NEAR_WALL` at least.
        """
        ranges = np.maximum(forecast.nearest[returned], NEAR_WALL).astype(np.float32)
        np.maximum.at(self._returned_from, forecast.patches[returned], ranges)

    def doubt(self, patches: Array) -> None:
        """Forget that some patches of wall have ever been returned."""
        # A sector may have kept a patch's number from an older map, which had more of them.
        self._returned_from[patches[patches < len(self._returned_from)]] = 0

    def _cast(self, starts: Array, directions: Array) -> tuple[Array, Array]:
        """Return the length of each ray in cells, or inf, and the number of the cell it ends in."""
        lengths = np.full(len(starts), np.inf, np.float32)
        ends = np.zeros(len(starts), int)
        rays = np.arange(len(starts))
        for steps in self._stretches:
            column = (starts[rays, :1] + directions[rays, :1] * steps).astype(np.int32)
            row = (starts[rays, 1:] + directions[rays, 1:] * steps).astype(np.int32)
            cells = column * np.int32(self._shape[1]) + row
            solid = self._solid.take(cells, mode='clip')
            first = solid.argmax(axis=1)
            ended = solid[np.arange(len(rays)), first]
            lengths[rays[ended]] = steps[first[ended]]
            ends[rays[ended]] = cells[ended, first[ended]]
            rays = rays[~ended]
        return lengths, ends.clip(0, self._solid.size - 1)
