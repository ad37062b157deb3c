"""Whether a robot at rest closes a door or an aisle to people.

A person's centre moves in the free space shrunk by half the walkway, and a robot takes a disc out
of that. The disc cuts the outlines of that space into chains. A chain that runs far, or round a
room, bounds a side of the robot that people use. With two such chains, the robot parts two sides.
"""

import numpy as np
import shapely
from scipy.spatial import cKDTree
from shapely.geometry.polygon import orient

from wcl_ros.arrays import Array, cross, dot, norm, unit
from wcl_ros.world.floor import Floor
from wcl_ros.world.outlines import shrink
from wcl_ros.world.region import Region

# A way round that stays within this many metres of the robot is as good as the way that it closes.
WAY_ROUND_REACH_M = 2.8
# A space with fewer square metres than this for a person's centre is a nook, and no place to go.
LARGEST_NOOK_M2 = 0.85
# The points that stand in for an outline are at most this many metres apart.
OUTLINE_STEP = 0.08
# This many points of a chain are looked at to tell how far it runs.
CHAIN_SAMPLES = 16
# A passage that is too narrow by less than this share of a map's cell may be wide enough.
WIDTH_DOUBT = 0.2
# A passage counts as a way round only if it has this many of a map's cells to spare.
SURE_WIDTH = 1.7


class Walkways:
    """The passages of a floor that are at least `width` wide, around one of its regions."""

    def __init__(self, floor: Floor, region: Region, width: float) -> None:
        self.width = width
        # A passage that may be wide enough is kept open, but is not counted on as a way round.
        self._inset = max(width / 2 - WIDTH_DOUBT * floor.resolution, width / 4)
        points, ring_of_point = _sample_outlines(floor, region, self._inset)
        # Areas are taken about the first point, to stay exact on a map that is far from its origin.
        self._origin = points[:1].sum(axis=0)
        # A ring repeats its first point at its end. Each of its other points starts a side.
        kept = np.flatnonzero(ring_of_point[:-1] == ring_of_point[1:])
        sides = points[kept + 1] - points[kept]
        self._points = points[kept] - self._origin
        self._tree = cKDTree(self._points, balanced_tree=False)
        self._inwards = unit(sides)[:, ::-1] * [-1, 1]  # The free space is to the left of a side.
        self._ring_of_point = ring_of_point[kept]
        self._ring_sizes = np.bincount(self._ring_of_point)
        self._ring_starts = np.cumsum(self._ring_sizes) - self._ring_sizes

        # Running sums along the outlines give the area that any chain sweeps, and the number of
        # its points that are in doubtful passages.
        swept_areas = cross(self._points, sides) / 2
        is_doubtful = self._find_doubtful(max(SURE_WIDTH * floor.resolution, OUTLINE_STEP))
        terms = np.c_[swept_areas, is_doubtful]
        self._running_sums = np.r_[np.zeros((1, 2)), terms.cumsum(axis=0)]

    def are_closed_by(self, groups: Array, radius: float) -> Array:
        """Tell which of (m, k, 2) groups of robots close a passage. A group stands together."""
        groups = groups - self._origin
        group, point = self._find_contacts(groups, radius + self.width - self._inset)
        if not len(group):
            return np.zeros(len(groups), bool)
        group, start, end, length = self._find_chains(group, point)
        centre = groups[group].mean(axis=1)
        is_used = self._are_used(start, end, length, centre)
        return np.bincount(group[is_used], minlength=len(groups)) >= 2

    def _find_doubtful(self, spare_width: float) -> Array:
        """Tell which points have another ring within a width, so that a passage is in doubt."""
        pairs = self._tree.query_pairs(spare_width, output_type='ndarray')
        one_ring, other_ring = self._ring_of_point[pairs].T
        return np.isin(np.arange(len(self._points)), pairs[one_ring != other_ring])

    def _find_contacts(self, groups: Array, reach: float) -> tuple[Array, Array]:
        """Return each group with each point of an outline in its reach, by group and then point."""
        robots = groups.reshape(-1, 2)
        near = cKDTree(robots).sparse_distance_matrix(self._tree, reach, output_type='ndarray')
        robot = near['i']
        point = near['j']
        # The far side of a thin wall is within reach too, but faces away.
        is_facing = dot(robots[robot] - self._points[point], self._inwards[point]) > -self._inset
        group = robot // groups.shape[1]
        # Each contact is packed into one number, to sort the contacts and drop the repeated ones.
        keys = group * len(self._points) + point
        return np.divmod(np.unique(keys[is_facing]), max(len(self._points), 1))

    def _find_chains(self, group: Array, point: Array) -> tuple[Array, Array, Array, Array]:
        """Return the group, the first and last point, and the number of sides of each chain.

        A chain runs from one contact of a group to its next one round the same ring, with at least
        one untouched point between them.
        """
        ring = self._ring_of_point[point]
        is_first_on_ring = np.r_[True, (np.diff(group) != 0) | (np.diff(ring) != 0)]
        is_last_on_ring = np.roll(is_first_on_ring, -1)
        next_point = np.roll(point, -1)
        next_point[is_last_on_ring] = point[is_first_on_ring]
        points_between = (next_point - point - 1) % self._ring_sizes[ring]
        is_chain = points_between > 0
        return group[is_chain], point[is_chain], next_point[is_chain], points_between[is_chain] + 1

    def _are_used(self, start: Array, end: Array, length: Array, centre: Array) -> Array:
        """Tell which chains bound more than a nook, and are no easy way round an obstacle."""
        ring = self._ring_of_point[start]
        ring_start = self._ring_starts[ring]
        ring_size = self._ring_sizes[ring]

        sums = self._running_sums
        ring_sums = sums[ring_start + ring_size] - sums[ring_start]
        wraps_round = end <= start
        swept_area, doubtful_points = (sums[end] - sums[start] + ring_sums * wraps_round[:, None]).T
        # A straight line closes the chain. The area is negative if it goes round an obstacle.
        area = swept_area + cross(self._points[end], self._points[start]) / 2
        is_doubtful_way_round = (area < 0) & (doubtful_points > 0)

        steps = (length[:, None] * np.linspace(0, 1, CHAIN_SAMPLES)).astype(int)
        places_in_ring = ((start - ring_start)[:, None] + steps) % ring_size[:, None]
        samples = self._points[ring_start[:, None] + places_in_ring]
        runs_far = norm(samples - centre[:, None]).max(axis=1) > WAY_ROUND_REACH_M
        return runs_far | (area > LARGEST_NOOK_M2) | is_doubtful_way_round


def _sample_outlines(floor: Floor, region: Region, inset: float) -> tuple[Array, Array]:
    """Return points round the space for a person's centre, and the ring of each point.

    Only the piece of the floor that holds the region counts.
    """
    pieces = shapely.get_parts(floor.free)
    pieces = pieces[shapely.intersects(pieces, region.exact.representative_point())]
    shrunk = [shrink(piece, inset, quad_segs=4) for piece in pieces]
    oriented = [orient(part) for part in shapely.get_parts(shrunk or None) if not part.is_empty]
    rings = shapely.get_rings(oriented or None)
    return shapely.get_coordinates(shapely.segmentize(rings, OUTLINE_STEP), return_index=True)
