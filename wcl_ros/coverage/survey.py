"""How well a layout covers a floor: the figures that runs and the coordinator report."""

from dataclasses import dataclass

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.coverage.gaps import Gaps, measure_gaps, verify_gaps
from wcl_ros.coverage.mesh import Mesher
from wcl_ros.world.floor import Floor, group_by_region
from wcl_ros.world.region import ROW_HEIGHT, Region

# In a covered plane, a robot has at most a hexagon to itself, whose area is this times its reach².
HEXAGON = 3 * ROW_HEIGHT


@dataclass(frozen=True)
class Coverage:
    """The figures of one layout, over the regions that have robots in them.

    Attributes:
        gap: The longest drive from a reachable point to its nearest robot.
        worst_point: The x and y of that point.
        area: The reachable area.
        fraction: The share of it within the sensing radius, if one is set.
        shortage: Why the fleet is too small to cover it all, or nothing.
    """

    gap: float
    worst_point: tuple[float, float]
    area: float
    fraction: float | None = None
    shortage: str = ''


class Surveyor:
    """Measures layouts on one floor."""

    def __init__(self, floor: Floor, radius: float) -> None:
        self.floor = floor
        self.radius = radius
        self._meshers: dict[tuple[Region, int], Mesher] = {}

    def measure(self, positions: Array) -> list[Gaps]:
        """Return the local gaps of each region that has robots in it."""
        groups = group_by_region(self.floor.require_regions(self.radius), positions)
        keys = [(region, len(members)) for region, members in groups]
        # Only the meshers of this layout are kept for the next.
        self._meshers = {key: self._meshers.get(key) or Mesher(*key) for key in keys}
        return [
            verify_gaps(measure_gaps(self._meshers[key].triangulate(positions[members])))
            for key, (_, members) in zip(keys, groups, strict=True)
        ]


def summarize(regions: list[Gaps], sensing_radius: float = 0.0, settled: bool = False) -> Coverage:
    """Return the figures. For a `settled` fleet, any uncovered place means too few robots."""
    worst = max(regions, key=lambda gaps: gaps.gap.max())
    gap = float(worst.gap.max())
    x, y = worst.peak[worst.gap.argmax()].tolist()
    area = sum(gaps.mesh.region.exact.area for gaps in regions)
    if not sensing_radius:
        return Coverage(gap, (x, y), area)
    covered = sum(gaps.compute_covered_area(sensing_radius) for gaps in regions)
    fraction = covered / sum(float(gaps.mesh.compute_areas().sum()) for gaps in regions)
    robots = sum(gaps.mesh.robot_count for gaps in regions)
    least_by_area = int(np.ceil(area / (HEXAGON * sensing_radius**2)))
    least = max(least_by_area, robots + 1 if settled else robots)
    short = gap > sensing_radius and least > robots
    shortage = describe_shortage(robots, sensing_radius, f'at least {least}') if short else ''
    return Coverage(gap, (x, y), area, fraction, shortage)


def describe_shortage(robots: int, sensing_radius: float, needed: str) -> str:
    """Return the sentence that says how many robots it takes."""
    return (
        f'{robots} robots are too few to cover the floor with a sensing radius of '
        f'{sensing_radius:g} m: it takes {needed}'
    )
