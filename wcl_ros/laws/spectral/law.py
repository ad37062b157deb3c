"""The spectral law as the planner sees it, and when its flow starts afresh.

The planner calls `start` after every change of the fleet or the map. The flow starts hot again if
the robots, the rules for resting or some robot's gap have changed. Otherwise it goes on from the
phase that it had reached, so a fleet at rest stays at rest.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wcl_ros.arrays import Array
from wcl_ros.coverage.gaps import verify_gaps
from wcl_ros.laws.law import Problem, SteeringLaw
from wcl_ros.laws.mode import Mode
from wcl_ros.laws.spectral.annealing import Annealing
from wcl_ros.laws.spectral.flow import Flow
from wcl_ros.laws.spectral.gains import Gains
from wcl_ros.laws.spectral.laplacian import Factorize
from wcl_ros.resting.parking import Parking
from wcl_ros.routes.territory import Territory
from wcl_ros.settings import Settings
from wcl_ros.topology import backend
from wcl_ros.work import Work

# Gaps that differ by a smaller share are the same, since two meshes of a floor disagree that much.
SAME_GAP = 0.03


class _Run(NamedTuple):
    """What is remembered of one group of robots, from one call of `start` to the next.

    Attributes:
        parking: The rules and the floor with which the flow last started hot. New ones are
            compared with these, so that many small changes add up.
        annealing: How far the flow has got since then.
        flow: The latest flow.
    """

    parking: Parking
    annealing: Annealing
    flow: Flow


@dataclass
class Spectral(SteeringLaw):
    """Robots climb the smallest eigenvalue while the flow cools, and then rest.

    Attributes:
        gains: All that can be tuned.
        factorize: Takes the matrix A of `laplacian.py`, and returns a function that solves with it.
    """

    gains: Gains = field(default_factory=Gains)
    factorize: Factorize = backend.factorize
    _runs: dict[frozenset[str], _Run] = field(default_factory=dict, compare=False)

    @classmethod
    def configure(cls, settings: Settings, targets: Array) -> 'Spectral':
        """Return the law. It has no settings."""
        return cls()

    def forget(self, name: str) -> None:
        """Drop the flow that a robot was part of, so that the next one starts hot."""
        self._runs = {names: run for names, run in self._runs.items() if name not in names}

    def search(self, problem: Problem) -> Work[Array]:
        """Return where the flow ends on a virtual fleet."""
        flow = yield from self.start(problem)
        return (yield from flow.run())

    def start(self, problem: Problem) -> Work[Flow]:
        """Go on with these robots' last flow, unless something has changed for them."""
        territory = problem.territory
        parking = problem.parking or Parking(territory, territory.covered.inset)
        run = self._runs.get(frozenset(problem.names))
        if run is not None and (yield from _are_alike(run.parking, parking, problem.layout)):
            first_parking = run.parking
            annealing = run.annealing
        else:
            first_parking = parking
            annealing = Annealing(self.gains)
        flow = Flow(parking, problem.layout, self.gains, annealing, self.factorize)
        for name in problem.names:  # A robot may have been part of another group before.
            self.forget(name)
        if problem.names:
            self._runs[frozenset(problem.names)] = _Run(first_parking, annealing, flow)
        return flow

    def find_mode(self) -> Mode:
        """Return the mode of each territory's flow."""
        return Mode.join([run.flow.find_mode() for run in self._runs.values()])


def _are_alike(old: Parking, new: Parking, layout: Array) -> Work[bool]:
    """Tell whether two floors have the same rules, and give each robot of a layout the same gap."""
    if not old.asks_the_same(new):
        return False
    before = yield from _measure_own_gaps(old.territory, layout)
    after = yield from _measure_own_gaps(new.territory, layout)
    return np.allclose(before, after, rtol=SAME_GAP, atol=0)


def _measure_own_gaps(territory: Territory, layout: Array) -> Work[Array]:
    """Return the largest gap that each robot bounds."""
    gaps = verify_gaps((yield from territory.measure(layout)))
    largest = np.zeros(len(layout))
    np.maximum.at(largest, gaps.owners.ravel(), gaps.gap.repeat(3))
    return largest
