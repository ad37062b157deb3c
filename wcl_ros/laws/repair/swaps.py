"""The discrete search, which shares the robots out among rooms.

It asks for a cover within a radius just under the best gap so far. Only nodes that have been the
worst in a sector of some robot's cell are asked for, so they stay few.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.laws.repair.cover import Cover
from wcl_ros.laws.repair.sites import Sites
from wcl_ros.work import Work, meter

SHRINK = 0.992  # The next radius to ask for is this share of the best gap.
LEAP = 0.97  # It is this share after a cover that came easily.
EASY = 0.5  # A cover came easily if it took fewer swaps than this for each robot.
CELL_SECTORS = 6  # A cell has about one sector for each of its corners, and each may add a point.
STEPS_AT_ONCE = 100  # So many swaps make one piece of work.
NODES_AT_ONCE = 60  # Asking for so many nodes makes one piece of work.
SPARE_ROUNDS = 8  # A cover has room to take further points for so many rounds.
# These give the work of a swap, of any round of the search, and in a round of each point, link and
# node, and of each node that the search from a point reaches.
SWAP_COST = 10
ROUND_COST = 60
DEMAND_COST = 4
LINK_COST = 0.0014
NODE_COST = 0.002
REACHED_COST = 1 / 30


class Demand(NamedTuple):
    """A node to cover, the sites near it, and its need from a robot at each."""

    node: int
    sites: Array
    needs: Array


class Swaps:
    """A search on one graph.

    Attributes:
        seats: The sites of the free robots, in the best cover so far.
        gap: Its gap on the graph, over the nodes that some site is nearer to.
        first_weight: Gives the weight that a point starts with, from its place as a complex number.
            All start at 1, unless this is replaced before `run`.
    """

    def __init__(self, sites: Sites, seats: Array, fixed: Array, rng: np.random.Generator) -> None:
        """Start with the free robots at the nodes `seats`, and the others at the nodes `fixed`."""
        self.seats = seats
        self.gap = np.inf
        self.first_weight: Callable[[complex], float] = lambda _place: 1.0
        self._sites = sites
        self._fixed = fixed
        self._rng = rng
        self._places = sites.points @ np.array([1, 1j])
        self._may_stand = sites.allowed.copy()
        self._may_stand[fixed] = True
        # No layout gives a node less need than it has with a robot on every site.
        least_need, _ = sites.measure(np.flatnonzero(self._may_stand))
        self._least_need = least_need * (1 + 1e-9)
        self._radius = np.inf
        self._demands: list[Demand] = []
        self._cover = Cover(self._places, seats, 0.0, 0, rng)

    def list_heaviest(self, count: int) -> Array:
        """Return the nodes that have been hardest to cover."""
        nodes = np.array([demand.node for demand in self._demands], int)
        return nodes[np.argsort(self._cover.weights, kind='stable')[-count:]]

    def run(self, radius: float, demands: Array, patience: int, effort: float) -> Work[None]:
        """Search from a radius and some nodes to ask for, until `patience` swaps find no cover."""
        yield from self._begin(radius, demands)
        while effort > 0 and self.gap > 0:
            if not self._cover.uncovered:
                cost = self._ask_for_more()
            elif self._cover.steps < patience:
                cost = SWAP_COST * self._cover.swap(STEPS_AT_ONCE)
            elif self._radius < SHRINK**2 * self.gap:  # The radius was too bold.
                radius = min(self._radius / LEAP, SHRINK * self.gap)
                demands = self.list_heaviest(len(self._demands))
                _, restart_cost = yield from meter(self._begin(radius, demands))
                effort -= restart_cost
                cost = 0  # The restart has yielded its own cost.
            else:
                return
            effort -= cost
            yield cost
        _, _, cost = self._keep_if_best()
        yield cost

    def _begin(self, radius: float, demands: Array) -> Work[None]:
        """Start afresh at a radius, with only these nodes to cover."""
        self._demands = []
        self._restate(radius, len(demands))
        for nodes in np.array_split(demands, len(demands) // NODES_AT_ONCE + 1):
            yield self._ask_for(nodes)

    def _keep_if_best(self) -> tuple[Array, Array, int]:
        """Measure the present seats. Return each node's need and nearest robot, and the cost."""
        need, cell = self._sites.measure(np.r_[self._fixed, self._cover.seats])
        need[need <= self._least_need] = 0
        if need.max() < self.gap:
            self.seats = self._cover.seats.copy()
            self.gap = float(need.max())
        return need, cell, ROUND_COST + int(LINK_COST * self._sites.graph.nnz)

    def _ask_for_more(self) -> int:
        """Measure a cover, and ask for the worst node of each sector. Return the cost."""
        need, cell, cost = self._keep_if_best()
        if self.gap <= self._radius:
            easy = self._cover.steps < EASY * len(self.seats)
            cost += self._restate((LEAP if easy else SHRINK) * self.gap)
        elif self._cover.room < len(self.seats) + len(self._fixed):
            cost += self._restate(self._radius)
        beyond = np.flatnonzero(need > self._radius)
        beyond = beyond[np.argsort(-need[beyond])]
        turn = np.angle(self._places[beyond] - self._places[cell[beyond]]) / (2 * np.pi)
        sector = cell[beyond] * CELL_SECTORS + np.floor(turn * CELL_SECTORS) % CELL_SECTORS
        _, first_in_sector = np.unique(sector, return_index=True)
        worst = beyond[np.sort(first_in_sector)]
        return cost + self._ask_for(worst[: self._cover.room])

    def _ask_for(self, nodes: Array) -> int:
        """Add nodes to those that must be covered. Return the cost."""
        if not len(nodes):
            return 0
        cost = 0.0
        most = np.maximum(self._radius, self._least_need[nodes])
        for node, needs in zip(nodes.tolist(), self._sites.measure_from(nodes, most), strict=True):
            near = np.flatnonzero(needs <= max(self._radius, self._least_need[node]))
            sites = near[self._may_stand[near]]
            if len(sites):
                self._add(Demand(node, sites, needs[sites]))
            cost += DEMAND_COST + NODE_COST * len(needs) + REACHED_COST * len(near)
        return int(cost)

    def _restate(self, radius: float, more: int = 0) -> int:
        """Start a new cover problem, from the present seats. Return the cost."""
        seats = self._cover.seats
        demands = self._demands
        capacity = len(demands) + more + SPARE_ROUNDS * (len(seats) + len(self._fixed))
        self._radius = radius
        self._demands = []
        self._cover = Cover(self._places, seats, radius, capacity, self._rng)
        for demand in demands:
            self._add(demand)
        return ROUND_COST + DEMAND_COST * len(demands)

    def _add(self, demand: Demand) -> None:
        """Hand a node to the cover, with the sites within the radius or else the nearest."""
        near = demand.needs <= max(self._radius, demand.needs.min())
        sites = demand.sites[near]
        if self._sites.allowed[sites].all():  # Otherwise a fixed robot covers it.
            self._demands.append(Demand(demand.node, sites, demand.needs[near]))
            place = self._places[demand.node]
            self._cover.add(place, sites, self.first_weight(place))
