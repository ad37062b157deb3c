"""Holes and their eigenvalues.

Holes are found by their gaps (`field.py`, `patches.py`). The eigenvalues only rank them.

Every simplex weighs (usual gap / its own gap)^2, so no unit of length enters. Each empty patch is
taken alone, with the triangles around it left out, which pins its modes there. A hole whose gap is
R, inside a rim whose gap is r, then gives the up part of L~_1 an eigenvalue of about (r / R)^4.
"""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from wcl_ros.arrays import Array
from wcl_ros.coverage.gaps import Gaps
from wcl_ros.coverage.survey import Surveyor, summarize
from wcl_ros.holes.field import (
    GapField,
    drop_strays,
    measure_covered_share,
    survey_points,
    survey_region,
)
from wcl_ros.holes.patches import Patches, find_empty_patches, find_uncovered_patches
from wcl_ros.holes.rim import clip_to_hull
from wcl_ros.topology.arguments import as_points, as_positive, as_whole
from wcl_ros.topology.spectrum import compute_patch_modes
from wcl_ros.world.floor import Floor

LARGEST_GAP = 300.0  # Beyond so many usual gaps, rounding would swamp the eigenvalue.
FURTHER_EIGENVALUES = 6  # So many are reported beyond those of the holes.


class Hole(NamedTuple):
    """The point of a hole that is farthest from all robots, that distance, and its eigenvalue."""

    x: float
    y: float
    radius: float
    eigenvalue: float


@dataclass(frozen=True, eq=False)
class HoleReport:
    """The holes, lowest eigenvalue first, and what they were found from.

    Attributes:
        eigenvalues: The lowest of each hole and of the next few patches, in rising order.
        corners: The (t, 3, 2) corners of the triangles.
        weights: The weight of each triangle, from 0 to 1.
        mode: The size of the lowest mode on each triangle.
        covered_fraction: The share of the area that is in range, given a sensing radius.
    """

    holes: list[Hole] = field(default_factory=list)
    eigenvalues: Array = field(default_factory=lambda: np.empty(0))
    corners: Array = field(default_factory=lambda: np.empty((0, 3, 2)))
    weights: Array = field(default_factory=lambda: np.empty(0))
    mode: Array = field(default_factory=lambda: np.empty(0))
    covered_fraction: float | None = None


def find_holes(
    points: ArrayLike, k: int | None = None, sensing_radius: float | None = None
) -> list[Hole]:
    """Return the almost-holes that (n, 2) points enclose, or the `k` lowest.

    Given a `sensing_radius`, a hole is any connected part of their hull that is out of range.
    """
    return find_holes_on(None, drop_strays(as_points(points, (2,))), k, 0, sensing_radius).holes


def find_holes_on(
    floor: Floor | None, points: Array, k: int | None, radius: float, reach: float | None = None
) -> HoleReport:
    """Return the holes of a layout, or the `k` lowest; given a `reach`, the places beyond that.

    With no floor, a hole is what the points enclose. On a floor it is any place that robots of the
    given radius can reach and that is far from all of them.
    """
    k = None if k is None else as_whole(k, 'k', 1)
    reach = None if reach is None else as_positive(reach, 'the sensing radius')
    if floor is not None:
        return find_holes_in(Surveyor(floor, radius).measure(points), k, reach)
    if (gaps := survey_points(points)) is None:
        return HoleReport()
    if reach is None:
        return _analyse(gaps, k, None)
    report = _analyse(clip_to_hull(gaps, points), k, reach)
    return replace(report, covered_fraction=measure_covered_share(gaps, points, reach))


def find_holes_in(
    regions: list[Gaps], k: int | None = None, reach: float | None = None
) -> HoleReport:
    """Return the holes of regions whose gaps are measured."""
    reports = [_analyse(survey_region(gaps), k, reach) for gaps in regions]
    lowest = min(reports, key=lambda report: report.eigenvalues.min(initial=np.inf))
    holes = [hole for report in reports for hole in report.holes]
    return HoleReport(
        holes=sorted(holes, key=lambda hole: hole.eigenvalue)[:k],
        eigenvalues=np.sort(np.concatenate([report.eigenvalues for report in reports])),
        corners=np.concatenate([report.corners for report in reports]),
        weights=np.concatenate([report.weights for report in reports]),
        mode=np.concatenate([report.mode * (report is lowest) for report in reports]),
        covered_fraction=summarize(regions, reach).fraction if reach else None,
    )


def _weigh(gaps: Array, usual: float) -> Array:
    """Return the weights of simplices with these gaps."""
    return np.clip(gaps / usual, 1, LARGEST_GAP) ** -2


def _analyse(gaps: GapField, k: int | None, reach: float | None) -> HoleReport:
    """Return the holes of one field, or the `k` lowest."""
    patches = find_empty_patches(gaps) if reach is None else find_uncovered_patches(gaps, reach)
    found = int(patches.is_hole.sum())
    if k is None:
        count = found
    elif reach is None:
        count = k  # Lesser patches make up the number that is asked for.
    else:
        count = min(k, found)  # A patch that is in range is never a hole.
    top = patches.top[: max(found, count) + FURTHER_EIGENVALUES]
    weights = _weigh(gaps.gap, gaps.usual)
    if not len(top):
        return HoleReport(corners=gaps.corners, weights=weights, mode=np.zeros(len(weights)))
    values, mode = _compute_modes(gaps, weights, patches, top)
    ranked = np.lexsort((values, ~patches.is_hole[: len(top)]))  # The true holes come first.
    chosen = ranked[:count]
    chosen = chosen[np.argsort(values[chosen], kind='stable')]
    rows = np.c_[gaps.peak[top], gaps.gap[top], values][chosen].tolist()
    eigenvalues = np.sort(values[ranked[: count + FURTHER_EIGENVALUES]])
    return HoleReport([Hole(*row) for row in rows], eigenvalues, gaps.corners, weights, mode)


def _compute_modes(
    gaps: GapField, weights: Array, patches: Patches, top: Array
) -> tuple[Array, Array]:
    """Return the eigenvalue of the patch around each top, and the size of the lowest one's mode."""
    number = np.full(len(weights), -1)
    number[patches.label[top]] = np.arange(len(top))
    patch = number[patches.label]
    if not patch.any() and len(patch) > 1:
        # A patch with nothing but walls around it has a kernel, so one triangle is left out.
        best_covered = len(patch) - 1 - gaps.gap[::-1].argmin()
        patch[best_covered] = -1
    kept = np.flatnonzero(patch >= 0)
    edge_weights = _weigh(gaps.passage, gaps.usual)
    weighted = sparse.diags(1 / edge_weights) @ gaps.boundary[:, kept] @ sparse.diags(weights[kept])
    values, modes = compute_patch_modes(weighted, patch[kept])
    mode = np.zeros(len(weights))
    mode[kept] = modes * (patch[kept] == values.argmin())
    return values, mode
