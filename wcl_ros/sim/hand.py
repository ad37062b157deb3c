"""What a person who watches a simulation does with a click: fail a robot, or put down a pallet."""

from dataclasses import replace

import numpy as np
import shapely

from wcl_ros.arrays import Array, norm
from wcl_ros.sim.robots import SimulatedRobots
from wcl_ros.sim.site import NEVER, Unmapped
from wcl_ros.world.grid import OCCUPIED, Grid

PALLET = np.array([1.2, 0.8])  # These are the sides of a Euro pallet, in metres.
PALLET_ROOM = 0.1  # A pallet is put down at least this many metres from any robot.
NOTICE_TIME = 2.0  # It is also kept this many seconds from one that drives, which must learn of it.


class Hand:
    """Acts on the nearest robot, on a pallet of its own, or on the free floor.

    Args:
        reach: m, by how much a click may miss the centre of a small robot.

    Attributes:
        pallets: Those that it has put down.
        answer: What the last click did, in words.
    """

    def __init__(self, robots: SimulatedRobots, reach: float) -> None:
        self.pallets: list[Unmapped] = []
        self.answer = ''
        self._robots = robots
        self._reach = np.maximum(reach, robots.fleet.radius)

    @property
    def mapped_pallets(self) -> list[Unmapped]:
        """The pallets that belong on the map: all of them, unless every robot can see them."""
        return [] if self._robots.scanning.all() else list(self.pallets)

    def click(self, place: Array) -> None:
        """Act on what is at a place."""
        self.answer = self._act(place)

    def _act(self, place: Array) -> str:
        robots = self._robots
        distances = norm(robots.poses[:, :2] - place)
        nearest = int(distances.argmin())
        if distances[nearest] <= self._reach[nearest]:
            return self._switch(nearest)
        for pallet in self.pallets:
            if shapely.intersects_xy(pallet.area, *place):
                self.pallets.remove(pallet)
                robots.site.remove(pallet)
                return 'the pallet is taken away'
        return self._put_down(place)

    def _switch(self, robot: int) -> str:
        robots = self._robots
        if robots.batteries.charge[robot] <= 0:
            return f'{robots.fleet.names[robot]} has a flat battery'
        robots.active[robot] = not robots.active[robot]
        outcome = 'works again' if robots.active[robot] else 'has failed'
        return f'{robots.fleet.names[robot]} {outcome}'

    def _put_down(self, place: Array) -> str:
        robots = self._robots
        where = f'({place[0]:.1f}, {place[1]:.1f})'
        if not robots.site.floor.contains(place[None])[0]:
            return f'no pallet at {where}: that is not free floor'
        area = shapely.box(*(place - PALLET / 2), *(place + PALLET / 2))
        room = robots.fleet.radius + PALLET_ROOM + NOTICE_TIME * robots.speed
        too_near = np.flatnonzero(area.distance(shapely.points(robots.poses[:, :2])) < room)
        if len(too_near):
            return f'no pallet at {where}: {robots.fleet.names[too_near[0]]} is too near'
        pallet = Unmapped(area, robots.time, NEVER)
        self.pallets.append(pallet)
        robots.site.add(pallet)
        return f'a pallet is at {where}'


def put_on_map(grid: Grid, pallets: list[Unmapped]) -> Grid:
    """Return a grid in which every cell that a pallet may touch is occupied."""
    cells = grid.cells.copy()
    for pallet in pallets:
        # In the grid's own coordinates, the centre of a cell is half a diagonal from its corners.
        corners = grid.to_cells(shapely.get_coordinates(pallet.area))
        grown = shapely.Polygon(corners).buffer(np.sqrt(0.5), join_style='mitre')
        left, bottom, right, top = np.maximum(grown.bounds, 0).astype(int)
        window = cells[bottom : top + 1, left : right + 1]
        rows, columns = np.indices(window.shape)
        window[shapely.contains_xy(grown, left + columns + 0.5, bottom + rows + 0.5)] = OCCUPIED
    return replace(grid, cells=cells)
