"""What is asked of fixed sensors, and the part of a floor that they are to see."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from wcl_ros.arrays import Array
from wcl_ros.settings import Checked, setting
from wcl_ros.world.floor import SMALLEST_ROOM_M2, Floor, group_by_region
from wcl_ros.world.region import Region


@dataclass(frozen=True)
class Demand(Checked):
    """How sensors see, and how much of the floor they must."""

    reach: str = setting(
        'drive', 'How a range is measured.', choices=('drive', 'sight', 'straight')
    )
    share: float = setting(0.99, 'The share of the floor to be seen.', '', (0.01, 1))
    seen_by: int = setting(1, 'How many sensors must see a point.', '', (1, 10))
    on_walls: bool = setting(False, 'Sensors go on walls only.')


@dataclass(frozen=True, eq=False, kw_only=True)
class SensorRequest:
    """Sensors to place: `count` in all, or else as few as meet the demand.

    Attributes:
        floor: What is to be seen, with its zones.
        ground: The floor with its keep-out zones put back, since they do not block a view.
        is_drawn: The floor is a plan, and not a robot's map.
        range_m: How far a sensor sees. It may be infinite.
        fixed: (k, 2) m, sensors that stay where they are.
        mounts: (m, 2) m, the only places allowed, if there is such a list.
        starts: (s, 2) m, points in the parts of the floor that count, if those are known.
        radius_m: The radius of the things to be seen, whose centres come no nearer to a wall.
    """

    floor: Floor
    ground: Floor
    is_drawn: bool
    demand: Demand
    range_m: float
    count: int | None
    fixed: Array
    mounts: Array | None
    starts: Array
    radius_m: float
    seed: int

    @cached_property
    def area(self) -> shapely.Geometry:
        """The floor that counts.

        That is each part with a start in it. With none, it is every room of a plan; but of a
        robot's map, whose small parts are mostly stray readings, only the largest part and those
        that a fixed sensor stands in.
        """
        regions = self.floor.require_regions(self.radius_m)
        if len(self.starts):
            chosen = [region for region, _ in group_by_region(regions, self.starts)]
        else:
            chosen = regions[:1] + [region for region in regions[1:] if self._is_meant(region)]
        # A region stays off a map's walls by a doubt, so that robots are safe. A view needs none.
        doubt_m = min(chosen[0].margin, self.floor.least_doubt)
        with np.errstate(divide='ignore', invalid='ignore'):  # GEOS raises the flags for no reason.
            parts = [region.exact.buffer(doubt_m, quad_segs=1) for region in chosen]
            area = shapely.union_all(parts)
        shapely.prepare(area)
        return area

    def _is_meant(self, region: Region) -> bool:
        if self.is_drawn and region.exact.area > SMALLEST_ROOM_M2:
            return True
        return bool(shapely.contains_xy(region.exact, *self.fixed.T).any())
