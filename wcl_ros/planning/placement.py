"""The answer of `wcl place`, over all the parts of a floor that robots are to be in."""

from dataclasses import dataclass

import numpy as np
import shapely

from wcl_ros import limits
from wcl_ros.arrays import Array
from wcl_ros.errors import InputError
from wcl_ros.planning.placing import Placer, Report, ignore
from wcl_ros.planning.plan import PLANNING_ROOM
from wcl_ros.settings import Settings, Spec
from wcl_ros.work import Work
from wcl_ros.world.floor import Floor
from wcl_ros.world.parking import find_parking
from wcl_ros.world.territory import divide

ROBOTS = Spec(1, 'How many to place.', '', (1, limits.ROBOTS))
GAP = Spec(1.0, 'The gap to reach.', 'm', (0.01, 1e6))
WORTH_A_NOTE = 0.05  # of the covered area: floor that is left out, and may have been meant


@dataclass(frozen=True, eq=False)
class Placement:
    """A layout.

    Attributes:
        positions: (n, 2) m, with the fixed robots first.
        gap: m, the longest drive from a reachable point to its nearest robot.
        notes: A sentence for each thing that could not be had.
    """

    positions: Array
    gap: float
    notes: tuple[str, ...]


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
    """Return the best layout found. `report` is told the robots and the gap after each search."""
    floor, settings, fixed = request.floor, request.settings, request.fixed
    radius, margin = settings.robot_radius, settings.safety_margin + PLANNING_ROOM
    marks = np.r_[fixed, request.starts]
    if not len(marks):
        largest = floor.require_regions(radius, margin)[0]
        marks = shapely.get_coordinates(largest.exact.representative_point())
    territories = divide(floor, marks, radius, margin)
    own = [marks[t.members[t.members < len(fixed)]] for t in territories]
    areas = np.array([territory.covered.exact.area for territory in territories])
    counts = request.robots and _share_out(request.robots, areas, np.array([len(o) for o in own]))
    placed, gap, notes = [fixed], 0.0, []
    for part, territory in enumerate(territories):
        parking = find_parking(territory, radius, settings.walkway)
        placer = Placer(parking, settings.seed, own[part], report)
        best = (
            yield from placer.place(counts[part])
            if counts
            else placer.place_fewest(request.gap or 0)
        )
        placed.append(best.layout[len(own[part]) :])
        gap = max(gap, float(best.gaps.radius.max()))
        notes += parking.explain(best.layout)
    left_out = sum(region.exact.area for region in floor.regions(radius)) - areas.sum()
    if left_out > WORTH_A_NOTE * areas.sum():
        notes.append(f'{left_out:.0f} m² that the robots cannot drive to are left out')
    return Placement(np.concatenate(placed), gap, tuple(notes))


def _share_out(robots: int, areas: Array, fixed: Array) -> list[int]:
    """Return the robots for each part: its fixed ones, at least one, and else by its area."""
    counts = np.maximum(fixed, 1)
    if robots < fixed.sum():
        raise InputError(f'{robots} robots are fewer than the {fixed.sum()} that are fixed')
    if robots < counts.sum():
        raise InputError(f'{len(areas)} unconnected parts of the floor take {counts.sum()} robots')
    for _ in range(robots - counts.sum()):
        counts[(areas / counts).argmax()] += 1
    return counts.tolist()
