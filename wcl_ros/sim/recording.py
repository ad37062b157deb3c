"""Samples of a run over time, for its summary and pictures."""

from typing import NamedTuple

import numpy as np

from wcl_ros.arrays import Array, norm
from wcl_ros.sim.scenario import Scenario
from wcl_ros.world.survey import Coverage, Surveyor, summarize

REPAIRED = 1.1  # of the final gap


class Frame(NamedTuple):
    """The fleet at one time. It has no coverage if no robot works."""

    time: float
    positions: Array
    active: Array
    coverage: Coverage | None


class Recording:
    """The frames of a run, each with its true coverage."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.frames: list[Frame] = []
        self._surveyor = Surveyor(scenario.floor, scenario.settings.robot_radius)

    def add(self, time: float, positions: Array, active: Array, settled: bool = False) -> None:
        """Measure and keep a frame."""
        coverage, last = None, self.frames[-1] if self.frames else None
        if (
            last
            and not settled
            and (last.positions == positions).all()
            and (last.active == active).all()
        ):
            coverage = last.coverage
        elif active.any():
            regions = self._surveyor.measure(positions[active])
            coverage = summarize(regions, self.scenario.settings.sensing_radius, settled)
        self.frames.append(Frame(time, positions.copy(), active.copy(), coverage))

    @property
    def times(self) -> Array:
        """The time of each frame."""
        return np.array([frame.time for frame in self.frames])

    @property
    def gaps(self) -> Array:
        """The gap of each frame; NaN while no robot works."""
        return np.array([frame.coverage.gap if frame.coverage else np.nan for frame in self.frames])

    @property
    def speeds(self) -> Array:
        """The fleet's mean speed on the way to each frame after the first."""
        moves = np.diff([frame.positions for frame in self.frames], axis=0)
        return norm(moves).mean(axis=1) / np.diff(self.times)

    @property
    def time_to_repair(self) -> float:
        """The time from which the gap stays within a tenth of its final value."""
        late = np.flatnonzero(self.gaps > REPAIRED * self.gaps[-1])
        return float(self.times[late[-1] + 1]) if len(late) else 0.0
