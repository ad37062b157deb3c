"""The answer of `wcl place`, over all the parts of a floor that robots are to be in."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from wcl_ros import limits
from wcl_ros.arrays import Array
from wcl_ros.files.projection import Projection
from wcl_ros.planning.placing import Placer, Report, ignore
from wcl_ros.planning.plan import PLANNING_ROOM
from wcl_ros.planning.sharing import place_in_parts
from wcl_ros.resting.parking import find_parking
from wcl_ros.routes.territory import divide
from wcl_ros.settings import Settings, Spec
from wcl_ros.work import Work
from wcl_ros.world.floor import Floor

ROBOTS = Spec(1, 'How many to place.', '', (1, limits.ROBOTS))
GAP = Spec(1.0, 'The gap to reach.', 'm', (0.01, 1e6))
# Floor that is left out gets a note above this share of the covered area: it may have been meant.
WORTH_A_NOTE = 0.05


@dataclass(frozen=True)
class LowerBound:
    """No fewer `sensors`, from among so many `sites`, meet the demand at so many `points`."""

    sensors: int
    sites: int
    points: int


@dataclass(frozen=True, eq=False)
class Placement:
    """A layout.

    Attributes:
        positions: (n, 2) m, with the fixed ones first.
        gap: m, the longest drive from a reachable point to its nearest robot, where a drive from a
            priority zone counts by the zone's factor. For sensors it is their range.
        notes: A sentence for each thing that could not be had.
        longest_drive: m, with priority zones: the longest drive without their factors.
        covered_fraction: For sensors, the share of the floor that enough of them see.
        lower_bound: For the fewest sensors, how few could at best do.
        mount_rows: For sensors on mounts, the mount of each that is not fixed.
        degrees: (n, 2), the longitudes and latitudes, if the floor's plan is in degrees.
    """

    positions: Array
    gap: float
    notes: tuple[str, ...]
    longest_drive: float | None = None
    covered_fraction: float | None = None
    lower_bound: LowerBound | None = None
    mount_rows: tuple[int, ...] = ()
    degrees: Array | None = None

    def with_degrees(self, projection: Projection | None) -> 'Placement':
        """Return the layout with its longitudes and latitudes, if there is a projection."""
        return replace(self, degrees=projection.to_degrees(self.positions)) if projection else self


@dataclass(frozen=True, eq=False)
class Request:
    """What to place: `robots` in all, or else as few as reach the `gap`.

    Attributes:
        fixed: (k, 2) m, robots that stay where they are.
        starts: (m, 2) m. The parts of the floor that hold these or fixed robots are covered; with
            neither, the largest part is.
    """

    floor: Floor
    settings: Settings
    robots: int | None
    gap: float | None
    fixed: Array
    starts: Array


def find_placement(request: Request, report: Report = ignore) -> Work[Placement]:
    """Return the best layout found. `report` is told the robots and the gap of each on the way."""
    placers = _make_placers(request, report)
    if request.robots:
        layouts = yield from place_in_parts(placers, request.robots)
    else:
        layouts = []
        for placer in placers:
            layouts.append((yield from placer.place_fewest(request.gap or 0)))
    placed = [request.fixed]
    notes = []
    for placer, best in zip(placers, layouts, strict=True):
        placed.append(best.layout[len(placer.fixed) :])
        notes += placer.parking.explain(placed[-1])
    positions = np.concatenate(placed)
    gap = max(best.gap for best in layouts)
    if len(placers) > 1:
        report(len(positions), gap)
    notes += _note_left_out(request, placers)
    longest_drive = max(float(best.gaps.gap.max()) for best in layouts)
    return Placement(positions, gap, tuple(notes), longest_drive if request.floor.zones else None)


def _note_left_out(request: Request, placers: list[Placer]) -> list[str]:
    """Return a note on the floor that no placer covers, if that is much."""
    covered = sum(placer.parking.territory.covered.exact.area for placer in placers)
    regions = request.floor.regions(request.settings.robot_radius)
    left_out = sum(region.exact.area for region in regions) - covered
    if left_out > WORTH_A_NOTE * covered:
        return [f'{left_out:.0f} m² that the robots cannot drive to are left out']
    return []


def _make_placers(request: Request, report: Report) -> list[Placer]:
    """Return a placer for each part of the floor that is to be covered."""
    settings = request.settings
    radius = settings.robot_radius
    margin = settings.safety_margin + PLANNING_ROOM
    marks = np.r_[request.fixed, request.starts]
    if not len(marks):
        largest = request.floor.require_regions(radius, margin)[0]
        marks = shapely.get_coordinates(largest.exact.representative_point())
    territories = divide(request.floor, marks, radius, margin)
    # The gap of one part among several is not the floor's, so it is not reported.
    report_part = ignore if len(territories) > 1 else report
    placers = []
    for territory in territories:
        is_fixed = territory.members < len(request.fixed)
        fixed = marks[territory.members[is_fixed]]
        parking = find_parking(territory, radius, settings.walkway)
        placers.append(Placer(parking, settings.seed, fixed, report_part))
    return placers
