"""A fleet's search with one ingredient left out or replaced, for the same amount of work."""

import argparse
from typing import NamedTuple

import numpy as np

from benchmarks.floors import FLEETS, make_floor
from benchmarks.low_modes import JumpsIntoModes, SwapsIntoModes
from benchmarks.people import find_in_the_way
from benchmarks.table import print_header, print_row
from wcl_ros.laws.law import Problem
from wcl_ros.laws.repair.candidate import Candidate
from wcl_ros.laws.repair.descent import Schedule
from wcl_ros.laws.repair.law import Repair
from wcl_ros.laws.repair.search import Search
from wcl_ros.resting.parking import find_parking
from wcl_ros.routes.territory import divide
from wcl_ros.sim.starts import draw_start
from wcl_ros.work import Work, finish
from wcl_ros.world.floor import Floor

RADIUS = 0.15  # A robot has a radius of so many metres.
MARGIN = 0.015  # It keeps so many metres more from the walls.
WALKWAY = 0.6  # Resting robots leave people a way of so many metres.


class NoDescent(Search):
    """Takes each start as it is."""

    def descend(self, start: Candidate, schedule: Schedule) -> Work[Candidate]:
        """Return the start, for a little work."""
        yield 1000
        return start


class JumpsForLattices(Search):
    """Tries jumps wherever the whole search would try a lattice."""

    def try_lattice(self, best: Candidate) -> Work[Candidate]:
        """Try jumps instead."""
        return self.try_jumps(best)


class JumpsForSwaps(Search):
    """Tries jumps wherever the whole search would try swaps."""

    def try_swaps(self, best: Candidate, effort: float) -> Work[Candidate]:
        """Try jumps instead."""
        return self.try_jumps(best)


class JumpsIntoModesForSwaps(JumpsIntoModes, JumpsForSwaps):
    """Tries jumps in place of swaps, and aims them at the low modes."""


class Ablation(NamedTuple):
    """The search to run, and the metres that it leaves for people."""

    search_type: type[Search]
    walkway: float = WALKWAY


ABLATIONS = {
    'the whole search': Ablation(Search),
    'no descent': Ablation(NoDescent),
    'no lattices; jumps in their place': Ablation(JumpsForLattices),
    'no swaps; jumps to the largest gap': Ablation(JumpsForSwaps),
    'no swaps; jumps to the low modes': Ablation(JumpsIntoModesForSwaps),
    'swaps weighted by the low modes': Ablation(SwapsIntoModes),
    'no walkway': Ablation(Search, walkway=0),
}


def run(number: int, seed: int, ablation: Ablation) -> tuple[float, int]:
    """Return the gap that the law finds for one of the fleets, and its robots in the way."""
    kind, count, start = FLEETS[number]
    floor = Floor(make_floor(kind, number))
    layout = draw_start(floor, RADIUS, count, start, seed)[:, :2]
    (territory,) = divide(floor, layout, RADIUS, MARGIN)
    parking = find_parking(territory, RADIUS, ablation.walkway)
    law = Repair(seed, ablation.search_type)
    layout = finish(law.search(Problem(territory, layout, parking=parking)))
    gap = finish(territory.measure(layout)).gap.max()
    return gap, find_in_the_way(floor.free, layout).sum()


def main() -> None:
    """Print each change's gaps, over those of the whole search."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument('--seeds', type=int, default=1)
    seeds = range(parser.parse_args().seeds)
    print_header('Change', *(f'{kind}, {count}' for kind, count, _ in FLEETS), 'Mean', 'In the way')
    whole = None
    for name, ablation in ABLATIONS.items():
        runs = np.array([[run(n, seed, ablation) for seed in seeds] for n in range(len(FLEETS))])
        gaps = runs[..., 0].mean(axis=1)
        whole = gaps if whole is None else whole
        ratios = (f'{ratio:.3f}' for ratio in (*gaps / whole, np.mean(gaps / whole)))
        print_row(name, *ratios, f'{runs[..., 1].sum():.0f}')


if __name__ == '__main__':
    main()
