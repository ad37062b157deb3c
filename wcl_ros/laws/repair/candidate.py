"""A layout of the virtual fleet, and what the repair law judges it by."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.coverage.gaps import Gaps, verify_gaps
from wcl_ros.routes.territory import Territory
from wcl_ros.work import OVERHEAD, Work
from wcl_ros.world.zones import priority_at

# The robots' mean gap has this weight in the score, so that a gap which no robot can shorten does
# not excuse all the others.
TIE_BREAK = 0.05


@dataclass(frozen=True, eq=False)
class Candidate:
    """An (n, 2) layout with its local gaps."""

    layout: Array
    gaps: Gaps

    @cached_property
    def need(self) -> Array:
        """Each triangle's gap, times the priority of its place."""
        mesh = self.gaps.mesh
        if not mesh.region.zones:
            return self.gaps.gap
        centres = mesh.points[mesh.triangles].mean(axis=1)
        return self.gaps.gap * priority_at(mesh.region.zones, centres)

    @cached_property
    def gap(self) -> float:
        """The largest need, in metres."""
        return float(self.need.max())

    @cached_property
    def score(self) -> float:
        """The gap, plus a little of the mean of the largest need that each robot bounds."""
        largest = np.zeros(len(self.layout))
        np.maximum.at(largest, self.gaps.owners[:, 0], self.need)
        return self.gap + TIE_BREAK * float(largest.mean())


def measure(territory: Territory, layout: Array) -> Work[Candidate]:
    """Return a layout with its gaps."""
    return Candidate(layout, (yield from territory.measure(layout)))


def verify(candidate: Candidate) -> Work[Candidate]:
    """Return a candidate whose largest gaps have been made sure of."""
    yield OVERHEAD + len(candidate.gaps.mesh.points)
    return Candidate(candidate.layout, verify_gaps(candidate.gaps))


def choose(*candidates: Candidate) -> Candidate:
    """Return the best candidate; of equal ones, the first."""
    return min(candidates, key=lambda candidate: candidate.score)
