"""Jumps of spare robots into holes. No local flow empties a car park or crosses between rooms."""

import numpy as np

from wcl_ros.arrays import Array, norm
from wcl_ros.laws.repair.candidate import Candidate
from wcl_ros.routes.territory import Territory
from wcl_ros.world.zones import priority_at

SURE_GAIN = 0.95  # A jump surely helps if it opens less than this share of the gap that it fills.
# Gains and costs are shaken by these shares, so that trials pick different holes and robots.
GAIN_NOISE = 0.01
COST_NOISE = 0.08
DISTANCE_COST = 0.2  # Where near robots are preferred, a metre of a jump costs so many of gap.


class Relocation:
    """What each hole of a layout would gain from a robot, and what each robot's leaving would cost.

    Attributes:
        gain: For each triangle, the part of its gap that a robot could drive to.
        loss: For each robot, an estimate of the gap that it would leave behind.
    """

    def __init__(self, territory: Territory, candidate: Candidate) -> None:
        layout = candidate.layout
        gaps = candidate.gaps
        self._layout = layout
        self._owners = gaps.owners
        self._neighbours = gaps.compute_neighbours()
        to_neighbour = np.full(len(layout), np.inf)
        np.minimum.at(to_neighbour, self._neighbours.indices, self._neighbours.data)
        own_gap = np.zeros(len(layout))
        np.maximum.at(own_gap, gaps.owners, gaps.gap[:, None] * (gaps.share > 0))
        self.loss = np.hypot(to_neighbour, own_gap) * priority_at(territory.covered.zones, layout)
        self._sites = territory.drivable.pull_inside(gaps.peak)
        self.gain = candidate.need * (1 - norm(self._sites - gaps.peak) / gaps.gap)

    def jump_greedily(self, movable: Array) -> Array:
        """Return the layout after the jumps that surely leave a smaller hole than they fill."""
        return self._jump(self.gain, self.loss, movable, len(movable), only_sure=True)

    def jump_on_trial(
        self, movable: Array, jumps: int, nearby: bool, rng: np.random.Generator
    ) -> Array:
        """Return the layout after jumps into the largest holes, which may pay off after descent."""
        worth = self.gain * rng.lognormal(0, GAIN_NOISE, len(self.gain))
        cost = self.loss * rng.lognormal(0, COST_NOISE, len(self.loss))
        if nearby:
            cost += DISTANCE_COST * norm(self._layout - self._sites[worth.argmax()])
        return self._jump(worth, cost, movable, jumps, only_sure=False)

    def _jump(
        self, worth: Array, cost: Array, movable: Array, jumps: int, only_sure: bool
    ) -> Array:
        """Pair the best holes with the cheapest robots, and keep the jumps apart."""
        layout = self._layout.copy()
        served = np.zeros(len(layout), bool)  # A hole beside these robots has been filled.
        needed = np.zeros(len(layout), bool)  # These must stay, beside a jump's start or end.
        spare = (robot for robot in np.argsort(cost) if movable[robot])
        for hole in np.argsort(-worth):
            owners = self._owners[hole]
            if served[owners].any():
                continue
            robot = next((r for r in spare if not needed[r] and r not in owners), None)
            if robot is None or not jumps or (only_sure and cost[robot] > SURE_GAIN * worth[hole]):
                break
            first, last = self._neighbours.indptr[robot : robot + 2]
            left_behind = self._neighbours.indices[first:last]
            served[owners] = True
            needed[owners] = True
            needed[left_behind] = True
            layout[robot] = self._sites[hole]
            jumps -= 1
        return layout
