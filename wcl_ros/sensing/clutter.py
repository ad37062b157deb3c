"""What scans have shown that is not on the map: how long it has stayed, and its shape.

Hits are gathered in small cells, and each cell adds up the time for which it has been seen. After a
moment it counts as *still*. After some seconds it *stays*: it is drawn into the shape that the
planner cuts out of the floor. A cell goes when a scan looks through it, or when nobody has seen it
for long.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, sum_by
from wcl_ros.fleet import Table, column
from wcl_ros.sensing.assumptions import MEMORY_TIME, RANGE_ERROR, SAME_PLACE, SAME_SURFACE

STILL_TIME = 0.6  # A thing stands after this many seconds in one cell: a walker leaves it sooner.
# It stays once it has been seen for this many seconds: no passer-by pauses so long.
LONGEST_PAUSE = 8.0
# Robots under way cannot watch for long. So what they have seen for `DOOR_TIME` stays, unless it is
# seen to go within this many seconds of its first sight.
ENCOUNTER_TIME = 5.0
# A door swings for this many seconds. A briefer sight of a thing, or of its going, does not count.
DOOR_TIME = 2.0
NARROWEST_GAP = 0.35  # No robot passes between points that are fewer metres apart.
# A thing that is up to this many metres across is taken as solid behind the faces that were seen.
LARGEST_LOAD = 2.5


@dataclass(eq=False)
class Cells(Table):
    """A row for each cell in which something was seen, by their keys. A cell is `SAME_PLACE` wide.

    Attributes:
        key: (k,) the cell's column and row in one number.
        point: (k, 2) m, where in it.
        first, last: (k,) s, when it was first and last seen.
        seen, met: (k,) s for which it has been seen: in all, and by robots under way.
    """

    key: Array = column(0)
    point: Array = column(0.0, 2)
    first: Array = column(0.0)
    last: Array = column(0.0)
    seen: Array = column(0.0)
    met: Array = column(0.0)

    def find_staying(self, now: float) -> Array:
        """Tell which cells stay, and so are obstacles for the planner."""
        met = (self.met >= DOOR_TIME) & (now - self.first >= ENCOUNTER_TIME)
        return met | (self.seen >= LONGEST_PAUSE)


class Clutter:
    """Remembers the cells of unmapped things.

    Attributes:
        shape: What stays. It is another object only when it has changed enough to matter.
    """

    def __init__(self) -> None:
        self.shape: shapely.Geometry = shapely.Polygon()
        self._cells = Cells.blank(0)
        self._drawn = np.empty((0, 2))
        self._drawn_at = -np.inf

    def list_points(self) -> Array:
        """Return the (k, 2) points that more than one scan has hit."""
        return self._cells.point[self._cells.seen > 0]

    def find_still(self, points: Array) -> Array:
        """Tell which points are in, or next to, a cell in which something stands."""
        still = self._cells.point[self._cells.seen >= STILL_TIME]
        return cKDTree(still).query(points)[0] <= SAME_SURFACE

    def add(self, now: float, points: Array, under_way: Array) -> None:
        """Take in the (k, 2) points just hit by scans, and whether the robot of each was moving."""
        if not len(points):
            return
        cell_x, cell_y = np.floor(points / SAME_PLACE).astype(np.int64).T
        point_keys = (cell_x << 32) + cell_y
        keys, cell, counts = np.unique(point_keys, return_inverse=True, return_counts=True)
        self._add_cells(now, keys)
        cells = self._cells
        rows = np.searchsorted(cells.key, keys)
        cells.point[rows] = sum_by(cell, points, len(keys)) / counts[:, None]
        # The time since the last hit counts only up to a limit, so that two hits alone, however
        # long apart, do not show that a thing has stood.
        time_seen = np.minimum(now - cells.last[rows], STILL_TIME / 2)
        seen_under_way = np.bincount(cell, under_way, len(keys)) > 0
        cells.seen[rows] += time_seen
        cells.met[rows] += time_seen * seen_under_way
        cells.last[rows] = now

    def remove(self, now: float, is_clear: Callable[[Array], Array]) -> None:
        """Drop the cells that scans now look through, as `is_clear` tells of (k, 2) points."""
        cells = self._cells
        # A cell that stays must have had no hit for `DOOR_TIME`, and any other none in this tick.
        gone = now - cells.last > np.where(cells.find_staying(now), DOOR_TIME, 0)
        if gone.any():
            gone[gone] = is_clear(cells.point[gone])
            self._cells = cells.take(~gone)

    def question(self, now: float, seems_clear: Callable[[Array], Array]) -> None:
        """Make the staying cells that seem to have gone merely still.

        The planner then tries their place again, while robots that cannot see it keep off it until
        the cells are forgotten.
        """
        cells = self._cells
        missing = cells.find_staying(now) & (now - cells.last > DOOR_TIME)
        missing[missing] = seems_clear(cells.point[missing])
        cells.seen[missing] = STILL_TIME
        cells.met[missing] = 0
        cells.last[missing] = now

    def redraw(self, now: float, memory: float, robots: Array) -> None:
        """Forget what nobody has seen for long, and renew the shape, given where the robots are.

        The cells of a thing that stays are kept together, until none has been hit for `memory`
        seconds. Any other cell is kept for `MEMORY_TIME`.
        """
        # What changes for less than `DOOR_TIME` does not count, so nothing is drawn more often.
        empty = len(self._cells.key) == 0 and len(self._drawn) == 0
        if empty or now < self._drawn_at + DOOR_TIME:
            return
        cells = self._cells
        self._drawn_at = now
        staying = np.flatnonzero(cells.find_staying(now))
        thing = _group(cells.point[staying])
        last_seen = np.full(len(staying), -np.inf)
        np.maximum.at(last_seen, thing, cells.last[staying])
        remembered = now - last_seen[thing] < memory
        kept = now - cells.last < MEMORY_TIME
        kept[staying] = remembered
        self._cells = cells.take(kept)
        points = cells.point[staying[remembered]]
        # Each new shape makes the planner work. So it waits until two things may have grown
        # across a gap, each by half, or until one has shrunk by a whole gap.
        grown = _is_beyond(points, self._drawn, NARROWEST_GAP / 2)
        if grown or _is_beyond(self._drawn, points, NARROWEST_GAP):
            self._drawn = points
            self.shape = _outline(points, thing[remembered], robots)

    def _add_cells(self, now: float, keys: Array) -> None:
        """Have a row for each of these keys too. The rows stay sorted by their keys."""
        all_keys = np.union1d(self._cells.key, keys)
        cells = Cells.blank(len(all_keys))
        cells.key[:] = all_keys
        cells.first[:] = now
        cells.last[:] = now
        cells.put(np.searchsorted(all_keys, self._cells.key), self._cells)
        self._cells = cells


def _group(points: Array) -> Array:
    """Return, for each point, the number of the thing that it is on."""
    a, b = cKDTree(points).query_pairs(NARROWEST_GAP, output_type='ndarray').T
    links = coo_matrix((np.ones(len(a)), (a, b)), (len(points),) * 2)
    return connected_components(links, directed=False)[1]


def _is_beyond(points: Array, others: Array, distance: float) -> bool:
    """Tell whether any of the points is farther than a distance from all the others."""
    return bool((cKDTree(others).query(points)[0] > distance).any())


def _outline(points: Array, thing: Array, robots: Array) -> shapely.Geometry:
    """Return the hull of each thing; or only its faces, if it is large or has a robot inside."""
    shapes = []
    for number in np.unique(thing):
        own = points[thing == number]
        shape = shapely.MultiPoint(own).convex_hull
        if np.ptp(own, axis=0).max() > LARGEST_LOAD or shapely.contains_xy(shape, *robots.T).any():
            pairs = cKDTree(own).query_pairs(NARROWEST_GAP, output_type='ndarray')
            shape = shapely.multilinestrings(shapely.linestrings(own[pairs]))
        # Each point stands for its cell, which reaches half its width to either side.
        shapes.append(shape.buffer(SAME_PLACE / 2, quad_segs=2).simplify(RANGE_ERROR))
    return shapely.union_all([shapely.Polygon(), *shapes])
