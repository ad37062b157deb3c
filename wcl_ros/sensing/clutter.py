"""What scans have shown that is not on the map: how long it has stayed, and its shape."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree

from wcl_ros.arrays import Array, sum_by
from wcl_ros.fleet import PerRobot, column

CELL = 0.1  # metres
STILL = 0.6  # seconds in one cell: a walking person leaves it sooner
STAYS = 8.0  # seconds of seeing it, to join the floor: longer than a passer-by pauses
MET, MET_AGO = 2.0, 5.0  # or of robots under way seeing it, and since it was first seen
GLANCE = 0.3  # seconds that one sighting counts for, at most
GONE = 2.0  # seconds unseen before what has stayed can be seen clear: a door that swings is shut
PASSING = 10.0  # seconds unseen after which what has not stayed is forgotten

REDRAW = 2.0  # seconds between two shapes, at least: each makes the planner work
GROWN, SHRUNK = 0.15, 0.3  # metres by which the cells must differ from the shape for a new one
THICKNESS = 0.06  # metres around each point: over half a cell, so that a surface has no holes
JOINED = 0.35  # metres between points of one thing: no robot passes between them
COMPACT = 2.5  # metres across: a smaller thing is taken as solid behind the faces that were seen
NOTHING = shapely.Polygon()


@dataclass(eq=False)
class Cells(PerRobot):
    """A row for each cell in which something was seen, in the order of their keys.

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
        """Tell which cells belong to the floor. A robot under way cannot watch one for long."""
        return (self.seen >= STAYS) | (self.met >= MET) & (now - self.first >= MET_AGO)


class Clutter:
    """Remembers the cells of unmapped things.

    Attributes:
        shape: What stays. It is another object only when it has changed enough to matter.
    """

    def __init__(self) -> None:
        self.shape: shapely.Geometry = NOTHING
        self._cells, self._drawn, self._drawn_at = Cells.blank(0), np.empty((0, 2)), -np.inf

    @property
    def still_points(self) -> Array:
        """The (k, 2) points of all that is not moving."""
        return self._cells.point[self._cells.seen >= STILL]

    def add(self, now: float, points: Array, under_way: Array) -> None:
        """Take in the (k, 2) points just hit by scans, and whether the robot of each was moving."""
        column_, row = np.floor(points / CELL).astype(np.int64).T
        keys, cell, hits = np.unique((column_ << 32) + row, return_inverse=True, return_counts=True)
        old, all_keys = self._cells, np.union1d(self._cells.key, keys)
        cells = self._cells = Cells.blank(len(all_keys))
        cells.key[:], cells.first[:], cells.last[:] = all_keys, now, now
        cells.put(np.searchsorted(all_keys, old.key), old)
        hit = np.searchsorted(all_keys, keys)
        cells.point[hit] = sum_by(cell, points, len(keys)) / hits[:, None]
        glance = np.minimum(now - cells.last[hit], GLANCE)
        cells.seen[hit] += glance
        cells.met[hit] += glance * (np.bincount(cell, under_way, len(keys)) > 0)
        cells.last[hit] = now

    def remove(self, now: float, is_clear: Callable[[Array], Array]) -> None:
        """Drop the cells that scans now look through, as `is_clear` tells of (k, 2) points."""
        cells = self._cells
        gone = now - cells.last > np.where(cells.find_staying(now), GONE, 0)
        if gone.any():
            gone[gone] = is_clear(cells.point[gone])
            self._cells = cells.take(~gone)

    def redraw(self, now: float, memory: float, robots: Array) -> None:
        """Forget things that nobody has seen for `memory` seconds, and renew the shape."""
        if not len(self._cells.key) + len(self._drawn) or now < self._drawn_at + REDRAW:
            return
        cells, self._drawn_at = self._cells, now
        staying = np.flatnonzero(cells.find_staying(now))
        thing = _group(cells.point[staying])
        last_seen = np.full(len(staying), -np.inf)
        np.maximum.at(last_seen, thing, cells.last[staying])
        remembered, kept = now - last_seen[thing] < memory, now - cells.last < PASSING
        kept[staying] = remembered
        self._cells, points = cells.take(kept), cells.point[staying[remembered]]
        if _is_beyond(points, self._drawn, GROWN) or _is_beyond(self._drawn, points, SHRUNK):
            self._drawn, self.shape = points, _outline(points, thing[remembered], robots)


def _group(points: Array) -> Array:
    """Return, for each point, the number of the thing that it is on."""
    a, b = cKDTree(points).query_pairs(JOINED, output_type='ndarray').T
    links = coo_matrix((np.ones(len(a)), (a, b)), (len(points),) * 2)
    return connected_components(links, directed=False)[1]


def _is_beyond(points: Array, others: Array, distance: float) -> bool:
    return bool((cKDTree(others).query(points)[0] > distance).any())


def _outline(points: Array, thing: Array, robots: Array) -> shapely.Geometry:
    shapes = []
    for number in np.unique(thing):
        own = points[thing == number]
        shape = shapely.MultiPoint(own).convex_hull
        if np.ptp(own, axis=0).max() > COMPACT or shapely.contains_xy(shape, *robots.T).any():
            pairs = cKDTree(own).query_pairs(JOINED, output_type='ndarray')
            shape = shapely.multilinestrings(shapely.linestrings(own[pairs]))
        shapes.append(shape.buffer(THICKNESS, quad_segs=2).simplify(THICKNESS / 3))
    return shapely.union_all([NOTHING, *shapes])
